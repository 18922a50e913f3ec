//! Sets of the 16 physical registers of one class, and the order in which they are handed out.

use std::ops::{BitAnd, BitOr, Sub};

use regalloc2::{PReg, PRegSet, RegClass};

use crate::abi::CALLEE_SAVED;
use crate::encode::Reg;
use crate::mir;

/// A register's number within its class.
pub type Register = u8;

pub const REGISTERS: usize = 16;

/// Cheapest first. A callee-saved register costs a push and a pop, one from `r8` on often costs a
/// prefix, and `r12` and `r13` as the base of an address cost another byte.
const GENERAL_ORDER: [Register; 15] = [0, 1, 2, 6, 7, 8, 9, 10, 11, 3, 5, 14, 15, 13, 12];
const FLOAT_ORDER: [Register; 16] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct RegisterSet(pub u16);

impl RegisterSet {
    pub const EMPTY: Self = Self(0);
    pub const ALL: Self = Self(u16::MAX);

    pub fn of(register: Register) -> Self {
        Self(1 << register)
    }

    pub fn allocatable(code: &mir::Function, class: RegClass) -> Self {
        let general = Self::ALL - Self::of(Reg::RSP.number());
        match class {
            RegClass::Int if code.has_frame_pointer => general - Self::of(Reg::RBP.number()),
            RegClass::Int => general,
            _ => Self::ALL,
        }
    }

    /// The registers that a call clobbers.
    pub fn caller_saved(class: RegClass) -> Self {
        let kept = CALLEE_SAVED.iter().chain([&Reg::RSP]).filter(|_| class == RegClass::Int);
        kept.fold(Self::ALL, |set, reg| set - Self::of(reg.number()))
    }

    pub fn has(self, register: Register) -> bool {
        self.0 >> register & 1 != 0
    }

    /// The members, cheapest first.
    pub fn in_order(self, class: RegClass) -> impl Iterator<Item = Register> {
        let order = if class == RegClass::Int { &GENERAL_ORDER[..] } else { &FLOAT_ORDER };
        order.iter().copied().filter(move |&register| self.has(register))
    }

    pub fn physical(self, class: RegClass) -> PRegSet {
        self.in_order(class).map(|register| PReg::new(register.into(), class)).collect()
    }
}

impl BitOr for RegisterSet {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitAnd for RegisterSet {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl Sub for RegisterSet {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}
