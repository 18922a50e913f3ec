//! Unrolls loops of one block whose number of trips is a constant.
//!
//! A short loop is unrolled in full, which makes its counter a constant in each copy. A long one
//! with a small body runs several copies for each test, after the odd trips have been peeled off.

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
    unroll(function, context, |trips, size| {
        (trips.saturating_mul(size) <= LARGEST_FULL).then_some(trips)
    })
}

/// Unrolls by a factor.
pub fn partly(function: &mut Function, context: &Context) -> bool {
    unroll(function, context, |trips, size| {
        [4, 2].into_iter().find(|&factor| {
            trips >= 8 * factor && (factor + trips % factor) * size <= LARGEST_PARTIAL
        })
    })
}

/// `choose` gives the factor for a loop's number of trips and size.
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
        if let Some(trips) =
            trip_count(function, block).filter(|_| !calls && function.successors(entry).len() == 1)
            && let Some(factor) = choose(trips, size)
            && let Some(left) = budget.checked_sub(factor * size)
        {
            budget = left;
            context.remark_on_loop(function, found, || match factor == trips {
                true => format!("replaced the loop by its {trips} trips"),
                false => format!("unrolled the loop {factor} times"),
            });
            plans.push((block, entry, trips, factor));
        }
    }
    for &(block, entry, trips, factor) in &plans {
        let exit = *function
            .successors(block)
            .iter()
            .find(|&&target| target != block)
            .expect("the loop ends");
        let peeled = if factor == trips { trips - 1 } else { trips % factor };
        let entry = copy_run(function, &mut cloner, block, entry, peeled);
        if factor == trips {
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

/// Makes each trip run the block `factor` times, with a test after the last only.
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

/// How often a loop of one block runs, if a counter with constant ends decides it.
fn trip_count(function: &Function, block: Block) -> Option<u64> {
    let test = Comparison::on_edge(function, block, block)?;
    let counters =
        function.phis(block).iter().filter_map(|&phi| InductionVariable::new(function, phi, block));
    let is_tested =
        |counter: &InductionVariable, value| value == counter.phi || value == counter.next;
    let counter =
        counters.into_iter().find(|c| is_tested(c, test.left) || is_tested(c, test.right))?;
    let is_left = is_tested(&counter, test.left);
    let (tested, limit) = if is_left { (test.left, test.right) } else { (test.right, test.left) };
    let (ty, limit, step) =
        (function[tested].ty, function.as_constant(limit)?, i128::from(counter.step));
    let first = i128::from(ty.signed(function.as_constant(counter.init)?))
        + if tested == counter.next { step } else { 0 };
    // The test is monotonic over values that neither wrap nor change sign, so a look at the ends
    // of the stretch tells about all of it.
    let least =
        if matches!(test.op, Op::ULt | Op::ULe) { 0 } else { ty.signed(ty.sign_bit()).into() };
    let goes_on = |passes: i128| {
        let value = first + passes * step;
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
    let passes = (estimate..=estimate + 1)
        .find(|&n| goes_on(n - 1) == Some(true) && goes_on(n) == Some(false))?;
    u64::try_from(passes + 1).ok()
}
