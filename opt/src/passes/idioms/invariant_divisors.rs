//! Division by an invariant (Barrett reduction): multiplies by a reciprocal that is computed once.
//!
//! ```text
//! loop { q = a / d }    =>    m = (2^w - 1) / d
//!                             loop { q = mulhigh a, m; if a - q*d >= d { q += 1 } }
//! ```
//!
//! Here `w` is the width of the type. The high half of `a * m` is the quotient or one less, and the
//! remainder tells which.
//!
//! Computing `m` costs as much as several divisions, so a short loop should not pay for it: the
//! first few divisions use the instruction. One state variable serves both phases. It counts up
//! from a negative number to zero, and then holds `m`, which is positive. A divisor below 2 gets no
//! reciprocal, so a division by zero still traps.

use mplc_ir::{Block, Cursor, Function, Inst, Op, Type, Value};
use rustc_hash::FxHashMap;

use crate::analysis::{def_blocks, loop_predecessor};
use crate::context::Context;
use crate::utils::{Division, ScratchSlots, insert_before_terminator, simplify_loops};

/// How many divisions go by before the reciprocal is computed.
const WARM_UP: u64 = 8;
/// Each reciprocal is live throughout its loop, and more of them would not all get registers.
const MOST_PER_LOOP: usize = 8;

pub fn run(function: &mut Function, context: &Context) -> bool {
    if Division::in_loops(function, &context.flow(function)).is_empty() {
        return false;
    }
    let changed = simplify_loops(function, context);
    let flow = context.flow(function);
    let (def_blocks, loops) = (def_blocks(function), flow.loops());
    let (mut plans, mut scratch) = (Vec::new(), ScratchSlots::default());
    let mut states: FxHashMap<Block, FxHashMap<_, _>> = FxHashMap::default();
    for division in Division::in_loops(function, &flow) {
        let inner = loops.innermost(division.block).expect("the division is in a loop");
        let is_invariant = |&id: &_| {
            def_blocks[division.divisor].is_none_or(|def_block| !loops.contains(id, def_block))
        };
        let outermost = loops.outward(inner).take_while(is_invariant).last();
        if let Some(preheader) = outermost.and_then(|id| loop_predecessor(&flow, &loops[id])) {
            let (states, key) =
                (states.entry(preheader).or_default(), (division.divisor, division.is_signed));
            if states.len() == MOST_PER_LOOP && !states.contains_key(&key) {
                continue;
            }
            context.remark(function[division.members[0]].pos, || {
                "multiplies by the reciprocal of a divisor that the loop does not change".into()
            });
            let state = states.entry(key);
            plans.push((
                *state.or_insert_with(|| new_state(function, &mut scratch, preheader, division.ty)),
                division,
            ));
        }
    }
    for (state, division) in &plans {
        division.shortcut(function, |cursor, slow| {
            let reciprocal = cursor.emit(Op::Load, division.ty, &[*state]);
            let zero = cursor.constant_like(reciprocal, 0);
            let is_ready = cursor.binary(Op::SLt, zero, reciprocal);
            let mut aside = Cursor::in_new_block(cursor.function, cursor.pos);
            let waiting = aside.block;
            warm_up(&mut aside, division, *state, reciprocal, slow);
            cursor.require(is_ready, waiting);
            divide(cursor, division, reciprocal)
        });
    }
    scratch.into_values(function, context) || changed
}

/// Makes the state variable, resets it in the preheader, and returns its address.
fn new_state(
    function: &mut Function,
    scratch: &mut ScratchSlots,
    preheader: Block,
    ty: Type,
) -> Value {
    let args = [scratch.add(function, ty), function.constant(ty, WARM_UP.wrapping_neg())];
    let pos = function[function.terminator(preheader)].pos;
    insert_before_terminator(function, preheader, Inst::new(Op::Store, Type::Void, &args, pos));
    args[0]
}

/// Emits the warm-up path, which counts a division and computes the reciprocal after the last.
fn warm_up(cursor: &mut Cursor, division: &Division, state: Value, count: Value, slow: Block) {
    let next = cursor.with_constant(Op::Add, count, 1);
    cursor.store(state, next);
    let is_time = cursor.with_constant(Op::Eq, next, 0);
    cursor.require(is_time, slow);
    let [one, all_ones, never] =
        [1, u64::MAX, division.ty.sign_bit()].map(|bits| cursor.constant_like(count, bits));
    cursor.store(state, never);
    let order = if division.is_signed { Op::SLt } else { Op::ULt };
    let is_usable = cursor.binary(order, one, division.divisor);
    cursor.require(is_usable, slow);
    let reciprocal = cursor.binary(Op::UDiv, all_ones, division.divisor);
    cursor.store(state, reciprocal);
    cursor.jump(slow);
}

/// Emits the quotient and the remainder, from the reciprocal.
fn divide(cursor: &mut Cursor, division: &Division, reciprocal: Value) -> [Value; 2] {
    let &Division { dividend, divisor, ty, is_signed, .. } = division;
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
