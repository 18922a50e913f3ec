//! Moves each local function that has a single call into its caller.
//!
//! No code is duplicated, so size hardly matters. It works from the top of the call graph down
//! and before anything is optimized: each body is copied once and optimized once, where working
//! from the bottom up would copy a long chain of functions over and over.

use mplc_ir::{Function, Module, Symbol, Table};

use super::inline::{LARGEST_FRAME, is_cold};
use crate::analysis::CallGraph;
use crate::context::{Bodies, take_bodies};
use crate::transform::{can_splice, frame_size, splice_calls};

/// Beyond this a function gains little from growing, and costs more to compile.
const LARGEST_CALLER: usize = 4000;
/// A function this small that has several callers is better inlined itself than filled up.
const SMALL: usize = 50;
/// The slots that a caller takes on, if it is not recursive.
const MOST_SLOT_BYTES: u64 = 1 << 16;

pub fn run(module: &mut Module) -> bool {
    let graph = CallGraph::new(module);
    let order: Vec<Symbol> = module.functions.iter().map(|function| function.symbol).collect();
    let mut bodies = take_bodies(module);
    let mut absorbed = Table::filled(bodies.len(), false);
    for &symbol in graph.components().iter().rev().flatten() {
        if let Some(mut function) = bodies[symbol].take_if(|_| !absorbed[symbol]) {
            absorb(&mut function, &graph, &bodies, &mut absorbed);
            bodies[symbol] = Some(function);
        }
    }
    module.functions = order.iter().filter_map(|&symbol| bodies[symbol].take()).collect();
    module.remove_unused_symbols()
}

fn absorb(
    function: &mut Function,
    graph: &CallGraph,
    bodies: &Bodies,
    absorbed: &mut Table<Symbol, bool>,
) {
    let mut size = function.size();
    let stays_small =
        size <= SMALL && graph.known_calls(function.symbol).is_some_and(|calls| calls > 1);
    let mut slot_bytes =
        if graph.is_recursive(function.symbol) { LARGEST_FRAME } else { MOST_SLOT_BYTES };
    let changed = splice_calls(function, true, |function, block, call| {
        let symbol =
            function.direct_callee(call).filter(|&symbol| graph.known_calls(symbol) == Some(1))?;
        let callee = bodies[symbol].as_ref().filter(|_| !absorbed[symbol])?;
        if size + callee.size() > if stays_small { SMALL } else { LARGEST_CALLER }
            || !can_splice(function, call, callee)
            || is_cold(function, block)
        {
            return None;
        }
        slot_bytes = slot_bytes.checked_sub(frame_size(callee))?;
        size += callee.size();
        absorbed[symbol] = true;
        Some(callee)
    });
    if changed {
        function.remove_unreachable_blocks();
    }
}
