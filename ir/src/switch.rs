//! Switch lowering: a choice among constants, as jump tables, bit tests and a binary search.
//!
//! Consecutive constants with one target are first joined into a *range*. Ranges that fit one word
//! and have few targets become bit tests, and dense ones become one `switch`. Others are halved by
//! a comparison, until each part is of one of those kinds or so small that its ranges are tested
//! one by one.
//!
//! ```text
//! case 9, 10, 13, 32: space    =>    if x <= 32 and (1 << x) & 0x100002600 != 0: space
//! ```

use crate::{Block, Cursor, Inst, Op, Type, Value};

/// Fewer ranges are tested faster one by one.
const FEWEST_FOR_TABLE: usize = 5;
/// A table has at most this many entries for each case.
const SPARSEST: i128 = 6;
/// The fewest ranges that are worth bit tests, for one target and for two.
const FEWEST_FOR_BIT_TESTS: [usize; 2] = [3, 5];
const TESTED_IN_TURN: usize = 3;

/// The constants from `least` to `most`, read as signed, and where control goes for them.
#[derive(Clone, Copy)]
struct Range {
    least: i64,
    most: i64,
    target: Block,
}

/// Whether `count` constants from `least` to `most` are worth a jump table.
#[doc(hidden)]
pub fn suits_jump_table(count: usize, least: i64, most: i64) -> bool {
    count >= FEWEST_FOR_TABLE && i128::from(most) - i128::from(least) < SPARSEST * count as i128
}

fn bounds(ranges: &[Range]) -> (i64, i64) {
    (ranges[0].least, ranges[ranges.len() - 1].most)
}

fn is_dense(ranges: &[Range]) -> bool {
    let (least, most) = bounds(ranges);
    let count = ranges.iter().map(|range| (range.most - range.least) as usize + 1).sum();
    ranges.len() >= FEWEST_FOR_TABLE && suits_jump_table(count, least, most)
}

/// The distinct targets of `ranges`, if bit tests are the best way to choose among them.
fn targets_for_bit_tests(ranges: &[Range]) -> Option<Vec<Block>> {
    let (least, most) = bounds(ranges);
    if most.abs_diff(least) >= 64 {
        return None;
    }
    let mut targets = Vec::new();
    for range in ranges {
        if !targets.contains(&range.target) {
            targets.push(range.target);
        }
    }
    (ranges.len() >= *FEWEST_FOR_BIT_TESTS.get(targets.len() - 1)?).then_some(targets)
}

/// Where to halve the ranges: at the widest gap if that leaves most of them dense.
fn pivot(ranges: &[Range]) -> usize {
    let widest = (1..ranges.len()).max_by_key(|&at| ranges[at].least.abs_diff(ranges[at - 1].most));
    let frees_table = |&at: &usize| {
        let larger = if 2 * at > ranges.len() { &ranges[..at] } else { &ranges[at..] };
        is_dense(larger) || targets_for_bit_tests(larger).is_some()
    };
    widest.filter(frees_table).unwrap_or(ranges.len() / 2)
}

impl Cursor<'_> {
    /// Ends the block by going to the target of the case that `subject` equals, or to `otherwise`.
    ///
    /// The subject is an integer of 8 bits or more. The cases are distinct and sorted as signed
    /// numbers. New blocks may come between, and the phis of the targets are left as they are.
    pub fn switch(&mut self, subject: Value, cases: &[(i64, Block)], otherwise: Block) {
        let mut ranges: Vec<Range> = Vec::new();
        for &(constant, target) in cases {
            match ranges.last_mut() {
                Some(last) if last.target == target && last.most + 1 == constant => {
                    last.most = constant
                }
                _ => ranges.push(Range { least: constant, most: constant, target }),
            }
        }
        self.choose_range(subject, &ranges, otherwise);
    }

    fn choose_range(&mut self, subject: Value, ranges: &[Range], otherwise: Block) {
        let Some(&first) = ranges.first() else { return self.jump(otherwise) };
        if let Some(targets) = targets_for_bit_tests(ranges) {
            return self.bit_tests(subject, ranges, &targets, otherwise);
        }
        if is_dense(ranges) {
            return self.jump_table(subject, ranges, otherwise);
        }
        let mut block_for = |ranges: &[Range]| {
            if ranges.is_empty() {
                return otherwise;
            }
            let mut cursor = Cursor::in_new_block(self.function, self.pos);
            cursor.choose_range(subject, ranges, otherwise);
            cursor.block
        };
        if ranges.len() > TESTED_IN_TURN {
            let (low, high) = ranges.split_at(pivot(ranges));
            let (if_low, if_high) = (block_for(low), block_for(high));
            let is_low = self.with_constant(Op::SLt, subject, high[0].least as u64);
            return self.branch(is_low, if_low, if_high);
        }
        let rest = block_for(&ranges[1..]);
        let is_first = if first.least == first.most {
            self.with_constant(Op::Eq, subject, first.least as u64)
        } else {
            let index = self.counted_from(subject, first.least);
            self.with_constant(Op::ULe, index, (first.most - first.least) as u64)
        };
        self.branch(is_first, first.target, rest);
    }

    /// `subject - start`, which is above every case if `subject` is below `start`.
    fn counted_from(&mut self, subject: Value, start: i64) -> Value {
        if start == 0 { subject } else { self.with_constant(Op::Sub, subject, start as u64) }
    }

    fn widened(&mut self, index: Value, ty: Type) -> Value {
        if self.function[index].ty.bits() < ty.bits() {
            self.emit(Op::ZExt, ty, &[index])
        } else {
            index
        }
    }

    fn bit_tests(&mut self, subject: Value, ranges: &[Range], targets: &[Block], otherwise: Block) {
        let (least, most) = bounds(ranges);
        let start = if least >= 0 && most < 64 { 0 } else { least };
        let index = self.counted_from(subject, start);
        let is_within = self.with_constant(Op::ULe, index, (most - start) as u64);
        let mut next = self.function.add_block();
        self.branch(is_within, next, otherwise);
        for (&target, number) in targets.iter().zip(1..) {
            let own = ranges.iter().filter(|range| range.target == target);
            let constants = own.flat_map(|range| range.least..=range.most);
            let mask = constants.fold(0, |mask, constant| mask | 1 << (constant - start));
            let mut cursor = Cursor::new(self.function, next, self.pos);
            let index =
                cursor.widened(index, if most - start < 32 { Type::I32 } else { Type::I64 });
            let ty = cursor.function[index].ty;
            let mask = cursor.function.constant(ty, mask);
            let shifted = cursor.emit(Op::LShr, ty, &[mask, index]);
            let bit = cursor.with_constant(Op::And, shifted, 1);
            let is_set = cursor.with_constant(Op::Ne, bit, 0);
            next = if number == targets.len() { otherwise } else { cursor.function.add_block() };
            cursor.branch(is_set, target, next);
        }
    }

    fn jump_table(&mut self, subject: Value, ranges: &[Range], otherwise: Block) {
        let (least, most) = bounds(ranges);
        // A few more entries are cheaper than a subtraction.
        let start = if (0..4).contains(&least) { 0 } else { least };
        let mut targets = vec![otherwise; (most - start) as usize + 2];
        for range in ranges {
            targets[(range.least - start) as usize..=(range.most - start) as usize]
                .fill(range.target);
        }
        let index = self.counted_from(subject, start);
        let index = self.widened(index, Type::I32);
        self.append(Inst::terminator(Op::Switch, &[index], &targets, self.pos));
    }
}
