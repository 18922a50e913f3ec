//! Tail duplication of loop latches: lets each path through a loop jump back to the header itself.
//!
//! Loop passes want a single latch. Once they are done, a latch that does almost nothing only costs
//! a jump in each iteration, which is much of the time of an interpreter's loop.
//!
//! ```text
//! a:      jump latch                       a:  i1 = add i, 1;  jump head
//! b:      jump latch                 =>    b:  i2 = add i, 1;  jump head
//! latch:  i1 = add i, 1;  jump head
//! ```
//!
//! The latch must be small and end in a jump. The pass undoes the canonical loop form, so it
//! belongs after the loop passes.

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
    for (_, natural_loop) in flow.loops().iter() {
        let &[latch] = &natural_loop.latches[..] else { continue };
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
