//! Inlining of functions called once: moves a local function with a single call into its caller.
//!
//! The original is deleted, so no code is duplicated and the callee's size hardly matters.
//!
//! ```text
//! helper(x):  return mul x, 3
//! main(a):    return call @helper(a)    =>    main(a):  return mul a, 3
//! ```
//!
//! The pass works top-down in the call graph, and is meant to run before much is optimized.
//! Each body is then copied once and optimized once, whereas working bottom-up would copy the end
//! of a long call chain over and over.

use mplc_ir::{Function, Module, Symbol, Table};

use crate::analysis::{Bodies, CallGraph, Program, take_bodies};
use crate::utils::{FrameBudget, can_inline, inline_calls, is_cold};

/// Beyond this a function gains little from growing, and costs more to compile.
const LARGEST_CALLER: usize = 6000;
/// A function this small with several callers is kept small, so that it can be inlined itself.
const SMALL: usize = 80;

pub fn run(module: &mut Module) -> bool {
    let graph = CallGraph::new(module);
    let order: Vec<Symbol> = module.functions.iter().map(|function| function.symbol).collect();
    let mut bodies = take_bodies(module);
    let program = Program::new(module, &graph);
    let mut absorbed = Table::filled(bodies.len(), false);
    for &symbol in graph.components().iter().rev().flatten() {
        if let Some(mut function) = bodies[symbol].take_if(|_| !absorbed[symbol]) {
            absorb(&mut function, &program, &bodies, &mut absorbed);
            bodies[symbol] = Some(function);
        }
    }
    module.functions = order.iter().filter_map(|&symbol| bodies[symbol].take()).collect();
    absorbed.iter().any(|(_, &absorbed)| absorbed)
}

/// Inlines into `function` the callees that have no other call, and marks them in `absorbed`.
fn absorb(
    function: &mut Function,
    program: &Program,
    bodies: &Bodies,
    absorbed: &mut Table<Symbol, bool>,
) {
    // The slots of a function that calls `setjmp` cannot be promoted, and neither could those of a
    // callee inlined into it.
    if program.is_resumable(function) {
        return;
    }
    let (graph, mut size) = (program.graph, function.size());
    let stays_small =
        size <= SMALL && graph.known_calls(function.symbol).is_some_and(|calls| calls > 1);
    let mut frame = None;
    let changed = inline_calls(function, true, |function, block, call| {
        let symbol =
            function.direct_callee(call).filter(|&symbol| graph.known_calls(symbol) == Some(1))?;
        let callee = bodies[symbol].as_ref().filter(|_| !absorbed[symbol])?;
        let size_limit = if stays_small { SMALL } else { LARGEST_CALLER };
        if size + callee.size() > size_limit
            || !graph.is_inlinable(symbol)
            || !can_inline(function, call, callee)
            || is_cold(function, block)
            || program.is_resumable(callee)
        {
            return None;
        }
        frame.get_or_insert_with(|| FrameBudget::new(function, graph)).spend(callee)?;
        size += callee.size();
        absorbed[symbol] = true;
        Some(callee)
    });
    if changed {
        function.remove_unreachable_blocks();
    }
}
