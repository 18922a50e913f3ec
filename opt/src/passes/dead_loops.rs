//! Removes a loop that has no effect, whose values are not used after it, and that surely ends.
//!
//! It surely ends if its latch goes on only while a counter of step 1 or -1 is unequal to, or
//! strictly on one side of, an invariant value: even a counter that wraps comes to that value.

use mplc_ir::analysis::LoopId;
use mplc_ir::{Block, Function, Op, Table, Value};

use crate::analysis::{Comparison, Counter, Users, entry_of, homes};
use crate::context::{Context, Flow};

pub fn run(function: &mut Function, context: &Context) -> bool {
    let flow = context.flow(function);
    if !flow.has_cycle() {
        return false;
    }
    let (homes, users, loops) = (homes(function), Users::new(function), flow.loops());
    let mut exits = Vec::new();
    for (id, found) in loops.iter() {
        let is_inside = |&value: &Value| homes[value].is_some_and(|home| loops.contains(id, home));
        let is_idle = |&value: &Value| {
            let is_jump = matches!(function[value].op, Op::Jump | Op::Branch);
            is_jump
                || (context.program.is_removable(function, value)
                    && users.of(value).iter().all(is_inside))
        };
        let is_plain = |&block: &Block| {
            (block == found.header || !flow.starts_cycle(block))
                && function.blocks[block].iter().all(is_idle)
        };
        let latch = found.latches[0];
        if entry_of(&flow, found).is_some()
            && found.blocks.iter().all(is_plain)
            && ends(function, &flow, &homes, id)
        {
            let exit =
                function.successors(latch).iter().find(|&&target| !loops.contains(id, target));
            let mut others = found
                .blocks
                .iter()
                .filter(|&&block| block != latch)
                .flat_map(|&block| function.successors(block));
            if let Some(&exit) = exit.filter(|_| others.all(|&to| loops.contains(id, to))) {
                context.remark_on_loop(function, found, || "removed a loop with no effect".into());
                exits.push((latch, exit));
            }
        }
    }
    // What is left is one trip, for dead code elimination to remove.
    exits.iter().for_each(|&(latch, exit)| function.keep_only_edge(latch, exit));
    !exits.is_empty()
}

fn ends(function: &Function, flow: &Flow, homes: &Table<Value, Option<Block>>, id: LoopId) -> bool {
    let (header, latch) = (flow.loops()[id].header, flow.loops()[id].latches[0]);
    let Some(Comparison { op: Op::Ne | Op::SLt | Op::ULt, left, right }) =
        Comparison::on_edge(function, latch, header)
    else {
        return false;
    };
    let is_invariant =
        |value: Value| homes[value].is_none_or(|home| !flow.loops().contains(id, home));
    let mut counters =
        function.phis(header).iter().filter_map(|&phi| Counter::new(function, phi, latch));
    counters.any(|counter| {
        let tests =
            |value, limit| (value == counter.phi || value == counter.next) && is_invariant(limit);
        matches!(counter.step, 1 | -1) && (tests(left, right) || tests(right, left))
    })
}
