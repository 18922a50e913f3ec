//! Inlines calls of finished functions where the gain is worth the size.
//!
//! A callee is inlined if it is no larger than an allowance, which grows with what inlining is
//! likely to save: more in a loop, and more for each argument that the callee could fold. The
//! caller's growth is capped as well, so a tree of calls cannot grow exponentially.

use mplc_ir::{Block, Function, Op, Value};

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
/// A callee with more memory than this gains little from losing its call.
const LARGEST_FRAME: u64 = 256;

pub fn run(function: &mut Function, context: &Context) -> bool {
    let (program, flow) = (context.program, context.flow(function));
    let mut budget = function.size() + GROWTH;
    let mut frame = None;
    inline_calls(function, false, |function, block, call| {
        let callee = program.body(function.direct_callee(call)?)?;
        let threshold = threshold(function, &flow, block, call);
        // Counting stops early, so that many calls of a large function stay cheap.
        let size = callee.placed().take(threshold + 1).count();
        if size > threshold
            || !can_inline(function, call, callee)
            || program.graph.is_recursive(callee.symbol)
            || frame_size(callee) > LARGEST_FRAME
            || program.is_resumable(callee)
        {
            return None;
        }
        let left = budget.checked_sub(size.saturating_sub(FREE))?;
        frame.get_or_insert_with(|| FrameBudget::new(function, program.graph)).spend(callee)?;
        budget = left;
        Some(callee)
    })
}

fn threshold(function: &Function, flow: &FlowAnalyses, block: Block, call: Value) -> usize {
    if is_cold(function, block) {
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
