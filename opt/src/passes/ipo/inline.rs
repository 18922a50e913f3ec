//! Inlining: replaces a call by the body of the callee, where the gain is worth the size.
//!
//! A callee is inlined if its size is within the inline threshold. The threshold grows with the
//! likely gain: it is higher in a loop, and for each constant or slot argument that the callee
//! could fold. It is low where a call is rare, and close to zero in a cold block. The caller's total growth is capped as well, so
//! a tree of calls cannot grow exponentially.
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

use crate::analysis::{FlowAnalyses, block_frequencies, frame_size};
use crate::context::Context;
use crate::utils::{FrameBudget, can_inline, inline_calls, is_cold};

/// About the size of a call with its moves, so inlining this much costs nothing.
const FREE: usize = 8;
/// What a call in the callee counts for, with its moves and the registers that it costs.
const CALL_SIZE: usize = 6;
/// A call outside loops is rare if fewer than this share of the function's runs reach it.
const RARE: f64 = 0.1;
const LOOP_WEIGHT: f64 = 8.0;
const BASE_THRESHOLD: usize = 40;
const LOOP_THRESHOLD: usize = 120;
const CONSTANT_BONUS: usize = 10;
const HINT_BONUS: usize = 20;
const SLOT_BONUS: usize = 30;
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
        let is_forced = attributes.has(Attribute::AlwaysInline);
        let threshold = if is_forced {
            forced_budget
        } else {
            let frequencies =
                frequencies.get_or_insert_with(|| block_frequencies(function, &flow, LOOP_WEIGHT));
            threshold(function, &flow, (block, frequencies[block]), call, attributes)
        };
        // Counting stops early, so that many calls of a large function stay cheap.
        let weight =
            |value: Value| if callee[value].op == Op::Call && !is_forced { CALL_SIZE } else { 1 };
        let size: usize = callee.placed().take(threshold + 1).map(weight).sum();
        if size > threshold
            || !can_inline(function, call, callee)
            || !program.graph.is_inlinable(callee.symbol)
            || callee.symbol == function.symbol
            || program.graph.refers_to_itself(callee.symbol)
            || program.is_resumable(callee)
        {
            return None;
        }
        if is_forced {
            forced_budget -= size;
            return Some(callee);
        }
        let left = budget.checked_sub(size.saturating_sub(FREE))?;
        let frame = frame.get_or_insert_with(|| FrameBudget::new(function, program.graph));
        (frame_size(callee) <= LARGEST_FRAME).then(|| frame.spend(callee))??;
        budget = left;
        Some(callee)
    })
}

/// The inline threshold of a call: the size of the largest callee worth inlining there.
fn threshold(
    function: &Function,
    flow: &FlowAnalyses,
    (block, frequency): (Block, f64),
    call: Value,
    callee: Attributes,
) -> usize {
    if is_cold(function, block) || callee.has(Attribute::Cold) {
        return FREE / 4;
    }
    let for_argument = |&arg: &Value| match function[arg].op {
        Op::Const | Op::Symbol => CONSTANT_BONUS,
        Op::Slot => SLOT_BONUS,
        _ => 1,
    };
    let base = match flow.loops().depth(block) {
        0 if frequency < RARE => return FREE + function[call].args.len(),
        0 => BASE_THRESHOLD,
        _ => LOOP_THRESHOLD,
    };
    let base = base + if callee.has(Attribute::InlineHint) { HINT_BONUS } else { 0 };
    base + function[call].args[1..].iter().map(for_argument).sum::<usize>()
}
