//! The twelve number schemas: their names, literal suffixes and machine types.

use mplc_ir::{Type, arithmetic};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Class {
    Int,
    Nat,
    Real,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Number {
    pub name: &'static str,
    pub suffix: &'static str,
    pub class: Class,
    pub ty: Type,
}

const fn number(name: &'static str, suffix: &'static str, class: Class, ty: Type) -> Number {
    Number { name, suffix, class, ty }
}

/// The position of a row is also the handle of its schema.
pub static NUMBERS: [Number; 12] = [
    number("Int8", "i8", Class::Int, Type::I8),
    number("Int16", "i16", Class::Int, Type::I16),
    number("Int32", "i32", Class::Int, Type::I32),
    number("Int64", "i64", Class::Int, Type::I64),
    number("Intx", "ix", Class::Int, Type::I64),
    number("Nat8", "n8", Class::Nat, Type::I8),
    number("Nat16", "n16", Class::Nat, Type::I16),
    number("Nat32", "n32", Class::Nat, Type::I32),
    number("Nat64", "n64", Class::Nat, Type::I64),
    number("Natx", "nx", Class::Nat, Type::I64),
    number("Real32", "r32", Class::Real, Type::F32),
    number("Real64", "r64", Class::Real, Type::F64),
];

impl Number {
    /// The least value of a whole schema.
    pub fn min(&self) -> u64 {
        if self.class == Class::Int { self.ty.sign_bit() } else { 0 }
    }

    /// The greatest value of a whole schema.
    pub fn max(&self) -> u64 {
        self.min().wrapping_sub(1) & self.ty.mask()
    }

    /// A value as `printStack` shows it.
    pub fn show(&self, bits: u64) -> String {
        let digits = match self.class {
            Class::Int => self.ty.signed(bits).to_string(),
            Class::Nat => bits.to_string(),
            Class::Real => show_real(self.ty, arithmetic::to_real(self.ty, bits)),
        };
        if matches!(self.suffix, "i32" | "r64") { digits } else { digits + self.suffix }
    }
}

/// The shortest digits that read back, except that a Real32 from 0.1 up gets five decimals at most.
fn show_real(ty: Type, real: f64) -> String {
    let shortest = if ty == Type::F32 { format!("{:?}", real as f32) } else { format!("{real:?}") };
    match (shortest.split_once('e'), shortest.split_once('.')) {
        (Some((mantissa, exponent)), None) => format!("{mantissa}.0e{exponent}"),
        (None, Some((_, decimals)))
            if ty == Type::F32 && decimals.len() > 5 && real.abs() >= 0.1 =>
        {
            format!("{:?}", (real * 1e5).round() / 1e5)
        }
        _ => shortest,
    }
}
