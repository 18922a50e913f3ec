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

use mplc_ir::{Op, Type, Typing, Value};
use regalloc2::{RegClass, VReg};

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

impl Comparison {
    pub fn new(mnemonic: Mnemonic, size: Size, args: [Arg; 2], cond: Cond) -> Self {
        Self { mnemonic, size, args, test: Test::Is(cond) }
    }
}

/// The same comparison with a bound that is zero or fits one byte, if its neighbour is such.
fn with_cheaper_bound(cond: Cond, bound: i32) -> (Cond, i32) {
    use Cond::*;
    match (cond, bound) {
        (Less, 1 | 128) => (LessOrEqual, bound - 1),
        (GreaterOrEqual, 1 | 128) => (Greater, bound - 1),
        (Below, 128) => (BelowOrEqual, 127),
        (AboveOrEqual, 128) => (Above, 127),
        (Greater, -1) => (GreaterOrEqual, 0),
        (LessOrEqual, -1) => (Less, 0),
        _ => (cond, bound),
    }
}

impl Selector<'_> {
    pub(super) fn set_flags(&mut self, comparison: &Comparison) {
        let Comparison { mnemonic, size, args, .. } = *comparison;
        match args {
            [Arg::Update(left, to), right] => self.update(mnemonic, size, to, left, right),
            _ => self.emit(mnemonic, size, &args),
        }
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
        let cond = match self.function[value].op {
            Op::Eq => Cond::Equal,
            Op::Ne => Cond::NotEqual,
            Op::SLt => Cond::Less,
            Op::SLe => Cond::LessOrEqual,
            Op::ULt => Cond::Below,
            Op::ULe => Cond::BelowOrEqual,
            Op::FEq => return self.float_comparison(a, b, Test::FloatEqual),
            Op::FNe => return self.float_comparison(a, b, Test::FloatNotEqual),
            // An unordered result reads as "below", so "above" is the test that NaN fails.
            Op::FLt => return self.float_comparison(b, a, Test::Is(Cond::Above)),
            _ => return self.float_comparison(b, a, Test::Is(Cond::AboveOrEqual)),
        };
        // Only these two roots are sure to set the flags before they read the result.
        let root = &self.function[self.root];
        let decides = matches!(root.op, Op::Branch | Op::Select)
            && root.args[0] == value
            && !root.ty.is_float();
        let share = || {
            self.difference_as_comparison(value, cond)
                .or_else(|| self.overflow_as_comparison(value))
        };
        let shared = decides.then(share).flatten();
        shared.unwrap_or_else(|| self.integer_comparison(a, b, cond))
    }

    fn float_comparison(&mut self, a: Value, b: Value, test: Test) -> Comparison {
        let mnemonic = by_precision(self.ty(a), Mnemonic::Ucomiss, Mnemonic::Ucomisd);
        let args = [Arg::Use(self.shared_reg(a)), self.source(b, Size::of(self.ty(b)))];
        Comparison { mnemonic, size: self.xmm(), args, test }
    }

    fn integer_comparison(&mut self, a: Value, b: Value, cond: Cond) -> Comparison {
        // The second operand can be read from memory, where the older value is likelier to be.
        let rank = |x: Value| {
            // Two comparisons of the same values can share their flags only in the same order.
            let tie = (self.infos[a].uses > 1 && self.infos[b].uses > 1).then_some(x);
            let is_old = !self.is_in_this_loop(x) || self.is_old(x);
            (self.function.as_constant(x).is_some(), self.is_in_memory(x), is_old, tie)
        };
        let (a, b, cond) = if rank(a) > rank(b) { (b, a, cond.swapped()) } else { (a, b, cond) };
        let size = self.comparing_size(a, b);
        let (args, cond) = match self.immediate(b).map(|it| with_cheaper_bound(cond, it)) {
            Some((cond, 0)) => return self.against_zero(a, cond),
            Some((cond, number)) => ([self.source(a, size), Arg::Imm(number.into())], cond),
            None => ([Arg::Use(self.reg(a)), self.source(b, size)], cond),
        };
        Comparison::new(Mnemonic::Cmp, size, args, cond)
    }

    /// Small numbers compare the same in 32 bits, which saves a prefix.
    pub(super) fn comparing_size(&self, a: Value, b: Value) -> Size {
        let are_small = self.significant_bits(a).max(self.significant_bits(b)) < 32;
        if are_small { Size::of(self.ty(a)).min(Size::Dword) } else { Size::of(self.ty(a)) }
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
        let (size, to) = (self.computing_size(value), self.result(value));
        if let Some(number) = self.as_absolute_value(value) {
            // The negation is negative just if the number is better as it was.
            let (number, negated) = (self.reg(number), self.temporary(RegClass::Int));
            self.emit(Mnemonic::Neg, Size::of(self.ty(value)), &[Arg::Update(number, negated)]);
            return self.update(Mnemonic::Cmov(Cond::Sign), size, to, negated, Arg::Any(number));
        }
        if let Some(([first, second], needs_both)) = self.compound_condition(condition) {
            // Either comparison can decide for the operand that needs only one.
            let (kept, moved) = if needs_both { (if_true, if_false) } else { (if_false, if_true) };
            let (kept, moved) = (self.reg(kept), Arg::Any(self.shared_reg(moved)));
            let halfway = self.temporary(RegClass::Int);
            for (part, to, kept) in [(first, halfway, kept), (second, to, halfway)] {
                let comparison = self.condition(part);
                let test = if needs_both { comparison.test.negated() } else { comparison.test };
                self.set_flags(&comparison);
                self.move_if(test, size, to, kept, moved);
            }
            return;
        }
        let is_replaced = |x| self.infos[value].next_of == Some(x);
        let merit = |x| {
            let dies = self.dies(x);
            (is_replaced(x), dies && self.infos[x].follows_phi, dies, !self.is_in_memory(x))
        };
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
        self.move_if(test, size, to, kept, moved);
    }

    /// If the `select` `value` is `x < 0 ? -x : x`, returns `x`.
    fn as_absolute_value(&self, value: Value) -> Option<Value> {
        let [condition, if_true, if_false] = self.operands(value);
        let (Op::SLt | Op::SLe, &[a, b]) =
            (self.function[condition].op, &self.function[condition].args[..])
        else {
            return None;
        };
        let (number, negated) = match (self.immediate(a), self.immediate(b)) {
            (_, Some(0)) if a == if_false => (a, if_true),
            (Some(0), _) if b == if_true => (b, if_false),
            _ => return None,
        };
        let is_negation =
            self.is_absorbable(negated, Op::Neg) && self.function[negated].args[0] == number;
        is_negation.then_some(number)
    }

    /// If `condition` is the `and` or the `or` of two comparisons of integers, those and whether it
    /// is the `and`.
    fn compound_condition(&self, condition: Value) -> Option<([Value; 2], bool)> {
        let op = [Op::And, Op::Or].into_iter().find(|&op| self.is_absorbable(condition, op))?;
        let compares_integers =
            |part: Value| self.function[part].op.info().typing == Typing::IntCompare;
        let parts = self.operands(condition);
        parts.into_iter().all(compares_integers).then_some((parts, op == Op::And))
    }

    /// `to` gets `moved` if the flags pass `test`, and else `kept`. The test is not float equality.
    fn move_if(&mut self, test: Test, size: Size, to: VReg, kept: VReg, moved: Arg) {
        if let Test::Is(cond) = test {
            return self.update(Mnemonic::Cmov(cond), size, to, kept, moved);
        }
        let halfway = self.step(Mnemonic::Cmov(Cond::NotEqual), size, kept, moved);
        self.update(Mnemonic::Cmov(Cond::Parity), size, to, halfway, moved);
    }
}
