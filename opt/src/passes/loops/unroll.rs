//! Loop unrolling, for loops of one block with a constant trip count and no call.
//!
//! Full unrolling replaces a short loop by a copy of its body for each iteration, so that the
//! induction variable becomes a constant in each. Partial unrolling repeats a small body 2 or 4
//! times for each exit test. The iterations that do not fill a group are peeled off in front.
//!
//! ```text
//! for i in 0..3 { f(i) }     =>    f(0); f(1); f(2)
//! for i in 0..17 { f(i) }    =>    f(0); for i in 1..17 by 2 { f(i); f(i + 1) }
//! ```
//!
//! Here `f` stands for the body. `unroll-counted` handles trip counts known only at run time.

use mplc_ir::{Block, Function, Inst, Op, Type, arithmetic};

use crate::analysis::{Comparison, InductionVariable, loop_predecessor};
use crate::context::{Context, LoopMark};
use crate::utils::BlockCloner;

/// The most instructions that a loop may become when it is unrolled in full, and in part.
const LARGEST_FULL: u64 = 160;
const LARGEST_PARTIAL: u64 = 48;
/// What one run of the pass may add to a function.
const GROWTH: u64 = 1000;

/// Unrolls in full only.
pub fn fully(function: &mut Function, context: &Context) -> bool {
    unroll(function, context, |trip_count, size| {
        (trip_count.saturating_mul(size) <= LARGEST_FULL).then_some(trip_count)
    })
}

/// Unrolls by a factor.
pub fn partly(function: &mut Function, context: &Context) -> bool {
    unroll(function, context, |trip_count, size| {
        [4, 2].into_iter().find(|&factor| {
            trip_count >= 8 * factor && (factor + trip_count % factor) * size <= LARGEST_PARTIAL
        })
    })
}

/// `choose` gives the factor for a loop's trip count and size.
fn unroll(function: &mut Function, context: &Context, choose: fn(u64, u64) -> Option<u64>) -> bool {
    let flow = context.flow(function);
    if !flow.has_cycle() {
        return false;
    }
    let mut cloner = BlockCloner::default();
    let mut budget = GROWTH;
    let mut plans = Vec::new();
    for (_, found) in flow.loops().iter() {
        let (&[block], Some(entry)) = (&found.blocks[..], loop_predecessor(&flow, found)) else {
            continue;
        };
        if context.mark_of(block) != LoopMark::Free {
            continue;
        }
        let size = (function.blocks[block].len() - function.phis(block).len()) as u64;
        let calls = function.blocks[block].iter().any(|&value| function[value].op == Op::Call);
        if let Some(trip_count) = constant_trip_count(function, block)
            .filter(|_| !calls && function.successors(entry).len() == 1)
            && let Some(factor) = choose(trip_count, size)
            && let Some(left) = budget.checked_sub(factor * size)
        {
            budget = left;
            context.remark_on_loop(function, found, || match factor == trip_count {
                true => format!("replaced the loop by its {trip_count} iterations"),
                false => format!("unrolled the loop {factor} times"),
            });
            plans.push((block, entry, trip_count, factor));
        }
    }
    for &(block, entry, trip_count, factor) in &plans {
        let exit = *function
            .successors(block)
            .iter()
            .find(|&&target| target != block)
            .expect("the loop ends");
        let peeled = if factor == trip_count { trip_count - 1 } else { trip_count % factor };
        let entry = copy_run(function, &mut cloner, block, entry, peeled);
        if factor == trip_count {
            function.keep_only_edge(block, exit);
        } else {
            repeat_body(function, &mut cloner, block, entry, factor);
        }
    }
    cloner.finish(function, context) || !plans.is_empty()
}

/// Puts `count` copies of the block, without their tests, after `from`. Returns the last.
fn copy_run(
    function: &mut Function,
    cloner: &mut BlockCloner,
    block: Block,
    from: Block,
    count: u64,
) -> Block {
    (0..count).fold(from, |from, _| {
        let copy = cloner.copy_for(function, block, from);
        function.keep_only_edge(copy, block);
        copy
    })
}

/// Makes each iteration run the block `factor` times, with a test after the last only.
fn repeat_body(
    function: &mut Function,
    cloner: &mut BlockCloner,
    block: Block,
    entry: Block,
    factor: u64,
) {
    let mut last = detach_phis(function, block, entry);
    let (header, carried) = (last, function.phis(last).to_vec());
    for _ in 1..factor {
        last = cloner.copy_for(function, block, last);
        function.keep_only_edge(last, header);
        function.retarget(last, header, block);
        for (index, &outer) in carried.iter().enumerate() {
            let next = function[outer].remove_incoming(last).expect("the copy went to the header");
            let phi = function.blocks[block][index];
            function[phi].add_incoming(last, next);
        }
    }
}

/// Gives a loop of one block a new header that holds its phis, and returns it. The phis that
/// stay in `block` just pass those on, so copies of it can be put between the two.
fn detach_phis(function: &mut Function, block: Block, entry: Block) -> Block {
    let header = function.add_block();
    for phi in function.phis(block).to_vec() {
        let Inst { ty, pos, .. } = function[phi];
        let outer = function.append(header, function[phi].clone());
        function[phi] = Inst::phi(ty, [(header, outer)], pos);
    }
    let pos = function[function.terminator(block)].pos;
    function.append(header, Inst::terminator(Op::Jump, &[], &[block], pos));
    function.retarget(entry, block, header);
    function.retarget(block, block, header);
    header
}

/// The trip count of a loop of one block, if it tests an induction variable with a constant start
/// against a constant limit.
fn constant_trip_count(function: &Function, block: Block) -> Option<u64> {
    let test = Comparison::on_edge(function, block, block)?;
    let inductions =
        function.phis(block).iter().filter_map(|&phi| InductionVariable::new(function, phi, block));
    let is_tested =
        |induction: &InductionVariable, value| value == induction.phi || value == induction.next;
    let induction =
        inductions.into_iter().find(|c| is_tested(c, test.left) || is_tested(c, test.right))?;
    let is_left = is_tested(&induction, test.left);
    let (tested, limit) = if is_left { (test.left, test.right) } else { (test.right, test.left) };
    let (ty, limit, step) =
        (function[tested].ty, function.as_constant(limit)?, i128::from(induction.step));
    let first = i128::from(ty.signed(function.as_constant(induction.init)?))
        + if tested == induction.next { step } else { 0 };
    // The test is monotonic as long as the value neither wraps nor changes sign. So it is enough to
    // find an iteration in that range that passes it, followed by one that fails.
    let least =
        if matches!(test.op, Op::ULt | Op::ULe) { 0 } else { ty.signed(ty.sign_bit()).into() };
    let goes_on = |iteration: i128| {
        let value = first + iteration * step;
        let bits = (least..=(ty.mask() >> 1).into())
            .contains(&value)
            .then_some(value as u64 & ty.mask())?;
        let args = if is_left { [bits, limit] } else { [limit, bits] };
        Some(arithmetic::evaluate(test.op, ty, Type::I1, &args)? == 1)
    };
    if !goes_on(0)? {
        return Some(1);
    }
    let estimate = ((i128::from(ty.signed(limit)) - first) / step).max(1);
    let backedge_count = (estimate..=estimate + 1)
        .find(|&n| goes_on(n - 1) == Some(true) && goes_on(n) == Some(false))?;
    u64::try_from(backedge_count + 1).ok()
}
