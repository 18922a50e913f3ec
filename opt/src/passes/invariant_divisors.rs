//! Divides by a value that a loop does not change by multiplying with its reciprocal (Barrett).
//!
//! For numbers of `w` bits, `m = (2^w - 1) / d` is computed before the loop. The high half of
//! `a * m` is then the quotient of `a / d` or one less, and the remainder tells which. This takes a
//! step more than the constants that the rules use, but needs just one division to prepare, so a
//! short loop loses little. Divisors below 2 are left to the instruction.

use mplc_ir::{Block, Function, Op, Value};
use rustc_hash::FxHashMap;

use crate::analysis::{entry_of, homes};
use crate::context::Context;
use crate::transform::{Cursor, Division, canonicalize_loops};

pub fn run(function: &mut Function, context: &Context) -> bool {
    if Division::in_loops(function, &context.flow(function)).is_empty() {
        return false;
    }
    let changed = canonicalize_loops(function, context);
    let flow = context.flow(function);
    let (homes, loops) = (homes(function), flow.loops());
    let mut plans = Vec::new();
    let mut reciprocals = FxHashMap::default();
    for division in Division::in_loops(function, &flow) {
        let inner = loops.innermost(division.block).expect("the division is in a loop");
        let is_invariant =
            |&id: &_| homes[division.divisor].is_none_or(|home| !loops.contains(id, home));
        let outermost = loops.outward(inner).take_while(is_invariant).last();
        let Some(preheader) = outermost.and_then(|id| entry_of(&flow, &loops[id])) else {
            continue;
        };
        let key = (preheader, division.divisor, division.is_signed);
        // Only a division on every trip is sure to repay the preparation. Others may then join in.
        if flow.dominators().dominates(division.block, loops[inner].latches[0]) {
            reciprocals.entry(key).or_insert_with(|| prepare(function, preheader, &division));
        }
        plans.push((division, key));
    }
    for (division, key) in &plans {
        let reciprocal = reciprocals.get(key);
        context.remark(function[division.members[0]].pos, || match reciprocal {
            Some(_) => "multiplies by a reciprocal that is computed before the loop".into(),
            None => "kept the division, since it does not run on every trip".into(),
        });
        if let Some(&reciprocal) = reciprocal {
            division.shortcut(function, |cursor, slow| divide(cursor, division, reciprocal, slow));
        }
    }
    changed || !reciprocals.is_empty()
}

fn is_usable(cursor: &mut Cursor, division: &Division) -> Value {
    let one = cursor.constant_like(division.divisor, 1);
    cursor.binary(if division.is_signed { Op::SLt } else { Op::ULt }, one, division.divisor)
}

/// Computes the reciprocal at the end of the preheader, without a trap.
fn prepare(function: &mut Function, preheader: Block, division: &Division) -> Value {
    let header = function.successors(preheader)[0];
    let mut cursor = Cursor::reopen(function, preheader);
    let is_usable = is_usable(&mut cursor, division);
    let all_ones = cursor.constant_like(division.divisor, u64::MAX);
    let divisor = cursor.select(is_usable, division.divisor, all_ones);
    let reciprocal = cursor.binary(Op::UDiv, all_ones, divisor);
    cursor.jump(header);
    reciprocal
}

fn divide(cursor: &mut Cursor, division: &Division, reciprocal: Value, slow: Block) -> [Value; 2] {
    let &Division { dividend, divisor, ty, is_signed, .. } = division;
    let is_usable = is_usable(cursor, division);
    cursor.require(is_usable, slow);
    let high = if is_signed { Op::SMulHigh } else { Op::UMulHigh };
    let estimate = cursor.binary(high, dividend, reciprocal);
    let product = cursor.binary(Op::Mul, estimate, divisor);
    let rest = cursor.binary(Op::Sub, dividend, product);
    let mut largest_rest = cursor.with_constant(Op::Sub, divisor, 1);
    if is_signed {
        // The remainder of a negative dividend is at most zero.
        let sign = cursor.with_constant(Op::AShr, dividend, (ty.bits() - 1).into());
        let is_natural = cursor.emit(Op::Not, ty, &[sign]);
        largest_rest = cursor.binary(Op::And, largest_rest, is_natural);
    }
    let is_short = cursor.binary(if is_signed { Op::SLt } else { Op::ULt }, largest_rest, rest);
    let carry = cursor.emit(Op::ZExt, ty, &[is_short]);
    let reduced = cursor.binary(Op::Sub, rest, divisor);
    [cursor.binary(Op::Add, estimate, carry), cursor.select(is_short, reduced, rest)]
}
