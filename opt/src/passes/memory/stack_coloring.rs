//! Stack slot coloring: merges slots that are never live at the same time, to shrink the frame.
//!
//! The blocks are sorted topologically, with each cycle counted as one step. A slot is live from
//! its first use in that order to its last, or to the end if its address escapes. A linear scan
//! over those intervals then gives each slot the storage of one that is no longer live.
//!
//! ```text
//! store a, 1;  x = load a          store a, 1;  x = load a
//! store b, x;  y = load b    =>    store a, x;  y = load a
//! ```
//!
//! It should run late, because alias analysis cannot tell the merged slots apart. It skips
//! functions that call `setjmp` or its like, where control can go back along an edge that the CFG
//! lacks.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use mplc_ir::{Function, Slot, Substitution, Table, Type};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use crate::analysis::Object;
use crate::context::Context;

/// The first and the last step at which a slot is live.
type Interval = (usize, usize);

pub fn run(function: &mut Function, context: &Context) -> bool {
    if function.slots.len() < 2 || context.program.is_resumable(function) {
        return false;
    }
    let mut intervals: Vec<(Interval, Slot)> = intervals(function, context)
        .iter()
        .filter_map(|(slot, &interval)| Some((interval?, slot)))
        .collect();
    intervals.sort_unstable();
    let mut active: BinaryHeap<Reverse<(usize, Slot)>> = BinaryHeap::new();
    // Places that are free again, the largest first.
    let mut free: BinaryHeap<(u64, Slot)> = BinaryHeap::new();
    let mut substitution = Substitution::default();
    for ((first, last), slot) in intervals {
        while let Some(&Reverse((_, place))) = active.peek().filter(|top| top.0.0 < first) {
            active.pop();
            free.push((function.slots[place].size, place));
        }
        let place = free.pop().map_or(slot, |(_, place)| place);
        let (wanted, layout) = (function.slots[slot], &mut function.slots[place]);
        (layout.size, layout.align) =
            (layout.size.max(wanted.size), layout.align.max(wanted.align));
        substitution.replace(function.slot_address(slot), function.slot_address(place));
        active.push(Reverse((last, place)));
    }
    let changed = substitution.apply(function);
    // A place now holds values of different types in turn, which alias classes would take for
    // different memory.
    for value in function.placed().filter(|_| changed).collect::<Vec<_>>() {
        let mut hints = function.hints(value);
        hints.alias_class = None;
        function.set_hints(value, hints);
    }
    changed
}

/// The live interval of each slot that is used.
fn intervals(function: &Function, context: &Context) -> Table<Slot, Option<Interval>> {
    let (aliases, flow) = (context.aliases(function), context.flow(function));
    let order = flow.cfg.order();
    let mut graph = DiGraph::<(), (), usize>::default();
    order.iter().for_each(|_| _ = graph.add_node(()));
    for (rank, &block) in order.iter().enumerate() {
        let targets = flow.cfg.successors(block).iter();
        graph.extend_with_edges(targets.map(|&target| (rank, flow.cfg.rank(target))));
    }
    let mut intervals = Table::filled(function.slots.len(), None);
    let mut step = 0;
    for component in kosaraju_scc(&graph).iter().rev() {
        let is_cycle = component.len() > 1 || graph.contains_edge(component[0], component[0]);
        step += 1;
        for &value in component.iter().flat_map(|node| &function.blocks[order[node.index()]]) {
            step += usize::from(!is_cycle);
            for &pointer in function[value].args.iter().filter(|&&it| function[it].ty == Type::Ptr)
            {
                let object @ Object::Slot(slot) = aliases.object(pointer) else { continue };
                let last = if aliases.is_private(object) { step } else { usize::MAX };
                intervals[slot] = Some((intervals[slot].map_or(step, |(first, _)| first), last));
            }
        }
    }
    intervals
}
