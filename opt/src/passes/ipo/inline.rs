//! Inlining: replaces a call by the body of the callee, where the gain is worth the size.
//!
//! A callee is inlined if its size is within the inline threshold. The threshold grows with the
//! likely gain: it is higher in a loop, and for each constant or slot argument that the callee
//! could fold. It is close to zero in a cold block. The caller's total growth is capped as well, so
//! a tree of calls cannot grow exponentially.
//!
//! ```text
//! twice(x):  return add x, x
//! v = call @twice(a)             =>    v = add a, a
//! ```
//!
//! The inliner works bottom-up: it sees only callees that are already optimized, so their sizes are
//! realistic. It skips those that are recursive, have a large frame, or call `setjmp` or its like.

use mplc_ir::{Attribute, Attributes, Block, Function, Op, Value};

use crate::analysis::{FlowAnalyses, frame_size};
use crate::context::Context;
use crate::utils::{FrameBudget, can_inline, inline_calls, is_cold};

/// About the size of a call with its moves, so inlining this much costs nothing.
const FREE: usize = 8;
const BASE_THRESHOLD: usize = 40;
const LOOP_THRESHOLD: usize = 120;
const CONSTANT_BONUS: usize = 10;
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
    let mut frame = None;
    inline_calls(function, false, |function, block, call| {
        let callee = program.body(function.direct_callee(call)?)?;
        let attributes = program.module.attributes(callee.symbol);
        let is_forced = attributes.has(Attribute::AlwaysInline);
        let threshold = if is_forced {
            forced_budget
        } else {
            threshold(function, &flow, block, call, attributes)
        };
        // Counting stops early, so that many calls of a large function stay cheap.
        let size = callee.placed().take(threshold + 1).count();
        if size > threshold
            || !can_inline(function, call, callee)
            || !program.graph.is_inlinable(callee.symbol)
            || program.graph.is_recursive(callee.symbol)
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
    block: Block,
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
    let base = if flow.loops().depth(block) > 0 { LOOP_THRESHOLD } else { BASE_THRESHOLD };
    base + function[call].args[1..].iter().map(for_argument).sum::<usize>()
}
