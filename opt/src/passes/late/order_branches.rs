//! Static branch prediction by the store heuristic (Ball and Larus): in a loop, puts the arm that
//! only computes before the arm that writes memory.
//!
//! The back end lets the first arm fall through, and jumps to the second. An arm that writes is the
//! less likely one, and a taken jump is a smaller part of its time.
//!
//! ```text
//! branch a < b, writes, computes    =>    branch b <= a, computes, writes
//! ```
//!
//! Both arms must be single blocks of the same loop that go on to the same place, and the condition
//! must be a comparison that can be inverted.

use mplc_ir::{Block, Effect, Function, Inst, Type};

use crate::analysis::Comparison;
use crate::context::Context;
use crate::utils::insert_before_terminator;

pub fn run(function: &mut Function, context: &Context) -> bool {
    let flow = context.flow(function);
    if !flow.has_cycle() {
        return false;
    }
    let mut changed = false;
    for &block in flow.cfg.order() {
        let &[first, second] = flow.cfg.successors(block) else { continue };
        let innermost = flow.loops().innermost(block);
        let is_arm = |arm: Block| {
            innermost.is_some()
                && flow.loops().innermost(arm) == innermost
                && flow.cfg.predecessors(arm).len() == 1
        };
        let writes = |arm: Block| {
            function.blocks[arm].iter().any(|&it| function[it].op.effect() == Effect::Writes)
        };
        let rejoin = || flow.cfg.successors(first) == flow.cfg.successors(second);
        if is_arm(first)
            && is_arm(second)
            && rejoin()
            && writes(first)
            && !writes(second)
            && let Some(Comparison { op, left, right }) =
                Comparison::on_edge(function, block, second)
            && function.successors(block) == [first, second]
        {
            let branch = function.terminator(block);
            let opposite = Inst::new(op, Type::I1, &[left, right], function[branch].pos);
            function[branch].args[0] = insert_before_terminator(function, block, opposite);
            function[branch].blocks_mut().swap(0, 1);
            changed = true;
        }
    }
    changed
}
