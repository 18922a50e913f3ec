//! What is known about the upper bits of each integer, and of the register that holds it.
//!
//! The bits of a register above its value's type are unspecified in general. But narrow loads
//! extend, and every 32-bit instruction clears the upper half, so most registers are *clear*: they
//! have zeros there. Extending such a value takes no code:
//!
//! ```text
//! x = load i8 p;  y = zext x to i32;  z = sext y to i64    =>    movzx x, byte [p]
//! ```
//!
//! Selection must keep every promise made here. In particular, whatever computes an `i32` must end
//! with a 32-bit write.

use mplc_ir::{Function, Op, Table, Type, Value};

use crate::mir::cfg::MachineCfg;

/// How often facts are passed from phi to phi, before the phis are taken to be unknown.
const PHI_ROUNDS: usize = 8;

#[derive(Clone, Copy, PartialEq)]
struct Facts {
    /// The value is less than two to this power, as an unsigned number.
    width: u8,
    is_clear: bool,
}

const UNKNOWN: Facts = Facts { width: 64, is_clear: false };

/// What the users of a value would like above its width.
#[derive(Clone, Copy, Default)]
struct Wishes {
    zeros: bool,
    signs: bool,
}

pub struct UpperBits {
    facts: Table<Value, Facts>,
    wishes: Table<Value, Wishes>,
}

impl UpperBits {
    /// Infers the facts with unknown phis, solves the phis from their operands, and infers again.
    pub fn new(function: &Function, cfg: &MachineCfg) -> Self {
        let count = function.value_count();
        let mut known = Self {
            facts: Table::filled(count, UNKNOWN),
            wishes: Table::filled(count, Wishes::default()),
        };
        let blocks = cfg.blocks.iter().filter(|block| block.edge_to.is_none());
        let values = blocks.flat_map(|block| &function.blocks[block.ir_block]).copied();
        let (mut phis, mut others) = (Vec::new(), Vec::new());
        for value in values {
            known.note_wishes(function, value);
            match function[value].op {
                _ if !function[value].ty.is_int() => {}
                Op::Phi => phis.push(value),
                _ => others.push(value),
            }
        }
        known.infer_all(function, &others);
        if !phis.is_empty() {
            known.solve_phis(function, &phis);
            known.infer_all(function, &others);
        }
        known
    }

    /// How many low bits of `value` can be other than zero.
    pub fn width(&self, function: &Function, value: Value) -> u32 {
        match function.as_constant(value) {
            Some(bits) => u64::BITS - bits.leading_zeros(),
            None => u32::from(self.facts[value].width).min(function[value].ty.bits()),
        }
    }

    /// Whether the register of `value` has zeros above its type, as that of a constant does.
    pub fn is_clear(&self, function: &Function, value: Value) -> bool {
        self.facts[value].is_clear
            || function[value].op == Op::Const
            || function[value].ty.bits() == 64
    }

    pub fn is_non_negative(&self, function: &Function, value: Value) -> bool {
        self.width(function, value) < function[value].ty.bits()
    }

    /// Whether `value` is a load that extends with the sign, since that suits its users better.
    pub fn is_signed_load(&self, function: &Function, value: Value) -> bool {
        function[value].op == Op::Load && self.wishes[value].signs && !self.wishes[value].zeros
    }

    /// Whether the register of `value` already holds its extension to 64 bits.
    pub fn is_extended(&self, function: &Function, value: Value, signed: bool) -> bool {
        let is_alike =
            !signed || function[value].ty.bits() == 64 || self.is_non_negative(function, value);
        (is_alike && self.is_clear(function, value))
            || (signed && self.is_signed_load(function, value))
    }

    /// Whether `value` is a conversion that would leave its operand's register as it is.
    pub fn keeps_register(&self, function: &Function, value: Value) -> bool {
        let inst = &function[value];
        match inst.op {
            op if inst.ty.is_vector() => op == Op::Bitcast,
            Op::PtrToInt | Op::IntToPtr => true,
            Op::Trunc => inst.ty != Type::I1,
            Op::ZExt => self.is_clear(function, inst.args[0]),
            // The copies of a sign would spoil the upper half of an `i32`.
            Op::SExt if inst.ty != Type::I64 && self.is_signed_load(function, inst.args[0]) => {
                false
            }
            Op::SExt => self.is_extended(function, inst.args[0], true),
            _ => false,
        }
    }

    fn note_wishes(&mut self, function: &Function, user: Value) {
        let inst = &function[user];
        match inst.op {
            Op::SExt if inst.ty == Type::I64 => self.wishes[inst.args[0]].signs = true,
            Op::ZExt | Op::Switch | Op::Phi => {
                inst.args.iter().for_each(|&arg| self.wishes[arg].zeros = true);
            }
            _ => {}
        }
    }

    fn infer_all(&mut self, function: &Function, values: &[Value]) {
        for &value in values {
            let width = self.infer_width(function, value).min(function[value].ty.bits()) as u8;
            self.facts[value] = Facts { width, is_clear: self.infer_clear(function, value) };
        }
    }

    /// Starts from the best facts and weakens them, so that a cycle of phis loses nothing.
    fn solve_phis(&mut self, function: &Function, phis: &[Value]) {
        phis.iter().for_each(|&phi| self.facts[phi] = Facts { width: 0, is_clear: true });
        for _ in 0..PHI_ROUNDS {
            let mut has_changed = false;
            for &phi in phis {
                let args = function[phi].args.iter();
                let width = args.clone().map(|&arg| self.width(function, arg)).max().unwrap_or(0);
                let is_clear = args.clone().all(|&arg| self.is_clear(function, arg));
                let facts = Facts { width: width as u8, is_clear };
                has_changed |= std::mem::replace(&mut self.facts[phi], facts) != facts;
            }
            if !has_changed {
                return;
            }
        }
        phis.iter().for_each(|&phi| self.facts[phi] = UNKNOWN);
    }

    /// The answer may exceed the width of the type.
    fn infer_width(&self, function: &Function, value: Value) -> u32 {
        let (inst, bits) = (&function[value], function[value].ty.bits());
        let width = |index: usize| self.width(function, inst.args[index]);
        let count = || function.as_constant(inst.args[1]).map(|it| it as u32 % bits);
        let is_non_negative = || self.is_non_negative(function, inst.args[0]);
        match inst.op {
            Op::ZExt | Op::Trunc | Op::UDiv => width(0),
            Op::SExt if is_non_negative() => width(0),
            Op::And | Op::URem => width(0).min(width(1)),
            Op::Or | Op::Xor => width(0).max(width(1)),
            Op::Select => width(1).max(width(2)),
            Op::Add => width(0).max(width(1)) + 1,
            Op::Mul => width(0) + width(1),
            Op::Shl => count().map_or(bits, |count| width(0) + count),
            Op::LShr => width(0).saturating_sub(count().unwrap_or(0)),
            Op::AShr if is_non_negative() => width(0).saturating_sub(count().unwrap_or(0)),
            Op::Clz | Op::Ctz | Op::Popcount => bits.ilog2() + 1,
            _ => bits,
        }
    }

    fn infer_clear(&self, function: &Function, value: Value) -> bool {
        use Op::*;
        let inst = &function[value];
        // As an immediate, a negative constant has ones above.
        let is_clear = |index: usize| match inst.args[index] {
            arg if function[arg].op == Const && inst.ty != Type::I1 => {
                self.is_non_negative(function, arg)
            }
            arg => self.is_clear(function, arg),
        };
        match inst.op {
            Load => !self.is_signed_load(function, value),
            VolatileLoad | ZExt | Clz | Ctz | Popcount => true,
            Trunc if inst.ty == Type::I1 => true,
            Trunc => is_clear(0) && self.width(function, inst.args[0]) <= inst.ty.bits(),
            Add | Sub | Mul | Neg | Not | And | Or | Xor | Select | SExt | Shl | LShr | AShr
            | Rotl | SDiv | UDiv | SRem | URem
                if inst.ty == Type::I32 =>
            {
                true
            }
            And => is_clear(0) || is_clear(1),
            Or | Xor => is_clear(0) && is_clear(1),
            Select => is_clear(1) && is_clear(2),
            LShr => is_clear(0),
            op => op.is_comparison(),
        }
    }
}
