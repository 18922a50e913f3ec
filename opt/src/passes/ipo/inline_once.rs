//! Moves each local function that has a single call into its caller.
//!
//! No code is duplicated, so size hardly matters. It works from the top of the call graph down
//! and before anything is optimized: each body is copied once and optimized once, where working
//! from the bottom up would copy a long chain of functions over and over.

use mplc_ir::{Function, Module, Symbol, Table};

use crate::analysis::{Bodies, CallGraph, Program, take_bodies};
use crate::utils::{FrameBudget, can_inline, inline_calls, is_cold};

/// Beyond this a function gains little from growing, and costs more to compile.
const LARGEST_CALLER: usize = 4000;
/// A function this small that has several callers is better inlined itself than filled up.
const SMALL: usize = 50;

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

fn absorb(
    function: &mut Function,
    program: &Program,
    bodies: &Bodies,
    absorbed: &mut Table<Symbol, bool>,
) {
    // The slots of a resumable function stay in memory, and so would those of its callees.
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
        if size + callee.size() > if stays_small { SMALL } else { LARGEST_CALLER }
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
