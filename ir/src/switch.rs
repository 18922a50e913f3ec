//! Switch lowering: a choice among constants, as jump tables and a binary search.
//!
//! Dense cases become one `switch`. Others are halved by a comparison, until each part is dense or
//! has so few cases that they are tested one by one.

use crate::{Block, Cursor, Inst, Op, Type, Value};

/// Fewer cases are tested faster one by one.
const FEWEST_FOR_TABLE: usize = 5;
/// A table has at most this many entries for each case.
const SPARSEST: i128 = 6;

/// A constant, read as signed, and where control goes for it.
type Case = (i64, Block);

/// Whether `count` constants from `least` to `most` are worth a jump table.
#[doc(hidden)]
pub fn suits_jump_table(count: usize, least: i64, most: i64) -> bool {
    count >= FEWEST_FOR_TABLE && i128::from(most) - i128::from(least) < SPARSEST * count as i128
}

fn is_dense(cases: &[Case]) -> bool {
    suits_jump_table(cases.len(), cases[0].0, cases[cases.len() - 1].0)
}

/// Where to halve the cases: at the widest gap if that leaves most of them dense.
fn pivot(cases: &[Case]) -> usize {
    let widest = (1..cases.len()).max_by_key(|&at| cases[at].0.abs_diff(cases[at - 1].0));
    let frees_table =
        |&at: &usize| is_dense(if 2 * at > cases.len() { &cases[..at] } else { &cases[at..] });
    widest.filter(frees_table).unwrap_or(cases.len() / 2)
}

impl Cursor<'_> {
    /// Ends the block by going to the target of the case that `subject` equals, or to `otherwise`.
    ///
    /// The subject is an integer of 8 bits or more. The cases are distinct and sorted as signed
    /// numbers. New blocks may come between, and the phis of the targets are left as they are.
    pub fn switch(&mut self, subject: Value, cases: &[(i64, Block)], otherwise: Block) {
        let Some(&(least, first_target)) = cases.first() else { return self.jump(otherwise) };
        if is_dense(cases) {
            return self.jump_table(subject, cases, otherwise);
        }
        let mut block_for = |cases: &[Case]| {
            if cases.is_empty() {
                return otherwise;
            }
            let mut cursor = Cursor::in_new_block(self.function, self.pos);
            cursor.switch(subject, cases, otherwise);
            cursor.block
        };
        let (op, constant, if_true, if_false) = if cases.len() <= 3 {
            (Op::Eq, least, first_target, block_for(&cases[1..]))
        } else {
            let (low, high) = cases.split_at(pivot(cases));
            (Op::SLt, high[0].0, block_for(low), block_for(high))
        };
        let test = self.with_constant(op, subject, constant as u64);
        self.branch(test, if_true, if_false);
    }

    fn jump_table(&mut self, subject: Value, cases: &[Case], otherwise: Block) {
        let (least, most) = (cases[0].0, cases[cases.len() - 1].0);
        // A few more entries are cheaper than a subtraction.
        let start = if (0..4).contains(&least) { 0 } else { least };
        let mut targets = vec![otherwise; (most - start) as usize + 2];
        cases.iter().for_each(|&(constant, target)| targets[(constant - start) as usize] = target);
        let mut index = subject;
        if start != 0 {
            index = self.with_constant(Op::Sub, index, start as u64);
        }
        if self.function[index].ty.bits() < 32 {
            index = self.emit(Op::ZExt, Type::I32, &[index]);
        }
        self.append(Inst::terminator(Op::Switch, &[index], &targets, self.pos));
    }
}
