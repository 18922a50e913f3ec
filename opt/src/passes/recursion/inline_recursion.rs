//! Inlines a small recursive function into itself.
//!
//! Most activations of a function that recurses in several places, or in a loop, are leaves of the
//! call tree. Each level that is inlined saves their calls, and lets value numbering share the calls
//! that a pure function makes twice.

use mplc_ir::Function;

use crate::analysis::recursion::{LARGEST_INLINED, calls_itself, is_small_recursion};
use crate::context::Context;
use crate::utils::inline_calls;

const LEVELS: usize = 3;

pub fn run(function: &mut Function, context: &Context) -> bool {
    // The frame grows with each level. That evens out only if every cycle has as many fewer frames.
    let (graph, symbol) = (context.program.graph, function.symbol);
    if !graph.is_recursive(symbol)
        || !is_small_recursion(function)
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
        if function.size() + calls(function) * body.size() > LARGEST_INLINED {
            break;
        }
        changed |= inline_calls(function, false, |function, _, call| {
            calls_itself(function, call).then_some(&body)
        });
    }
    changed
}
