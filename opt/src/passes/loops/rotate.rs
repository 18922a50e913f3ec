//! Loop rotation: moves the exit test from the top of a loop to its bottom.
//!
//! ```text
//! while c { body }    =>    if c { do { body } while c }
//! ```
//!
//! The header is copied in front of the loop as a guard, and the original becomes the latch. Each
//! iteration then takes one branch instead of two. The body is also guaranteed to execute once the
//! loop is entered, which lets LICM hoist its loads.
//!
//! The header must be small and have an exit. A loop whose latch already has one is left alone.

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
        // An edge to a trap is a failed check, and does not count as an exit.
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
