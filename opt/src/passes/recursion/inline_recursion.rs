//! Inlines a small recursive function into itself.
//!
//! Most activations of a function that recurses in several places, or in a loop, are leaves of the
//! call tree. Each level that is inlined saves their calls, and lets value numbering share the calls
//! that a pure function makes twice.

use mplc_ir::Function;

use crate::analysis::frame_size;
use crate::analysis::recursion::calls_itself;
use crate::context::Context;
use crate::utils::inline_calls;

/// The size that the function may reach.
const LARGEST: usize = 160;
const LEVELS: usize = 3;

/// Whether the function is small enough for this pass.
pub fn is_small(function: &Function) -> bool {
    function.size() <= LARGEST / 2 && frame_size(function) == 0
}

pub fn run(function: &mut Function, context: &Context) -> bool {
    // The frame grows with each level. That evens out only if every cycle has as many fewer frames.
    let (graph, symbol) = (context.program.graph, function.symbol);
    if !graph.is_recursive(symbol)
        || !is_small(function)
        || graph.may_recur_indirectly(symbol)
        || context.program.is_resumable(function)
    {
        return false;
    }
    let body = function.clone();
    let calls = |function: &Function| {
        function.placed().filter(|&value| calls_itself(function, value)).count()
    };
    let mut changed = false;
    for _ in 0..LEVELS {
        if function.size() + calls(function) * body.size() > LARGEST {
            break;
        }
        changed |= inline_calls(function, false, |function, _, call| {
            calls_itself(function, call).then_some(&body)
        });
    }
    changed
}
