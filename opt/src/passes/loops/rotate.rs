//! Loop rotation: `while c { body }` becomes `if c { do { body } while c }`.
//!
//! The header is copied in front of the loop, which leaves the original as the latch. Each trip
//! then takes one branch instead of two, and the body is sure to run once the loop is entered,
//! which is what lets its loads be hoisted.

use mplc_ir::{Block, Function, Op};

use crate::analysis::loop_predecessor;
use crate::context::Context;
use crate::utils::{BlockCloner, simplify_loops};

/// The most instructions, phis aside, of a header that is copied.
const LARGEST_HEADER: usize = 20;

pub fn run(function: &mut Function, context: &Context) -> bool {
    let changed = simplify_loops(function, context);
    let flow = context.flow(function);
    if !flow.has_cycle() {
        return changed;
    }
    let loops = flow.loops();
    let mut plans = Vec::new();
    for (id, found) in loops.iter() {
        let header = found.header;
        let leaves = |&target: &Block| !loops.contains(id, target);
        // A failed check is no way to end a loop, so a latch with only that exit does not count.
        let ends = |target: &Block| {
            leaves(target) && function[function.terminator(*target)].op != Op::Trap
        };
        if let (Some(preheader), &[a, b]) =
            (loop_predecessor(&flow, found), function.successors(header))
            && (ends(&a) || ends(&b))
            && !function.successors(found.latches[0]).iter().any(ends)
            && function.blocks[header].len() - function.phis(header).len() <= LARGEST_HEADER
        {
            plans.push((preheader, header, if leaves(&a) { b } else { a }));
        }
    }
    let mut cloner = BlockCloner::default();
    for (preheader, header, body) in plans {
        // The new header must not be that of an inner loop as well.
        if flow.cfg.predecessors(body).len() > 1 {
            function.split_edge(header, body);
        }
        cloner.copy_for(function, header, preheader);
    }
    cloner.finish(function, context) || changed
}
