//! Bril's `div`, which wraps where the IR's `sdiv` traps: on the least int over -1.
//!
//! A divisor of -1 is replaced by 1, and the quotient is negated. The replacement depends on the
//! divisor alone and needs no branch, so a divisor that a loop does not change stays invariant, and
//! it all folds away once the optimizer knows that the divisor is not -1.

use mplc_ir::Type::I64;
use mplc_ir::{Builder, Op, Value};
use rustc_hash::FxHashMap;

use super::runtime::with_constant;

const MINUS_ONE: u64 = u64::MAX;

/// For each quotient and its divisor, the `sdiv` that was emitted and the divisor that it got.
#[derive(Default)]
pub struct Divisions(FxHashMap<(Value, Value), (Value, Value)>);

impl Divisions {
    pub fn divide(&mut self, builder: &mut Builder, dividend: Value, divisor: Value) -> Value {
        if builder.function.as_constant(divisor).is_some_and(|bits| bits != MINUS_ONE) {
            return builder.binary(Op::SDiv, dividend, divisor);
        }
        let negates = with_constant(builder, Op::Eq, divisor, MINUS_ONE);
        let one = builder.function.constant(I64, 1);
        let safe_divisor = builder.emit(Op::Select, I64, &[negates, one, divisor]);
        let plain = builder.binary(Op::SDiv, dividend, safe_divisor);
        let negated = builder.emit(Op::Neg, I64, &[dividend]);
        let quotient = builder.emit(Op::Select, I64, &[negates, negated, plain]);
        self.0.insert((quotient, divisor), (plain, safe_divisor));
        quotient
    }

    /// Bril spells a remainder `a - a / b * b`. The two negations cancel in that product, and
    /// leaving them out lets the optimizer recognize it.
    pub fn multiply(&self, builder: &mut Builder, left: Value, right: Value) -> Value {
        let division = self.0.get(&(left, right)).or_else(|| self.0.get(&(right, left)));
        let (left, right) = division.copied().unwrap_or((left, right));
        builder.binary(Op::Mul, left, right)
    }
}
