//! Multiword arithmetic, by the schoolbook methods. Every word is an `i64`, the lowest first.

use mplc_ir::{Op, Type, Value};

use super::{Lowering, Parts};

impl Lowering<'_> {
    pub(super) fn wide_binary(&mut self, op: Op, a: &[Value], b: &[Value]) -> Parts {
        let routine = match op {
            Op::Add | Op::Sub => return self.wide_sum(op, a, b),
            Op::Mul => return self.wide_product(a, b),
            Op::Shl | Op::LShr | Op::AShr => return self.wide_shift(op, a, b[0]),
            Op::SDiv => "__divti3",
            Op::UDiv => "__udivti3",
            Op::SRem => "__modti3",
            _ => "__umodti3",
        };
        self.call_library(routine, &[a, b].concat(), &[Type::I64; 2])
    }

    /// Adds or subtracts, passing the carry or the borrow from word to word.
    fn wide_sum(&mut self, op: Op, a: &[Value], b: &[Value]) -> Parts {
        let mut carry: Option<Value> = None;
        let mut words = Parts::new();
        for (index, &(mut word)) in a.iter().enumerate() {
            let addends =
                [Some(b[index]), carry.take().map(|it| self.emit(Op::ZExt, Type::I64, &[it]))];
            for addend in addends.into_iter().flatten() {
                let before = word;
                word = self.binary(op, before, addend);
                if index + 1 < a.len() {
                    let wraps =
                        self.binary(Op::ULt, if op == Op::Add { word } else { before }, addend);
                    carry = Some(carry.map_or(wraps, |other| self.binary(Op::Or, other, wraps)));
                }
            }
            words.push(word);
        }
        words
    }

    /// Whether the two words are one word, extended with its sign.
    fn is_signed_word(&self, words: &[Value]) -> bool {
        let &[low, high] = words else { return false };
        let inst = &self.builder.function[high];
        match (self.as_constant(low), self.as_constant(high)) {
            (Some(low), Some(high)) => high == (low as i64 >> 63) as u64,
            _ => {
                inst.op == Op::AShr
                    && inst.args[0] == low
                    && self.as_constant(inst.args[1]) == Some(63)
            }
        }
    }

    fn wide_product(&mut self, a: &[Value], b: &[Value]) -> Parts {
        if self.is_signed_word(a) && self.is_signed_word(b) {
            return [Op::Mul, Op::SMulHigh].iter().map(|&op| self.binary(op, a[0], b[0])).collect();
        }
        let mut product = Parts::from_elem(self.constant(Type::I64, 0), a.len());
        for (row, &factor) in b.iter().enumerate() {
            for (op, start) in [(Op::Mul, row), (Op::UMulHigh, row + 1)] {
                let halves: Parts = a[..a.len() - start]
                    .iter()
                    .map(|&word| self.binary(op, word, factor))
                    .collect();
                let sum = match (op, row) {
                    (Op::Mul, 0) => halves,
                    _ => self.wide_sum(Op::Add, &product[start..], &halves),
                };
                product[start..].copy_from_slice(&sum);
            }
        }
        product
    }

    /// Moves whole words first, one bit of the count at a time, and then the bits within them.
    fn wide_shift(&mut self, op: Op, a: &[Value], count: Value) -> Parts {
        let fill = match op {
            Op::AShr => self.with_constant(Op::AShr, a[a.len() - 1], 63),
            _ => self.constant(Type::I64, 0),
        };
        // In this order, each word takes its bits from those after it.
        let mut words = Parts::from_slice(a);
        if op == Op::Shl {
            words.reverse();
        }
        for step in (0..).map(|power| 1 << power).take_while(|&step| step < a.len()) {
            let bit = self.with_constant(Op::And, count, 64 * step as u64);
            let moves = self.with_constant(Op::Ne, bit, 0);
            for index in 0..words.len() {
                let source = words.get(index + step).copied().unwrap_or(fill);
                words[index] = self.select(moves, source, words[index]);
            }
        }
        let (forward, back) = if op == Op::Shl { (Op::Shl, Op::LShr) } else { (Op::LShr, Op::Shl) };
        let (last, count) = (words.len() - 1, self.with_constant(Op::And, count, 63));
        if self.as_constant(count) != Some(0) {
            let rest = self.with_constant(Op::Xor, count, 63);
            for index in 0..last {
                // Two steps, since one of 64 places would be taken for none.
                let entering = self.with_constant(back, words[index + 1], 1);
                let entering = self.binary(back, entering, rest);
                let staying = self.binary(forward, words[index], count);
                words[index] = self.binary(Op::Or, staying, entering);
            }
            words[last] = self.binary(op, words[last], count);
        }
        if op == Op::Shl {
            words.reverse();
        }
        words
    }

    /// The highest words that differ decide.
    pub(super) fn wide_compare(&mut self, op: Op, a: &[Value], b: &[Value]) -> Value {
        let unsigned = match op {
            Op::SLt => Op::ULt,
            Op::SLe => Op::ULe,
            _ => op,
        };
        let mut result = self.binary(unsigned, a[0], b[0]);
        for index in 1..a.len() {
            let is_top = index + 1 == a.len();
            let verdict = self.binary(if is_top { op } else { unsigned }, a[index], b[index]);
            let is_tied = self.binary(Op::Eq, a[index], b[index]);
            result = self.select(is_tied, result, verdict);
        }
        result
    }
}
