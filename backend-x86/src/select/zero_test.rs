//! Selects comparisons with zero, which can often do the work of their operand too.
//!
//! ```text
//! (load p & 0x400) != 0         =>    test byte [p + 1], 4
//! (x >> n) & 1 != 0             =>    bt x, n
//! y = load p - 1;  store p, y;  branch y != 0    =>    add [p], -1;  jne
//! ```

use mplc_ir::{Effect, Op, Type, Value};

use super::Selector;
use super::condition::Comparison;
use crate::encode::{Cond, Mnemonic, Size};
use crate::mir::Arg;

/// How many instructions a store may move past, to set the flags for a branch.
const WINDOW: usize = 8;

impl Selector<'_> {
    pub(super) fn against_zero(&mut self, mut value: Value, cond: Cond) -> Comparison {
        let is_equality = matches!(cond, Cond::Equal | Cond::NotEqual);
        if is_equality && self.is_absorbable(value, Op::Trunc) {
            let [whole] = self.operands(value);
            if self.significant_bits(whole) <= self.ty(value).bits() {
                value = whole;
            } else if self.ty(value) == Type::I1 {
                return self.mask_test(whole, 1, cond).expect("the lowest bit has a test");
            }
        }
        let size = self.comparing_size(value, value);
        // Any arithmetic that computes the value tells its sign too.
        let cond = match cond {
            Cond::Less => Cond::Sign,
            Cond::GreaterOrEqual => Cond::NoSign,
            _ => cond,
        };
        if let Some(comparison) = self.modification_as_test(value, cond) {
            return comparison;
        }
        if !self.is_absorbable(value, Op::And) {
            // It can be read from memory. In a register, it gets the shorter `test`.
            let is_constant = self.infos[value].register.is_none();
            let tested =
                if is_constant { Arg::Any(self.reg(value)) } else { self.source(value, size) };
            return Comparison::new(Mnemonic::Cmp, size, [tested, Arg::Imm(0)], cond);
        }
        let [a, b] = self.ordered_operands(value);
        if is_equality {
            if let Some((word, position)) = self.tested_bit(a, b).or_else(|| self.tested_bit(b, a))
            {
                let args = [Arg::Use(self.shared_reg(word)), Arg::Use(self.shift_count(position))];
                return bit_test(Size::of(self.ty(word)), args, cond);
            }
            let mask = self.function.as_constant(b).filter(|&mask| mask != 0);
            if let Some(comparison) = mask.and_then(|mask| self.mask_test(a, mask, cond)) {
                return comparison;
            }
        }
        let args = match self.immediate(b) {
            Some(mask) => [self.source(a, size), Arg::Imm(mask.into())],
            None => [self.source(b, size), Arg::Use(self.reg(a))],
        };
        Comparison::new(Mnemonic::Test, size, args, cond)
    }

    /// If `a & b` is `(1 << n) & word` or `(word >> n) & 1`, the word and `n`.
    fn tested_bit(&self, a: Value, b: Value) -> Option<(Value, Value)> {
        let op = self.function[a].op;
        let &[shifted, position] = &self.function[a].args[..] else { return None };
        let (word, one) = match op {
            Op::Shl => (b, shifted),
            Op::LShr | Op::AShr => (shifted, b),
            _ => return None,
        };
        let is_variable = self.function.as_constant(position).is_none();
        let applies = is_variable && self.immediate(one) == Some(1) && self.ty(a).bits() >= 32;
        (applies && self.is_absorbable(a, op)).then_some((word, position))
    }

    /// The shortest way to find whether `value` has a bit of `mask`, if a plain `test` is not it.
    fn mask_test(&mut self, mut value: Value, mut mask: u64, cond: Cond) -> Option<Comparison> {
        if let Some((word, count)) = self.absorbed_with_constant(value, Op::LShr)
            && u64::from(mask.ilog2()).saturating_add(count) < self.ty(word).bits().into()
        {
            (value, mask) = (word, mask << count);
        }
        let (highest, index) = (mask.ilog2(), mask.ilog2() / 8);
        let reach = Size::from_bytes(u64::from(index + 1).next_power_of_two());
        let load = self.load_behind(value, reach);
        if mask.trailing_zeros() / 8 == index && (load.is_some() || index == 0) {
            let tested = match load {
                Some(load) => {
                    Arg::Mem(self.address(self.function[load].args[0]).plus(index as i32))
                }
                None => Arg::Any(self.reg(value)),
            };
            let byte = Arg::Imm(((mask >> (8 * index)) as i8).into());
            return Some(Comparison::new(Mnemonic::Test, Size::Byte, [tested, byte], cond));
        }
        Some(if mask.is_power_of_two() && matches!(highest, 15 | 31 | 63) {
            let cond = if cond == Cond::Equal { Cond::NoSign } else { Cond::Sign };
            Comparison::new(Mnemonic::Cmp, reach, [Arg::Any(self.reg(value)), Arg::Imm(0)], cond)
        } else if highest < 32 {
            let args = [self.source(value, Size::Dword), Arg::Imm((mask as i32).into())];
            Comparison::new(Mnemonic::Test, Size::Dword, args, cond)
        } else if mask.is_power_of_two() {
            bit_test(Size::Qword, [Arg::Use(self.reg(value)), Arg::Imm(highest.into())], cond)
        } else {
            return None;
        })
    }

    /// If a read-modify-write has just stored `value`, which nothing else needs, moves it down to
    /// set the flags for the branch that is the root.
    fn modification_as_test(&mut self, value: Value, cond: Cond) -> Option<Comparison> {
        let branch = self.root;
        let applies = self.function[branch].op == Op::Branch
            && self.infos[value].uses == 2
            && self.ty(value) != Type::I1
            && matches!(cond, Cond::Equal | Cond::NotEqual | Cond::Sign | Cond::NoSign);
        let is_impure = |it: &Value| self.function[*it].op.effect() != Effect::Pure;
        let store = applies.then(|| self.before_root().take(WINDOW).find(is_impure))??;
        if self.function[store].op != Op::Store || self.function[store].args[1] != value {
            return None;
        }
        self.root = store;
        let found = self.modification(store, value);
        self.root = branch;
        let (mnemonic, Some(operand)) = found? else { return None };
        self.infos[store].is_covered = true;
        let address = Arg::Mem(self.address(self.function[store].args[0]));
        let args = [address, self.register_or_immediate(operand)];
        Some(Comparison::new(mnemonic, Size::of(self.ty(value)), args, cond))
    }
}

/// `bt` puts the bit in the carry flag.
fn bit_test(size: Size, args: [Arg; 2], cond: Cond) -> Comparison {
    let cond = if cond == Cond::Equal { Cond::AboveOrEqual } else { Cond::Below };
    Comparison::new(Mnemonic::Bt, size, args, cond)
}
