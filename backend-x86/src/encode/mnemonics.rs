//! The table of encodings: for each mnemonic, the forms that it comes in.
//!
//! The encoder takes the first row that fits the operands, so shorter forms come first. A new
//! instruction needs a row and nothing else. An instruction of SSE keeps its name in AVX, and a
//! number after a name is the width of its general register or of its source.

use super::forms::{Class, Field, Form, form};
use super::{Cond, Size};

const ALL: &[Size] = &[Size::Byte, Size::Word, Size::Dword, Size::Qword];
const WIDE: &[Size] = &[Size::Word, Size::Dword, Size::Qword];
const LONG: &[Size] = &[Size::Dword, Size::Qword];
const DWORD: &[Size] = &[Size::Dword];
const QWORD: &[Size] = &[Size::Qword];
const IMPLIED: &[Size] = &[Size::Implied];
const SCALAR: &[Size] = &[Size::Sse, Size::Xmm];
const PACKED: &[Size] = &[Size::Sse, Size::Xmm, Size::Ymm];
/// What came after SSE2 is used only where there is AVX2.
const AVX: &[Size] = &[Size::Xmm, Size::Ymm];
const AVX128: &[Size] = &[Size::Xmm];
const AVX256: &[Size] = &[Size::Ymm];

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
const REG32: Field = Field::Reg(Class::Fixed(Size::Dword));
const REG64: Field = Field::Reg(Class::Fixed(Size::Qword));
const VEX_XMM: Field = Field::InVex(Class::Xmm);
const VEC: Field = Field::Reg(Class::Vector);
const VEC_RM: Field = Field::Rm(Class::Vector);
const VEX_VEC: Field = Field::InVex(Class::Vector);
const MEM: Field = Field::Mem;
const IMM8: Field = Field::Imm8;
const IMM: Field = Field::Imm;

/// The eight classic operations differ in three bits of the opcode or in the digit.
const fn arithmetic(row: u8) -> [Form; 5] {
    [
        form(ALL, &[RM, REG], 8 * row as u32 + 1),
        form(ALL, &[REG, RM], 8 * row as u32 + 3),
        form(WIDE, &[RM, IMM8], 0x83).digit(row),
        form(ALL, &[Field::Accumulator, IMM], 8 * row as u32 + 5),
        form(ALL, &[RM, IMM], 0x81).digit(row),
    ]
}

const fn shift(digit: u8) -> [Form; 3] {
    [
        form(ALL, &[RM, Field::One], 0xd1).digit(digit),
        form(ALL, &[RM, IMM8], 0xc1).digit(digit),
        form(ALL, &[RM, Field::Cl], 0xd3).digit(digit),
    ]
}

const fn unary(digit: u8) -> Form {
    form(ALL, &[RM], 0xf7).digit(digit)
}

const fn scalar(opcode: u32, prefix: u8) -> [Form; 1] {
    [form(SCALAR, &[XMM, VEX_XMM, XMM_RM], opcode).prefix(prefix)]
}

const fn scalar_move(prefix: u8) -> [Form; 2] {
    [
        form(SCALAR, &[XMM, MEM], 0x0f10).prefix(prefix),
        form(SCALAR, &[MEM, XMM], 0x0f11).prefix(prefix),
    ]
}

/// An operation on singles.
const fn singles(opcode: u32) -> [Form; 1] {
    [form(PACKED, &[VEC, VEX_VEC, VEC_RM], opcode)]
}

/// An operation on doubles or on integers.
const fn packed(opcode: u32) -> [Form; 1] {
    [singles(opcode)[0].prefix(0x66)]
}

const fn avx(opcode: u32) -> [Form; 1] {
    [packed(opcode)[0].only(AVX)]
}

/// A shift by an immediate, or by the low 64 bits of a register.
const fn packed_shift(by_immediate: u32, digit: u8, by_register: u32) -> [Form; 2] {
    const IMMEDIATE: &[Field] = &[VEX_VEC, Field::Direct(Class::Vector), IMM8];
    [
        form(PACKED, IMMEDIATE, by_immediate).prefix(0x66).digit(digit),
        form(PACKED, &[VEC, VEX_VEC, XMM_RM], by_register).prefix(0x66),
    ]
}

/// An extension or a broadcast, whose source is shorter than its result.
const fn spread(opcode: u32) -> [Form; 1] {
    [form(AVX, &[VEC, XMM_RM], opcode).prefix(0x66)]
}

const fn blend(opcode: u32) -> [Form; 1] {
    [form(AVX, &[VEC, VEX_VEC, VEC_RM, Field::InImmediate(Class::Vector)], opcode).prefix(0x66)]
}

/// An x87 instruction with an operand in memory.
const fn x87(opcode: u32, digit: u8) -> [Form; 1] {
    [form(IMPLIED, &[MEM], opcode).digit(digit)]
}

const SINGLE: u8 = 0xf3;
const DOUBLE: u8 = 0xf2;
const LOCK: u8 = 0xf0;
const SEGMENT_FS: u8 = 0x64;

macro_rules! mnemonics {
    ($($name:ident $forms:expr;)* @conditional $($conditional:ident $its_forms:expr;)*) => {
        /// What an instruction does. Jumps to labels are the assembler's business.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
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
    MovFs [form(QWORD, &[REG, MEM], 0x8b).prefix(SEGMENT_FS)];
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
    Adc arithmetic(2);
    Sbb arithmetic(3);
    And arithmetic(4);
    Sub arithmetic(5);
    Xor arithmetic(6);
    Cmp arithmetic(7);
    Test [
        form(ALL, &[RM, REG], 0x85),
        form(ALL, &[Field::Accumulator, IMM], 0xa9),
        form(ALL, &[RM, IMM], 0xf7),
    ];
    Bt [form(LONG, &[Field::Direct(Class::Sized), REG], 0x0fa3), form(LONG, &[RM, IMM8], 0x0fba).digit(4)];
    Bts [form(LONG, &[Field::Direct(Class::Sized), REG], 0x0fab)];
    Btr [form(LONG, &[Field::Direct(Class::Sized), REG], 0x0fb3)];
    Inc [form(ALL, &[RM], 0xff)];
    Dec [form(ALL, &[RM], 0xff).digit(1)];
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
    Shld [form(LONG, &[RM, REG, IMM8], 0x0fa4)];
    Shrd [form(LONG, &[RM, REG, IMM8], 0x0fac)];
    Bswap [form(LONG, &[PLUS_REG], 0x0fc8)];
    Shlx [form(LONG, &[REG, RM, VEX_REG], 0x0f38f7).prefix(0x66).vex()];
    Shrx [form(LONG, &[REG, RM, VEX_REG], 0x0f38f7).prefix(0xf2).vex()];
    Sarx [form(LONG, &[REG, RM, VEX_REG], 0x0f38f7).prefix(0xf3).vex()];
    Rorx [form(LONG, &[REG, RM, IMM8], 0x0f3af0).prefix(0xf2).vex()];
    Andn [form(LONG, &[REG, VEX_REG, RM], 0x0f38f2).vex()];
    Blsr [form(LONG, &[VEX_REG, RM], 0x0f38f3).digit(1).vex()];
    Blsi [form(LONG, &[VEX_REG, RM], 0x0f38f3).digit(3).vex()];
    Bzhi [form(LONG, &[REG, RM, VEX_REG], 0x0f38f5).vex()];
    Mulx [form(LONG, &[REG, VEX_REG, RM], 0x0f38f6).prefix(0xf2).vex()];
    Bsf [form(LONG, &[REG, RM], 0x0fbc)];
    Bsr [form(LONG, &[REG, RM], 0x0fbd)];
    Tzcnt [form(LONG, &[REG, RM], 0x0fbc).prefix(0xf3)];
    Lzcnt [form(LONG, &[REG, RM], 0x0fbd).prefix(0xf3)];
    Popcnt [form(LONG, &[REG, RM], 0x0fb8).prefix(0xf3)];

    Call [form(IMPLIED, &[Field::Rel32], 0xe8), form(IMPLIED, &[RM64], 0xff).digit(2)];
    Jmp [form(IMPLIED, &[Field::Rel32], 0xe9), form(IMPLIED, &[RM64], 0xff).digit(4)];
    Ret [form(IMPLIED, &[], 0xc3)];
    Ud2 [form(IMPLIED, &[], 0x0f0b)];

    Xchg [form(ALL, &[RM, REG], 0x87)];
    LockXadd [form(ALL, &[MEM, REG], 0x0fc1).prefix(LOCK)];
    LockCmpxchg [form(ALL, &[MEM, REG], 0x0fb1).prefix(LOCK)];
    Mfence [form(IMPLIED, &[], 0x0faef0)];

    Fld64 x87(0xdd, 0);
    Fld80 x87(0xdb, 5);
    Fild64 x87(0xdf, 5);
    Fstp32 x87(0xd9, 3);
    Fstp64 x87(0xdd, 3);
    Fstp80 x87(0xdb, 7);
    Fistp64 x87(0xdf, 7);
    Fldcw x87(0xd9, 5);
    Fnstcw x87(0xd9, 7);
    // These work on the top of the x87 stack and the register under it.
    Faddp [form(IMPLIED, &[], 0xdec1)];
    Fmulp [form(IMPLIED, &[], 0xdec9)];
    Fsubp [form(IMPLIED, &[], 0xdee9)];
    Fdivp [form(IMPLIED, &[], 0xdef9)];
    Fucomip [form(IMPLIED, &[], 0xdfe9)];
    FstpTop [form(IMPLIED, &[], 0xddd8)];

    Movss scalar_move(SINGLE);
    Movsd scalar_move(DOUBLE);
    Movups [form(PACKED, &[VEC, VEC_RM], 0x0f10), form(PACKED, &[MEM, VEC], 0x0f11)];
    Movaps [form(PACKED, &[VEC, VEC_RM], 0x0f28)];
    Movd32 [
        form(SCALAR, &[XMM, RM32], 0x0f6e).prefix(0x66),
        form(SCALAR, &[RM32, XMM], 0x0f7e).prefix(0x66),
    ];
    Movq64 [
        form(SCALAR, &[XMM, RM64], 0x0f6e).prefix(0x66).wide(),
        form(SCALAR, &[RM64, XMM], 0x0f7e).prefix(0x66).wide(),
    ];
    Vzeroupper [form(IMPLIED, &[], 0x0f77).vex()];

    Sqrtss scalar(0x0f51, SINGLE);
    Sqrtsd scalar(0x0f51, DOUBLE);
    Addss scalar(0x0f58, SINGLE);
    Addsd scalar(0x0f58, DOUBLE);
    Mulss scalar(0x0f59, SINGLE);
    Mulsd scalar(0x0f59, DOUBLE);
    Subss scalar(0x0f5c, SINGLE);
    Subsd scalar(0x0f5c, DOUBLE);
    Minss scalar(0x0f5d, SINGLE);
    Minsd scalar(0x0f5d, DOUBLE);
    Divss scalar(0x0f5e, SINGLE);
    Divsd scalar(0x0f5e, DOUBLE);
    Maxss scalar(0x0f5f, SINGLE);
    Maxsd scalar(0x0f5f, DOUBLE);
    Ucomiss [form(SCALAR, &[XMM, XMM_RM], 0x0f2e)];
    Ucomisd [form(SCALAR, &[XMM, XMM_RM], 0x0f2e).prefix(0x66)];
    Cmpss [form(SCALAR, &[XMM, VEX_XMM, XMM_RM, IMM8], 0x0fc2).prefix(SINGLE)];
    Cmpsd [form(SCALAR, &[XMM, VEX_XMM, XMM_RM, IMM8], 0x0fc2).prefix(DOUBLE)];
    Cvtss2sd scalar(0x0f5a, SINGLE);
    Cvtsd2ss scalar(0x0f5a, DOUBLE);
    Cvtsi2ss32 [form(SCALAR, &[XMM, VEX_XMM, RM32], 0x0f2a).prefix(SINGLE)];
    Cvtsi2ss64 [form(SCALAR, &[XMM, VEX_XMM, RM64], 0x0f2a).prefix(SINGLE).wide()];
    Cvtsi2sd32 [form(SCALAR, &[XMM, VEX_XMM, RM32], 0x0f2a).prefix(DOUBLE)];
    Cvtsi2sd64 [form(SCALAR, &[XMM, VEX_XMM, RM64], 0x0f2a).prefix(DOUBLE).wide()];
    Cvttss2si32 [form(SCALAR, &[REG32, XMM_RM], 0x0f2c).prefix(SINGLE)];
    Cvttss2si64 [form(SCALAR, &[REG64, XMM_RM], 0x0f2c).prefix(SINGLE).wide()];
    Cvttsd2si32 [form(SCALAR, &[REG32, XMM_RM], 0x0f2c).prefix(DOUBLE)];
    Cvttsd2si64 [form(SCALAR, &[REG64, XMM_RM], 0x0f2c).prefix(DOUBLE).wide()];

    Andps singles(0x0f54);
    Andnps singles(0x0f55);
    Orps singles(0x0f56);
    Xorps singles(0x0f57);
    Addps singles(0x0f58);
    Addpd packed(0x0f58);
    Mulps singles(0x0f59);
    Mulpd packed(0x0f59);
    Subps singles(0x0f5c);
    Subpd packed(0x0f5c);
    Minps singles(0x0f5d);
    Minpd packed(0x0f5d);
    Divps singles(0x0f5e);
    Divpd packed(0x0f5e);
    Maxps singles(0x0f5f);
    Maxpd packed(0x0f5f);
    Sqrtps [form(PACKED, &[VEC, VEC_RM], 0x0f51)];
    Sqrtpd [form(PACKED, &[VEC, VEC_RM], 0x0f51).prefix(0x66)];
    Cmpps [form(PACKED, &[VEC, VEX_VEC, VEC_RM, IMM8], 0x0fc2)];
    Cmppd [form(PACKED, &[VEC, VEX_VEC, VEC_RM, IMM8], 0x0fc2).prefix(0x66)];
    Cvtdq2ps [form(PACKED, &[VEC, VEC_RM], 0x0f5b)];
    Cvttps2dq [form(PACKED, &[VEC, VEC_RM], 0x0f5b).prefix(0xf3)];
    Cvtdq2pd [form(PACKED, &[VEC, XMM_RM], 0x0fe6).prefix(0xf3)];
    Cvttpd2dq [form(PACKED, &[XMM, VEC_RM], 0x0fe6).prefix(0x66)];
    Cvtps2pd [form(PACKED, &[VEC, XMM_RM], 0x0f5a)];
    Cvtpd2ps [form(PACKED, &[XMM, VEC_RM], 0x0f5a).prefix(0x66)];

    Pand packed(0x0fdb);
    Pandn packed(0x0fdf);
    Por packed(0x0feb);
    Pxor packed(0x0fef);
    Paddb packed(0x0ffc);
    Paddw packed(0x0ffd);
    Paddd packed(0x0ffe);
    Paddq packed(0x0fd4);
    Psubb packed(0x0ff8);
    Psubw packed(0x0ff9);
    Psubd packed(0x0ffa);
    Psubq packed(0x0ffb);
    Pmullw packed(0x0fd5);
    Pmulhw packed(0x0fe5);
    Pmulhuw packed(0x0fe4);
    Pmulld avx(0x0f3840);
    Pmuludq packed(0x0ff4);
    Pmuldq avx(0x0f3828);
    Pcmpeqb packed(0x0f74);
    Pcmpeqw packed(0x0f75);
    Pcmpeqd packed(0x0f76);
    Pcmpeqq avx(0x0f3829);
    Pcmpgtb packed(0x0f64);
    Pcmpgtw packed(0x0f65);
    Pcmpgtd packed(0x0f66);
    Pcmpgtq avx(0x0f3837);
    Pminsb avx(0x0f3838);
    Pminsw packed(0x0fea);
    Pminsd avx(0x0f3839);
    Pminub packed(0x0fda);
    Pminuw avx(0x0f383a);
    Pminud avx(0x0f383b);
    Pmaxsb avx(0x0f383c);
    Pmaxsw packed(0x0fee);
    Pmaxsd avx(0x0f383d);
    Pmaxub packed(0x0fde);
    Pmaxuw avx(0x0f383e);
    Pmaxud avx(0x0f383f);
    Psllw packed_shift(0x0f71, 6, 0x0ff1);
    Pslld packed_shift(0x0f72, 6, 0x0ff2);
    Psllq packed_shift(0x0f73, 6, 0x0ff3);
    Psrlw packed_shift(0x0f71, 2, 0x0fd1);
    Psrld packed_shift(0x0f72, 2, 0x0fd2);
    Psrlq packed_shift(0x0f73, 2, 0x0fd3);
    Psraw packed_shift(0x0f71, 4, 0x0fe1);
    Psrad packed_shift(0x0f72, 4, 0x0fe2);
    Vpsllvd avx(0x0f3847);
    Vpsllvq [avx(0x0f3847)[0].wide()];
    Vpsrlvd avx(0x0f3845);
    Vpsrlvq [avx(0x0f3845)[0].wide()];
    Vpsravd avx(0x0f3846);

    Pmovsxbw spread(0x0f3820);
    Pmovsxbd spread(0x0f3821);
    Pmovsxbq spread(0x0f3822);
    Pmovsxwd spread(0x0f3823);
    Pmovsxwq spread(0x0f3824);
    Pmovsxdq spread(0x0f3825);
    Pmovzxbw spread(0x0f3830);
    Pmovzxbd spread(0x0f3831);
    Pmovzxbq spread(0x0f3832);
    Pmovzxwd spread(0x0f3833);
    Pmovzxwq spread(0x0f3834);
    Pmovzxdq spread(0x0f3835);
    Vpbroadcastb spread(0x0f3878);
    Vpbroadcastw spread(0x0f3879);
    Vbroadcastss spread(0x0f3818);
    Vbroadcastsd [spread(0x0f3819)[0].only(AVX256)];
    Movddup [form(AVX128, &[XMM, XMM_RM], 0x0f12).prefix(0xf2)];
    Unpcklps singles(0x0f14);
    Unpcklpd packed(0x0f14);
    Unpckhpd packed(0x0f15);
    Punpcklbw packed(0x0f60);
    Punpcklwd packed(0x0f61);
    Punpckldq packed(0x0f62);
    Punpcklqdq packed(0x0f6c);
    Packssdw packed(0x0f6b);
    Packuswb packed(0x0f67);
    Pshufb avx(0x0f3800);
    Psrldq [packed_shift(0x0f73, 3, 0)[0]];
    Pshufd [form(PACKED, &[VEC, VEC_RM, IMM8], 0x0f70).prefix(0x66)];
    Pshuflw [form(PACKED, &[VEC, VEC_RM, IMM8], 0x0f70).prefix(0xf2)];
    Shufps [form(PACKED, &[VEC, VEX_VEC, VEC_RM, IMM8], 0x0fc6)];
    Vpermd [avx(0x0f3836)[0].only(AVX256)];
    Vpermq [form(AVX256, &[VEC, VEC_RM, IMM8], 0x0f3a00).prefix(0x66).wide()];
    Movhps [form(SCALAR, &[XMM, VEX_XMM, MEM], 0x0f16)];
    Insertps [form(AVX128, &[XMM, VEX_XMM, XMM_RM, IMM8], 0x0f3a21).prefix(0x66)];
    Pinsrb [form(AVX128, &[XMM, VEX_XMM, RM32, IMM8], 0x0f3a20).prefix(0x66)];
    Pinsrw [form(SCALAR, &[XMM, VEX_XMM, RM32, IMM8], 0x0fc4).prefix(0x66)];
    Pinsrd [form(AVX128, &[XMM, VEX_XMM, RM32, IMM8], 0x0f3a22).prefix(0x66)];
    Pinsrq [form(AVX128, &[XMM, VEX_XMM, RM64, IMM8], 0x0f3a22).prefix(0x66).wide()];
    Vinsertf128 [form(AVX256, &[VEC, VEX_VEC, XMM_RM, IMM8], 0x0f3a18).prefix(0x66)];
    Vextractf128 [form(AVX256, &[XMM_RM, VEC, IMM8], 0x0f3a19).prefix(0x66)];
    Vpblendd [form(AVX, &[VEC, VEX_VEC, VEC_RM, IMM8], 0x0f3a02).prefix(0x66)];
    Vblendvps blend(0x0f3a4a);
    Vblendvpd blend(0x0f3a4b);
    Vpblendvb blend(0x0f3a4c);

    @conditional
    Cmov [form(LONG, &[REG, RM], 0x0f40)];
    Set [form(IMPLIED, &[RM8], 0x0f90)];
}

impl Mnemonic {
    /// Whether, at this size, the first operand is a whole `ymm` register.
    pub fn starts_with_ymm(self, size: Size) -> bool {
        size == Size::Ymm && self.forms().0[0].fields[0].class() == Some(Class::Vector)
    }
}
