//! Recursive inlining (recursion unrolling): inlines a small recursive function into itself.
//!
//! Most activations of a function that recurses in several places, or in a loop, are near the
//! leaves of the call tree. Each inlined level saves their calls, and lets value numbering share
//! the calls that a pure function makes twice.
//!
//! ```text
//! f(n) = ... f(n - 1) ...    =>    f(n) = ... (... f(n - 2) ...) ...
//! ```
//!
//! The function must have no slots, and must not be part of a recursion through other functions,
//! whose stack would then grow faster than before.

use mplc_ir::Function;

use crate::analysis::recursion::{LARGEST_INLINED, calls_itself, is_small_recursion};
use crate::context::Context;
use crate::utils::inline_calls;

const LEVELS: usize = 3;

pub fn run(function: &mut Function, context: &Context) -> bool {
    // Each level makes the frame larger. Only a direct recursion makes up for that with fewer
    // frames.
    let (graph, symbol) = (context.program.graph, function.symbol);
    if !graph.is_recursive(symbol)
        || !graph.is_inlinable(symbol)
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
