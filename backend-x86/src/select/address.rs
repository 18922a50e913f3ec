//! Addressing-mode matching: folds additions and scalings into `base + index * scale +
//! displacement`, for memory operands and for `lea`.
//!
//! ```text
//! j = add i, 1;  offset = shl j, 3;  p = ptradd a, offset    =>    [a + i*8 + 8]
//! ```
//!
//! Each step of the match looks at a bounded number of instructions. All arithmetic wraps at the
//! width of the sum, as the processor's does, so terms can be regrouped freely.

use mplc_ir::{Op, Value};

use super::Selector;
use crate::abi::Location;
use crate::encode::Target;
use crate::frame::FRAME_LIMIT;
use crate::mir::{Address, Area, Base};

/// How many additions of a constant are looked through in a row.
const OFFSET_DEPTH: usize = 4;
/// The greatest displacement. It leaves room for a frame offset and for an inline copy.
pub const DISPLACEMENT_LIMIT: i64 = FRAME_LIMIT as i64 - 4096;
/// The greatest displacement from a symbol, whose own distance may take up most of 32 bits.
pub const SYMBOL_DISPLACEMENT_LIMIT: i32 = 1 << 24;

/// A matched address whose terms are still IR values, not yet registers.
#[derive(Clone, Copy)]
pub struct Sum {
    pub base: Option<Value>,
    pub index: Option<(Value, u8)>,
    pub displacement: i32,
}

/// Which instructions a match may fold.
#[derive(Clone, Copy, PartialEq)]
pub enum Reach {
    /// Only those with one user, which then need no code of their own.
    SingleUse,
    /// Shared ones too, since an address does the arithmetic for free.
    Shared,
}

impl Selector<'_> {
    /// The memory operand for `pointer`.
    pub(super) fn address(&mut self, pointer: Value) -> Address {
        let mut displacement = 0;
        let mut base = self.strip_offsets(pointer, 1, &mut displacement, Reach::Shared);
        if self.function[base].op == Op::IntToPtr && self.can_take(base, Reach::Shared) {
            let [number] = self.operands(base);
            base = self.strip_offsets(number, 1, &mut displacement, Reach::Shared);
        }
        // A sum that gets a register anyway is better read from there: its terms may then die.
        let sum = if self.can_take_sum(base, Reach::Shared) && !self.infos[base].is_data {
            self.match_terms(self.operands(base), displacement, Reach::Shared)
        } else {
            Sum { base: Some(base), index: None, displacement }
        };
        self.realize(sum)
    }

    /// The match for an addition, whose result is wanted in a register.
    pub(super) fn match_addition(&self, value: Value) -> Sum {
        let mut displacement = 0;
        let Some(rest) = self.split_offset(value, 1, &mut displacement) else {
            return self.match_terms(self.operands(value), 0, Reach::SingleUse);
        };
        let rest = self.strip_offsets(rest, 1, &mut displacement, Reach::SingleUse);
        if self.can_take_sum(rest, Reach::SingleUse) {
            return self.match_terms(self.operands(rest), displacement, Reach::SingleUse);
        }
        match self.scaled(rest, Reach::SingleUse) {
            Some((x, 2)) => Sum { base: Some(x), index: Some((x, 1)), displacement },
            index @ Some(_) => Sum { base: None, index, displacement },
            None => Sum { base: Some(rest), index: None, displacement },
        }
    }

    fn match_terms(&self, [a, b]: [Value; 2], mut displacement: i32, reach: Reach) -> Sum {
        let a = self.strip_offsets(a, 1, &mut displacement, reach);
        let b = self.strip_offsets(b, 1, &mut displacement, reach);
        let (base, (index, scale)) = match (self.scaled(b, reach), self.scaled(a, reach)) {
            (Some(index), _) => (a, index),
            (None, Some(index)) => (b, index),
            (None, None) => (a, (b, 1)),
        };
        let index = self.strip_offsets(index, scale, &mut displacement, reach);
        Sum { base: Some(base), index: Some((index, scale)), displacement }
    }

    /// Whether `value` may be folded into the match. An operand of a phi may not, since folding a
    /// loop's `i + 1` would keep the old `i` live beside the new. Nor may a value from outside the
    /// loop, since that would undo its hoisting.
    fn can_take(&self, value: Value, reach: Reach) -> bool {
        let info = &self.infos[value];
        (reach == Reach::Shared || info.uses == 1) && !info.feeds_phi && self.is_in_this_loop(value)
    }

    fn can_take_sum(&self, value: Value, reach: Reach) -> bool {
        matches!(self.function[value].op, Op::Add | Op::PtrAdd) && self.can_take(value, reach)
    }

    /// Splits `value` into a term and a factor that an address can apply.
    fn scaled(&self, value: Value, reach: Reach) -> Option<(Value, u8)> {
        let (term, factor) = self.as_multiple(value)?;
        (matches!(factor, 2 | 4 | 8) && self.can_take(value, reach)).then_some((term, factor as u8))
    }

    /// Splits a product or left shift into a term and a constant factor.
    pub(super) fn as_multiple(&self, value: Value) -> Option<(Value, u64)> {
        let (inst, constant) = (&self.function[value], |x| self.function.as_constant(x));
        match (inst.op, &inst.args[..]) {
            (Op::Shl, &[x, count]) => {
                Some((x, 1 << (constant(count)? % u64::from(inst.ty.bits()))))
            }
            (Op::Mul, &[a, b]) => constant(b).map(|b| (a, b)).or(constant(a).map(|a| (b, a))),
            _ => None,
        }
    }

    /// Moves the constants that `value` adds into `displacement`, and returns the rest.
    fn strip_offsets(
        &self,
        mut value: Value,
        scale: u8,
        displacement: &mut i32,
        reach: Reach,
    ) -> Value {
        for _ in 0..OFFSET_DEPTH {
            // A fixed offset from a pointer needs no register of its own, wherever it is computed.
            let is_field = reach == Reach::Shared
                && self.function[value].op == Op::PtrAdd
                && !self.infos[value].feeds_phi;
            let allowed = is_field || self.can_take(value, reach);
            match allowed.then(|| self.split_offset(value, scale, displacement)).flatten() {
                Some(rest) => value = rest,
                None => break,
            }
        }
        value
    }

    /// One step of [`Selector::strip_offsets`].
    fn split_offset(&self, value: Value, scale: u8, displacement: &mut i32) -> Option<Value> {
        let inst = &self.function[value];
        let constant = |x| self.immediate(x).map(i64::from);
        let (rest, offset) = match (inst.op, &inst.args[..]) {
            (Op::Add | Op::PtrAdd, &[a, b]) => {
                constant(b).map(|b| (a, b)).or(constant(a).map(|a| (b, a)))?
            }
            (Op::Sub, &[a, b]) => (a, -constant(b)?),
            _ => return None,
        };
        let total = i64::from(*displacement) + offset * i64::from(scale);
        (total.abs() <= DISPLACEMENT_LIMIT).then(|| {
            *displacement = total as i32;
            rest
        })
    }

    /// Turns a match into an address, and asks for its terms in registers.
    pub(super) fn realize(&mut self, sum: Sum) -> Address {
        let Sum { base, index, displacement } = sum;
        let is_near = index.is_none() && displacement.abs() < SYMBOL_DISPLACEMENT_LIMIT;
        let fixed = base.and_then(|base| self.fixed_base(base));
        let start = match (fixed.filter(|at| is_near || !matches!(at.base, Base::Rip(_))), base) {
            (Some(fixed), _) => fixed,
            (None, Some(base)) => Address::at(Base::Reg(self.shared_reg(base))),
            (None, None) => Address::at(Base::None),
        };
        let index = index.map(|(index, scale)| (self.shared_reg(index), scale));
        Address { index, ..start.plus(displacement) }
    }

    /// The address that an unplaced `value` stands for, if it needs no register.
    pub(super) fn fixed_base(&self, value: Value) -> Option<Address> {
        let inst = &self.function[value];
        match inst.op {
            Op::Slot => Some(Address::at(Base::Frame(Area::Slot(self.function.as_slot(value)?)))),
            Op::Symbol => {
                let symbol = self.function.as_symbol(value).filter(|&s| self.symbols.is_near(s))?;
                Some(Address::at(Base::Rip(Target::Symbol(symbol))))
            }
            Op::Param if self.infos[value].register.is_none() => match self.infos.params[&value] {
                Location::Stack(offset) => Some(stack_argument(Area::Incoming, offset)),
                Location::Reg(_) => None,
            },
            _ => None,
        }
    }
}

/// The address of a stack argument. A frame with one beyond the limit is refused later.
pub fn stack_argument(area: Area, offset: u64) -> Address {
    Address::at(Base::Frame(area)).plus(offset.min(FRAME_LIMIT) as i32)
}
