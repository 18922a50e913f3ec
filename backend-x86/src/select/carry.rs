//! Selects additions and subtractions that set or read the flags: `adc` and `sbb` for a carry, and
//! `sub` in place of `cmp`.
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
        let low_operands = low.map(|low| self.ordered_operands(low));
        let right = right.map_or(Arg::Imm(0), |right| self.source_or_immediate(right, size));
        let left = self.reg(left);
        let [a, b] = low_operands.unwrap_or(self.operands(comparison));
        let low_size = Size::of(self.ty(a));
        let (a, b) = (self.reg(a), self.source_or_immediate(b, low_size));
        if let Some(low) = low {
            let is_sum = self.function[low].op == Op::Add;
            let mnemonic = if is_sum { Mnemonic::Add } else { Mnemonic::Sub };
            self.update(mnemonic, low_size, self.result(low), a, b);
            self.infos[low].is_covered = true;
        } else {
            self.emit(Mnemonic::Cmp, low_size, &[Arg::Use(a), b]);
        }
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
        let low = self.movable_to_root(wraps, comparison)?;
        (!self.function[self.root].args.contains(&low)).then_some(low)
    }

    /// A nearby instruction that `is_sought`, if nothing but `comparison` uses it before the root.
    fn movable_to_root(
        &self,
        is_sought: impl Fn(&Value) -> bool,
        comparison: Value,
    ) -> Option<Value> {
        let found = self.before_root().take(WINDOW).find(is_sought)?;
        let mut passed = self.before_root().take_while(|&it| it != found);
        let is_used = passed.any(|it| it != comparison && self.function[it].args.contains(&found));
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
        let difference = self.movable_to_root(is_difference, comparison)?;
        let is_needed =
            self.is_wanted(difference) || self.function[self.root].args.contains(&difference);
        let ([left, right], size) = (self.operands(difference), Size::of(self.ty(a)));
        if !is_needed || self.function.as_constant(left).is_some() || a == b {
            return None;
        }
        self.infos[difference].is_covered = true;
        let args = [
            Arg::Update(self.reg(left), self.result(difference)),
            self.source_or_immediate(right, size),
        ];
        Some(Comparison::new(
            Mnemonic::Sub,
            size,
            args,
            if left == a { cond } else { cond.swapped() },
        ))
    }
}
