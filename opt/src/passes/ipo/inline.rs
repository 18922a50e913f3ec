//! Inlining: replaces a call by the body of the callee, where the gain is worth the size.
//!
//! The cost is the *growth*: the size that the copy [would have](inlined_size), less that of
//! the call, and less a share of the original if that may then go. A call is inlined if the growth is
//! within the inline threshold, which is high in a loop, low where the call is rare, and zero in cold
//! code. The caller's total growth is capped as well, so a tree of calls cannot grow exponentially.
//!
//! ```text
//! twice(x):  return add x, x
//! v = call @twice(a)             =>    v = add a, a
//! ```
//!
//! The inliner works bottom-up: it sees callees that are already optimized, so their sizes are
//! realistic. On a cycle of calls it sees them as an earlier stage left them. It skips those that
//! call themselves, have a large frame, or call `setjmp` or its like.

use mplc_ir::{Attribute, Attributes, Block, Function, Op, Value};

use crate::analysis::{FlowAnalyses, block_frequencies, code_size, frame_size};
use crate::context::Context;
use crate::utils::{FrameBudget, can_inline, inline_calls, inlined_size, is_cold};

/// A call is cold, or else rare, if it runs less often than this for each run of its function.
const COLD: f64 = 0.004;
const RARE: f64 = 0.1;
const LOOP_WEIGHT: f64 = 8.0;
/// The thresholds, in machine instructions.
const RARE_THRESHOLD: usize = 3;
/// For a call that looks rare but lies in a loop, as in one case of an interpreter.
const CASE_THRESHOLD: usize = 8;
const BASE_THRESHOLD: usize = 16;
const LOOP_THRESHOLD: usize = 60;
const HINT_BONUS: usize = 16;
/// For passing a slot, which may then live in registers.
const SLOT_BONUS: usize = 12;
/// A function with more calls than this is not expected to lose them all.
const FEW_CALLS: usize = 4;
/// A caller may grow by its own size and this much more.
const GROWTH: usize = 1500;
/// Even `alwaysinline` does not make a function larger than this.
const LARGEST_CALLER: usize = 50_000;
/// A callee with a larger frame than this, in bytes, gains little from inlining.
const LARGEST_FRAME: u64 = 256;

pub fn run(function: &mut Function, context: &Context) -> bool {
    let (program, flow) = (context.program, context.flow(function));
    let mut budget = function.size() + GROWTH;
    let mut forced_budget = LARGEST_CALLER.saturating_sub(function.size());
    let (mut frame, mut frequencies) = (None, None);
    inline_calls(function, false, |function, block, call| {
        let callee = program.body(function.direct_callee(call)?)?;
        let attributes = program.module.attributes(callee.symbol);
        if !can_inline(function, call, callee)
            || !program.graph.is_inlinable(callee.symbol)
            || callee.symbol == function.symbol
            || program.graph.refers_to_itself(callee.symbol)
        {
            return None;
        }
        if attributes.has(Attribute::AlwaysInline) {
            forced_budget = forced_budget
                .checked_sub(callee.size())
                .filter(|_| !program.is_resumable(callee))?;
            return Some(callee);
        }
        let frequencies =
            frequencies.get_or_insert_with(|| block_frequencies(function, &flow, LOOP_WEIGHT));
        let threshold = threshold(function, &flow, (block, frequencies[block]), call, attributes);
        let mut limit = threshold + code_size(function, call);
        if let Some(calls @ 2..=FEW_CALLS) =
            program.graph.known_calls(callee.symbol).map(|it| it as usize)
        {
            limit = limit * calls / (calls - 1);
        }
        let size = inlined_size(function, call, callee, limit)?;
        let left = budget.checked_sub(size.saturating_sub(code_size(function, call)))?;
        let frame = frame.get_or_insert_with(|| FrameBudget::new(function, program.graph));
        (frame_size(callee) <= LARGEST_FRAME && !program.is_resumable(callee))
            .then(|| frame.spend(callee))??;
        budget = left;
        Some(callee)
    })
}

/// The inline threshold of a call: the most growth that inlining there is worth.
fn threshold(
    function: &Function,
    flow: &FlowAnalyses,
    (block, frequency): (Block, f64),
    call: Value,
    callee: Attributes,
) -> usize {
    let is_in_loop = flow.loops().depth(block) > 0;
    if is_cold(function, block) || callee.has(Attribute::Cold) || (frequency < COLD && !is_in_loop)
    {
        return 0;
    }
    let base = match () {
        () if is_in_loop && frequency >= 1.0 => LOOP_THRESHOLD,
        () if frequency >= RARE => BASE_THRESHOLD,
        () if is_in_loop => CASE_THRESHOLD,
        () => RARE_THRESHOLD,
    };
    let passes_slot = function[call].args.iter().any(|&arg| function[arg].op == Op::Slot);
    base + usize::from(callee.has(Attribute::InlineHint)) * HINT_BONUS
        + usize::from(passes_slot) * SLOT_BONUS
}
