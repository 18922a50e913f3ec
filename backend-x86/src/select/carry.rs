//! Selects additions and subtractions that set or read the flags: `adc` and `sbb` for a carry, and
//! `add` or `sub` in place of `cmp`.
//!
//! The IR has no flags, so multiword arithmetic finds its carries by unsigned comparison. That of
//! `cmp a, b` is the carry flag. Where the comparison only asks whether a nearby sum or difference
//! has wrapped, that instruction moves down to set the flag itself:
//!
//! ```text
//! low = add a, b;  c = ult low, b          add a, b
//! high = add (add x, y), (zext c)    =>    adc x, y
//! ```

use mplc_ir::{Op, Value};

use super::Selector;
use super::condition::Comparison;
use crate::encode::{Cond, Mnemonic, Size};
use crate::mir::Arg;

/// How many instructions the low half may move past.
const WINDOW: usize = 24;

/// `left ± right ± carry`, where the carry is an extended `ult`.
struct CarriedSum {
    left: Value,
    right: Option<Value>,
    carry: Value,
}

impl Selector<'_> {
    /// Selects the `add` or `sub` `value` if one of its terms is a carry.
    pub(super) fn add_with_carry(&mut self, value: Value) -> bool {
        let Some(CarriedSum { left, right, carry }) = self.carried_sum(value) else { return false };
        let (op, size) = (self.function[value].op, Size::for_computing(self.ty(value)));
        let [comparison] = self.operands(carry);
        let low = self.low_half(comparison);
        let right = right.map_or(Arg::Imm(0), |right| self.source_or_immediate(right, size));
        let left = self.reg(left);
        let flags = match low {
            Some(low) => self.as_comparison(low, Cond::Below),
            None => {
                let [a, b] = self.operands(comparison);
                let size = Size::of(self.ty(a));
                let args = [Arg::Use(self.reg(a)), self.source_or_immediate(b, size)];
                Comparison::new(Mnemonic::Cmp, size, args, Cond::Below)
            }
        };
        self.set_flags(&flags);
        let mnemonic = if op == Op::Add { Mnemonic::Adc } else { Mnemonic::Sbb };
        self.update(mnemonic, size, self.result(value), left, right);
        true
    }

    fn is_carry(&self, value: Value) -> bool {
        self.is_absorbable(value, Op::ZExt)
            && self.is_absorbable(self.function[value].args[0], Op::ULt)
    }

    /// Finds the carry among the terms of `value`, or of a sum or difference inside it.
    fn carried_sum(&self, value: Value) -> Option<CarriedSum> {
        let op = self.function[value].op;
        let orders = |sum: Value| {
            let [a, b] = self.operands(sum);
            [(a, b), (b, a)].into_iter().take(if op == Op::Add { 2 } else { 1 })
        };
        if let Some((rest, carry)) = orders(value).find(|&(_, term)| self.is_carry(term)) {
            // An inner sum with a carry of its own needs an instruction of its own.
            if !self.is_absorbable(rest, op) || orders(rest).any(|(_, term)| self.is_carry(term)) {
                return Some(CarriedSum { left: rest, right: None, carry });
            }
            let [left, right] = self.ordered_operands(rest);
            return Some(CarriedSum { left, right: Some(right), carry });
        }
        orders(value).filter(|&(inner, _)| self.is_absorbable(inner, op)).find_map(
            |(inner, right)| {
                let (left, carry) = orders(inner).find(|&(_, term)| self.is_carry(term))?;
                let has_two = self.is_absorbable(left, op);
                (!has_two).then_some(CarriedSum { left, right: Some(right), carry })
            },
        )
    }

    /// The sum or difference that wraps just if `comparison` holds, if it can move to the root
    /// because nothing else on the way uses it.
    fn low_half(&self, comparison: Value) -> Option<Value> {
        let [a, b] = self.operands(comparison);
        let wraps = |&value: &Value| match (self.function[value].op, &self.function[value].args[..])
        {
            (Op::Add, terms) => value == a && terms.contains(&b),
            (Op::Sub, terms) => terms == [a, b],
            _ => false,
        };
        let low = self.movable_to_root(wraps, &[comparison])?;
        (!self.function[self.root].args.contains(&low)).then_some(low)
    }

    /// A nearby instruction that `is_sought`, if only those `absorbed` by the root use it before
    /// the root.
    fn movable_to_root(
        &self,
        is_sought: impl Fn(&Value) -> bool,
        absorbed: &[Value],
    ) -> Option<Value> {
        let found = self.before_root().take(WINDOW).find(is_sought)?;
        let mut passed = self.before_root().take_while(|&it| it != found);
        let is_used =
            passed.any(|it| !absorbed.contains(&it) && self.function[it].args.contains(&found));
        (!is_used && !self.infos[found].is_covered && self.ty(found).bits() >= 32).then_some(found)
    }

    /// If the operands of `comparison` are also subtracted nearby, moves that down to the root, to
    /// set the flags in place of a `cmp`.
    pub(super) fn difference_as_comparison(
        &mut self,
        comparison: Value,
        cond: Cond,
    ) -> Option<Comparison> {
        let [a, b] = self.operands(comparison);
        let is_difference = |&value: &Value| {
            let inst = &self.function[value];
            inst.op == Op::Sub && (inst.args[..] == [a, b] || inst.args[..] == [b, a])
        };
        let difference = self.movable_to_root(is_difference, &[])?;
        let is_needed =
            self.is_wanted(difference) || self.function[self.root].args.contains(&difference);
        let [left] = self.operands(difference);
        if !is_needed || self.function.as_constant(left).is_some() || a == b {
            return None;
        }
        Some(self.as_comparison(difference, if left == a { cond } else { cond.swapped() }))
    }

    /// If `comparison` asks whether a nearby sum or difference has overflowed, moves that down to the
    /// root, which can then read the answer from the flags.
    pub(super) fn overflow_as_comparison(&mut self, comparison: Value) -> Option<Comparison> {
        let [a, b] = self.operands(comparison);
        if self.is_absorbable(comparison, Op::ULt) && self.function[a].op == Op::Add {
            let sum = self.movable_to_root(
                |&it| it == a && self.function[a].args.contains(&b),
                &[comparison],
            )?;
            return Some(self.as_comparison(sum, Cond::Below));
        }
        // `((sum ^ x) & (sum ^ y)) < 0`, where `sum = x + y` or `x = sum - y`.
        let is_sign_of_and = self.is_absorbable(comparison, Op::SLt)
            && self.immediate(b) == Some(0)
            && self.is_absorbable(a, Op::And);
        let xors = is_sign_of_and.then(|| self.operands::<2>(a))?;
        let pairs = xors
            .iter()
            .all(|&it| self.is_absorbable(it, Op::Xor))
            .then(|| xors.map(|it| self.operands::<2>(it)))?;
        let is_asked_about = |&value: &Value| {
            let (sum, x, y) = match (self.function[value].op, &self.function[value].args[..]) {
                (Op::Add, &[x, y]) => (value, x, y),
                (Op::Sub, &[sum, y]) => (sum, value, y),
                _ => return false,
            };
            let has =
                |index: usize, term| pairs[index] == [sum, term] || pairs[index] == [term, sum];
            (has(0, x) && has(1, y)) || (has(0, y) && has(1, x))
        };
        let arithmetic = self.movable_to_root(is_asked_about, &xors)?;
        Some(self.as_comparison(arithmetic, Cond::Overflow))
    }

    /// Takes over the `add` or `sub` `value`, to set the flags with it.
    fn as_comparison(&mut self, value: Value, cond: Cond) -> Comparison {
        let ([left, right], size) = (self.ordered_operands(value), Size::of(self.ty(value)));
        let mnemonic =
            if self.function[value].op == Op::Add { Mnemonic::Add } else { Mnemonic::Sub };
        self.infos[value].is_covered = true;
        let args = [
            Arg::Update(self.reg(left), self.result(value)),
            self.source_or_immediate(right, size),
        ];
        Comparison::new(mnemonic, size, args, cond)
    }
}
