//! Selects comparisons, together with the `setcc`, `cmov` or branch that consumes them.
//!
//! ```text
//! c = slt a, b;  x = select c, p, q    =>    cmp a, b;  cmovl q, p
//! ```
//!
//! The comparison is rematerialized right before each consumer, so the flags are never live across
//! other code. This takes two steps. Preparing a [`Comparison`] may load constants, which can
//! change the flags. So the comparison itself is emitted later, once the consumer's operands are
//! ready too.

use mplc_ir::{Op, Type, Value};
use regalloc2::RegClass;

use super::Selector;
use super::float::by_precision;
use crate::encode::{Cond, Mnemonic, Size};
use crate::mir::{Arg, Test};

/// How many negations in a row are looked through.
const NEGATION_DEPTH: usize = 4;

/// An instruction that sets the flags, and how to read the answer from them.
pub struct Comparison {
    mnemonic: Mnemonic,
    size: Size,
    args: [Arg; 2],
    pub test: Test,
}

impl Selector<'_> {
    pub(super) fn set_flags(&mut self, comparison: &Comparison) {
        self.emit(comparison.mnemonic, comparison.size, &comparison.args);
    }

    /// Prepares to find out whether the `i1` `value` is true.
    pub(super) fn condition(&mut self, mut value: Value) -> Comparison {
        let mut negated = false;
        for _ in 0..NEGATION_DEPTH {
            let Some(operand) = self.negation_of(value) else { break };
            (value, negated) = (operand, !negated);
        }
        let mut comparison = if self.is_repeatable_comparison(value) {
            self.comparison(value)
        } else {
            self.against_zero(value, Cond::NotEqual)
        };
        if negated {
            comparison.test = comparison.test.negated();
        }
        comparison
    }

    /// Whether `value` is a comparison that should be rematerialized. One that was hoisted out of
    /// the loop is not, unless it has an immediate: its result takes one register and its operands
    /// two.
    fn is_repeatable_comparison(&self, value: Value) -> bool {
        let inst = &self.function[value];
        let has_immediate = || inst.args.iter().any(|&arg| self.immediate(arg).is_some());
        inst.op.is_comparison() && (self.is_in_this_loop(value) || has_immediate())
    }

    fn negation_of(&self, value: Value) -> Option<Value> {
        let inst = &self.function[value];
        match (inst.op, &inst.args[..]) {
            (Op::Not, &[operand]) => Some(operand),
            (Op::Xor, &[operand, one]) if self.immediate(one) == Some(1) => Some(operand),
            _ => None,
        }
    }

    fn comparison(&mut self, value: Value) -> Comparison {
        let [a, b] = self.operands(value);
        match self.function[value].op {
            Op::Eq => self.integer_comparison(a, b, Cond::Equal),
            Op::Ne => self.integer_comparison(a, b, Cond::NotEqual),
            Op::SLt => self.integer_comparison(a, b, Cond::Less),
            Op::SLe => self.integer_comparison(a, b, Cond::LessOrEqual),
            Op::ULt => self.integer_comparison(a, b, Cond::Below),
            Op::ULe => self.integer_comparison(a, b, Cond::BelowOrEqual),
            Op::FEq => self.float_comparison(a, b, Test::FloatEqual),
            Op::FNe => self.float_comparison(a, b, Test::FloatNotEqual),
            // An unordered result reads as "below", so "above" is the test that NaN fails.
            Op::FLt => self.float_comparison(b, a, Test::Is(Cond::Above)),
            _ => self.float_comparison(b, a, Test::Is(Cond::AboveOrEqual)),
        }
    }

    fn float_comparison(&mut self, a: Value, b: Value, test: Test) -> Comparison {
        let mnemonic = by_precision(self.ty(a), Mnemonic::Ucomiss, Mnemonic::Ucomisd);
        let args = [Arg::Use(self.shared_reg(a)), self.source(b, Size::of(self.ty(b)))];
        Comparison { mnemonic, size: self.xmm(), args, test }
    }

    fn integer_comparison(&mut self, a: Value, b: Value, cond: Cond) -> Comparison {
        let rank = |x| (self.function.as_constant(x).is_some(), self.is_foldable_load(x));
        let (a, b, cond) = if rank(a) > rank(b) { (b, a, cond.swapped()) } else { (a, b, cond) };
        let size = Size::of(self.ty(a));
        let args = match self.immediate(b) {
            Some(0) if !self.is_foldable_load(a) => return self.against_zero(a, cond),
            Some(number) => [self.source(a, size), Arg::Imm(number.into())],
            None => [Arg::Use(self.reg(a)), self.source(b, size)],
        };
        Comparison { mnemonic: Mnemonic::Cmp, size, args, test: Test::Is(cond) }
    }

    /// Compares `value` with zero. If it is `a & b`, then `test a, b` sets the same flags.
    fn against_zero(&mut self, value: Value, cond: Cond) -> Comparison {
        let size = Size::of(self.ty(value));
        if !self.is_absorbable(value, Op::And) {
            // It can be read from its spill slot. In a register, it gets the shorter `test`.
            let args = [Arg::Any(self.reg(value)), Arg::Imm(0)];
            return Comparison { mnemonic: Mnemonic::Cmp, size, args, test: Test::Is(cond) };
        }
        let [a, b] = self.ordered_operands(value);
        let args = match self.immediate(b) {
            Some(mask) => [self.source(a, size), Arg::Imm(mask.into())],
            None => [self.source(b, size), Arg::Use(self.reg(a))],
        };
        Comparison { mnemonic: Mnemonic::Test, size, args, test: Test::Is(cond) }
    }

    /// Puts the result of a comparison in a register. `setcc` writes only one byte, so the register
    /// is cleared first, before the comparison, because clearing changes the flags.
    pub(super) fn truth_value(&mut self, value: Value) {
        let (comparison, to) = (self.comparison(value), self.result(value));
        let cleared = self.constant(Type::I32, 0);
        let (combine, conds) = match comparison.test {
            Test::Is(cond) => {
                self.set_flags(&comparison);
                return self.emit(Mnemonic::Set(cond), Size::Implied, &[Arg::Update(cleared, to)]);
            }
            Test::FloatEqual => (Mnemonic::And, [Cond::Equal, Cond::NoParity]),
            Test::FloatNotEqual => (Mnemonic::Or, [Cond::NotEqual, Cond::Parity]),
        };
        let also_cleared = self.constant(Type::I32, 0);
        self.set_flags(&comparison);
        let [first, second] =
            [(conds[0], cleared), (conds[1], also_cleared)].map(|(cond, cleared)| {
                let bit = self.temporary(RegClass::Int);
                self.emit(Mnemonic::Set(cond), Size::Implied, &[Arg::Update(cleared, bit)]);
                bit
            });
        self.update(combine, Size::Dword, to, first, Arg::Use(second));
    }

    pub(super) fn integer_select(&mut self, value: Value) {
        let [condition, if_true, if_false] = self.operands(value);
        let (size, to) = (Size::for_computing(self.ty(value)), self.result(value));
        let is_replaced = |x| self.infos[value].next_of == Some(x);
        let merit = |x| (is_replaced(x), self.dies(x) && self.infos[x].follows_phi, self.dies(x));
        let prefers_true = merit(if_true) > merit(if_false);
        let comparison = self.condition(condition);
        let overwrites_true = match comparison.test {
            Test::Is(_) => prefers_true,
            float => float == Test::FloatEqual,
        };
        let (kept, moved, test) = if overwrites_true {
            (if_true, if_false, comparison.test.negated())
        } else {
            (if_false, if_true, comparison.test)
        };
        let (kept, moved) = (self.reg(kept), self.source(moved, size));
        self.set_flags(&comparison);
        if let Test::Is(cond) = test {
            return self.update(Mnemonic::Cmov(cond), size, to, kept, moved);
        }
        let halfway = self.temporary(RegClass::Int);
        self.update(Mnemonic::Cmov(Cond::NotEqual), size, halfway, kept, moved);
        self.update(Mnemonic::Cmov(Cond::Parity), size, to, halfway, moved);
    }
}
