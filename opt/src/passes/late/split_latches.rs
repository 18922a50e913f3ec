//! Lets each path through a loop go back to the header itself, instead of through one latch.
//!
//! Loop passes want a single latch. Once they are done, a latch that does next to nothing only
//! costs a jump on each trip, which is much of the time of an interpreter's loop.

use mplc_ir::{Function, Op};

use crate::context::Context;
use crate::utils::BlockCloner;

/// The most instructions, phis aside, of a latch that is copied.
const LARGEST_LATCH: usize = 3;
/// Each copy searches the phis of the header, so their number is bounded.
const MOST_COPIES: usize = 1000;

pub fn run(function: &mut Function, context: &Context) -> bool {
    let flow = context.flow(function);
    if !flow.has_cycle() {
        return false;
    }
    let mut cloner = BlockCloner::default();
    for (_, found) in flow.loops().iter() {
        let &[latch] = &found.latches[..] else { continue };
        let size = function.blocks[latch].len() - function.phis(latch).len();
        let jumps =
            |function: &Function, block| function[function.terminator(block)].op == Op::Jump;
        if size > LARGEST_LATCH || flow.starts_cycle(latch) || !jumps(function, latch) {
            continue;
        }
        // One predecessor keeps the original.
        for &predecessor in flow.cfg.predecessors(latch)[1..].iter().rev().take(MOST_COPIES) {
            if jumps(function, predecessor) {
                cloner.copy_for(function, latch, predecessor);
            }
        }
    }
    cloner.finish(function, context)
}
