//! The table of encodings: for each mnemonic, the forms that it comes in.
//!
//! A row reads like one of the processor manual's. `form(WIDE, &[RM, IMM8], 0x83).digit(5)` is
//! `83 /5 ib`, for 16, 32 and 64 bits. The encoder takes the first row that fits the operands, so
//! shorter forms come first. A new instruction needs a row and nothing else.

use super::{Cond, Size};

/// Which registers an operand can name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    /// General registers at the instruction's operand size.
    Sized,
    /// General registers at a size of their own.
    Fixed(Size),
    Xmm,
}

/// Where in the instruction an operand is encoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    /// A register, in the `reg` bits of the ModRM byte.
    Reg(Class),
    /// A register or memory, in the other bits of the ModRM byte.
    Rm(Class),
    /// Like `Rm`, but only memory.
    Mem,
    /// A register, in the low bits of the opcode.
    InOpcode(Class),
    /// A register, in the VEX prefix.
    InVex(Class),
    /// `cl`, which the opcode implies.
    Cl,
    /// One byte, sign-extended.
    Imm8,
    /// As many bytes as the operand size, but at most four.
    Imm,
    Imm64,
    /// The distance to a callee.
    Rel32,
}

/// One way to encode a mnemonic.
#[derive(Clone, Copy, Debug)]
pub struct Form {
    /// The operand sizes. Where bytes are one of several, they clear the opcode's lowest bit.
    pub sizes: &'static [Size],
    pub fields: &'static [Field],
    /// The opcode, led by its escape bytes: `0x0f`, `0x0f38` or `0x0f3a`.
    pub opcode: u32,
    /// A prefix that is part of the opcode: `0x66`, `0xf2` or `0xf3`.
    pub prefix: Option<u8>,
    /// What the `reg` bits hold when no operand does.
    pub digit: u8,
    /// Whether a VEX prefix stands for the prefix, REX and the escape bytes.
    pub vex: bool,
}

const fn form(sizes: &'static [Size], fields: &'static [Field], opcode: u32) -> Form {
    Form { sizes, fields, opcode, prefix: None, digit: 0, vex: false }
}

impl Form {
    const fn digit(self, digit: u8) -> Form {
        Form { digit, ..self }
    }

    const fn prefix(self, prefix: u8) -> Form {
        Form { prefix: Some(prefix), ..self }
    }

    const fn vex(self) -> Form {
        Form { vex: true, ..self }
    }
}

const ALL: &[Size] = &[Size::Byte, Size::Word, Size::Dword, Size::Qword];
const WIDE: &[Size] = &[Size::Word, Size::Dword, Size::Qword];
const LONG: &[Size] = &[Size::Dword, Size::Qword];
const DWORD: &[Size] = &[Size::Dword];
const QWORD: &[Size] = &[Size::Qword];
const IMPLIED: &[Size] = &[Size::Implied];

const REG: Field = Field::Reg(Class::Sized);
const RM: Field = Field::Rm(Class::Sized);
const RM8: Field = Field::Rm(Class::Fixed(Size::Byte));
const RM16: Field = Field::Rm(Class::Fixed(Size::Word));
const RM32: Field = Field::Rm(Class::Fixed(Size::Dword));
const RM64: Field = Field::Rm(Class::Fixed(Size::Qword));
const PLUS_REG: Field = Field::InOpcode(Class::Sized);
const PLUS_REG64: Field = Field::InOpcode(Class::Fixed(Size::Qword));
const VEX_REG: Field = Field::InVex(Class::Sized);
const XMM: Field = Field::Reg(Class::Xmm);
const XMM_RM: Field = Field::Rm(Class::Xmm);
const MEM: Field = Field::Mem;
const IMM8: Field = Field::Imm8;
const IMM: Field = Field::Imm;

/// The eight classic operations differ in three bits of the opcode or in the digit.
const fn arithmetic(row: u8) -> [Form; 4] {
    [
        form(ALL, &[RM, REG], 8 * row as u32 + 1),
        form(ALL, &[REG, RM], 8 * row as u32 + 3),
        form(WIDE, &[RM, IMM8], 0x83).digit(row),
        form(ALL, &[RM, IMM], 0x81).digit(row),
    ]
}

const fn shift(digit: u8) -> [Form; 2] {
    [form(ALL, &[RM, IMM8], 0xc1).digit(digit), form(ALL, &[RM, Field::Cl], 0xd3).digit(digit)]
}

const fn unary(digit: u8) -> Form {
    form(ALL, &[RM], 0xf7).digit(digit)
}

const fn sse(opcode: u32) -> Form {
    form(IMPLIED, &[XMM, XMM_RM], opcode)
}

const SINGLE: u8 = 0xf3;
const DOUBLE: u8 = 0xf2;

macro_rules! mnemonics {
    ($($name:ident $forms:expr;)* @conditional $($conditional:ident $its_forms:expr;)*) => {
        /// What an instruction does. Jumps to labels are the assembler's business.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Mnemonic {
            $($name,)*
            $($conditional(Cond),)*
        }

        impl Mnemonic {
            /// Every mnemonic that takes no condition.
            #[cfg(test)]
            pub(super) const PLAIN: &[Mnemonic] = &[$(Mnemonic::$name,)*];

            /// The forms, and the number to add to their opcodes.
            pub(super) fn forms(self) -> (&'static [Form], u32) {
                match self {
                    $(Mnemonic::$name => (const { &$forms }, 0),)*
                    $(Mnemonic::$conditional(cond) => (const { &$its_forms }, cond as u32),)*
                }
            }
        }
    };
}

mnemonics! {
    Mov [
        form(ALL, &[RM, REG], 0x89),
        form(ALL, &[REG, RM], 0x8b),
        form(DWORD, &[PLUS_REG, IMM], 0xb8),
        form(ALL, &[RM, IMM], 0xc7),
        form(QWORD, &[PLUS_REG, Field::Imm64], 0xb8),
    ];
    Movzx8 [form(LONG, &[REG, RM8], 0x0fb6)];
    Movzx16 [form(LONG, &[REG, RM16], 0x0fb7)];
    Movsx8 [form(LONG, &[REG, RM8], 0x0fbe)];
    Movsx16 [form(LONG, &[REG, RM16], 0x0fbf)];
    Movsxd [form(QWORD, &[REG, RM32], 0x63)];
    Lea [form(LONG, &[REG, MEM], 0x8d)];
    Push [form(IMPLIED, &[PLUS_REG64], 0x50)];
    Pop [form(IMPLIED, &[PLUS_REG64], 0x58)];

    Add arithmetic(0);
    Or arithmetic(1);
    And arithmetic(4);
    Sub arithmetic(5);
    Xor arithmetic(6);
    Cmp arithmetic(7);
    Test [form(ALL, &[RM, REG], 0x85), form(ALL, &[RM, IMM], 0xf7)];
    Not [unary(2)];
    Neg [unary(3)];
    Mul [unary(4)];
    Imul [
        unary(5),
        form(WIDE, &[REG, RM], 0x0faf),
        form(WIDE, &[REG, RM, IMM8], 0x6b),
        form(WIDE, &[REG, RM, IMM], 0x69),
    ];
    Div [unary(6)];
    Idiv [unary(7)];
    Cdq [form(WIDE, &[], 0x99)];
    Rol shift(0);
    Shl shift(4);
    Shr shift(5);
    Sar shift(7);
    Shlx [form(LONG, &[REG, RM, VEX_REG], 0x0f38f7).prefix(0x66).vex()];
    Shrx [form(LONG, &[REG, RM, VEX_REG], 0x0f38f7).prefix(0xf2).vex()];
    Sarx [form(LONG, &[REG, RM, VEX_REG], 0x0f38f7).prefix(0xf3).vex()];
    Rorx [form(LONG, &[REG, RM, IMM8], 0x0f3af0).prefix(0xf2).vex()];
    Andn [form(LONG, &[REG, VEX_REG, RM], 0x0f38f2).vex()];

    Call [form(IMPLIED, &[Field::Rel32], 0xe8), form(IMPLIED, &[RM64], 0xff).digit(2)];
    Jmp [form(IMPLIED, &[Field::Rel32], 0xe9), form(IMPLIED, &[RM64], 0xff).digit(4)];
    Ret [form(IMPLIED, &[], 0xc3)];
    Ud2 [form(IMPLIED, &[], 0x0f0b)];

    Movss [
        form(IMPLIED, &[XMM, MEM], 0x0f10).prefix(SINGLE),
        form(IMPLIED, &[MEM, XMM], 0x0f11).prefix(SINGLE),
    ];
    Movsd [
        form(IMPLIED, &[XMM, MEM], 0x0f10).prefix(DOUBLE),
        form(IMPLIED, &[MEM, XMM], 0x0f11).prefix(DOUBLE),
    ];
    Movups [sse(0x0f10), form(IMPLIED, &[MEM, XMM], 0x0f11)];
    Movaps [sse(0x0f28)];
    Movd [form(LONG, &[XMM, RM], 0x0f6e).prefix(0x66), form(LONG, &[RM, XMM], 0x0f7e).prefix(0x66)];
    Andps [sse(0x0f54)];
    Andnps [sse(0x0f55)];
    Orps [sse(0x0f56)];
    Xorps [sse(0x0f57)];
    Sqrtss [sse(0x0f51).prefix(SINGLE)];
    Sqrtsd [sse(0x0f51).prefix(DOUBLE)];
    Addss [sse(0x0f58).prefix(SINGLE)];
    Addsd [sse(0x0f58).prefix(DOUBLE)];
    Mulss [sse(0x0f59).prefix(SINGLE)];
    Mulsd [sse(0x0f59).prefix(DOUBLE)];
    Subss [sse(0x0f5c).prefix(SINGLE)];
    Subsd [sse(0x0f5c).prefix(DOUBLE)];
    Minss [sse(0x0f5d).prefix(SINGLE)];
    Minsd [sse(0x0f5d).prefix(DOUBLE)];
    Divss [sse(0x0f5e).prefix(SINGLE)];
    Divsd [sse(0x0f5e).prefix(DOUBLE)];
    Maxss [sse(0x0f5f).prefix(SINGLE)];
    Maxsd [sse(0x0f5f).prefix(DOUBLE)];
    Ucomiss [sse(0x0f2e)];
    Ucomisd [sse(0x0f2e).prefix(0x66)];
    Cmpss [form(IMPLIED, &[XMM, XMM_RM, IMM8], 0x0fc2).prefix(SINGLE)];
    Cmpsd [form(IMPLIED, &[XMM, XMM_RM, IMM8], 0x0fc2).prefix(DOUBLE)];
    Cvtss2sd [sse(0x0f5a).prefix(SINGLE)];
    Cvtsd2ss [sse(0x0f5a).prefix(DOUBLE)];
    Cvtsi2ss [form(LONG, &[XMM, RM], 0x0f2a).prefix(SINGLE)];
    Cvtsi2sd [form(LONG, &[XMM, RM], 0x0f2a).prefix(DOUBLE)];
    Cvttss2si [form(LONG, &[REG, XMM_RM], 0x0f2c).prefix(SINGLE)];
    Cvttsd2si [form(LONG, &[REG, XMM_RM], 0x0f2c).prefix(DOUBLE)];

    @conditional
    Cmov [form(LONG, &[REG, RM], 0x0f40)];
    Set [form(IMPLIED, &[RM8], 0x0f90)];
}
