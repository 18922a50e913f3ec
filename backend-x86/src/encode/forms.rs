//! What a row of the table of encodings says.
//!
//! A row reads like one of the processor manual's. `form(WIDE, &[RM, IMM8], 0x83).digit(5)` is
//! `83 /5 ib`, for 16, 32 and 64 bits. One row serves both SSE and AVX: it lists the operands of
//! AVX, and SSE lacks the one in the VEX prefix.

use super::Size;

/// Which registers an operand can name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    /// General registers at the instruction's operand size.
    Sized,
    /// General registers at a size of their own.
    Fixed(Size),
    Xmm,
    /// `ymm` registers at that size, and else `xmm` ones.
    Vector,
}

impl Class {
    pub fn is_vector(self) -> bool {
        matches!(self, Class::Xmm | Class::Vector)
    }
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
    /// Like `Rm`, but only a register.
    Direct(Class),
    /// A register, in the low bits of the opcode.
    InOpcode(Class),
    /// A register, in the VEX prefix.
    InVex(Class),
    /// A register, in the high bits of an immediate byte.
    InImmediate(Class),
    /// `cl`, which the opcode implies.
    Cl,
    /// `al`, `ax`, `eax` or `rax`, which the opcode implies.
    Accumulator,
    /// The number 1, which the opcode implies.
    One,
    /// One byte, sign-extended.
    Imm8,
    /// As many bytes as the operand size, but at most four.
    Imm,
    Imm64,
    /// The distance to a callee.
    Rel32,
}

impl Field {
    /// The registers that the operand can name, if it can name one of its own choice.
    pub fn class(self) -> Option<Class> {
        use Field::*;
        match self {
            Reg(class) | Rm(class) | Direct(class) | InOpcode(class) | InVex(class)
            | InImmediate(class) => Some(class),
            _ => None,
        }
    }
}

/// One way to encode a mnemonic.
#[derive(Clone, Copy, Debug)]
pub struct Form {
    /// The operand sizes. Where bytes are one of several, they clear the opcode's lowest bit.
    pub sizes: &'static [Size],
    pub fields: &'static [Field],
    /// The opcode, led by its escape bytes: `0x0f`, `0x0f38` or `0x0f3a`. If the operands are
    /// always the same, it includes the ModRM byte.
    pub opcode: u32,
    /// A prefix that is part of the opcode: `0x66`, `0xf2` or `0xf3`. It may also be `lock`, or a
    /// segment.
    pub prefix: Option<u8>,
    /// What the `reg` bits hold when no operand does.
    pub digit: u8,
    /// Whether a VEX prefix stands for the prefix, REX and the escape bytes, whatever the size.
    pub vex: bool,
    /// Whether the bit W is set, whatever the size.
    pub wide: bool,
}

pub const fn form(sizes: &'static [Size], fields: &'static [Field], opcode: u32) -> Form {
    Form { sizes, fields, opcode, prefix: None, digit: 0, vex: false, wide: false }
}

impl Form {
    pub const fn digit(self, digit: u8) -> Form {
        Form { digit, ..self }
    }

    pub const fn prefix(self, prefix: u8) -> Form {
        Form { prefix: Some(prefix), ..self }
    }

    pub const fn vex(self) -> Form {
        Form { vex: true, ..self }
    }

    pub const fn wide(self) -> Form {
        Form { wide: true, ..self }
    }

    pub const fn only(self, sizes: &'static [Size]) -> Form {
        Form { sizes, ..self }
    }

    /// The fields that the form has at this size.
    pub fn fields_at(&self, size: Size) -> impl Iterator<Item = Field> {
        let exists = move |field: &Field| size != Size::Sse || !matches!(field, Field::InVex(_));
        self.fields.iter().copied().filter(exists)
    }
}
