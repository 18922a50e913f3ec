//! Puts first the arm of a branch in a loop that only computes, if the other one writes memory.
//!
//! The back end lets the first arm follow the branch, and jumps to the second. An arm that writes
//! is the less likely (Ball and Larus), and a jump is a smaller part of its time.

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
        let around = flow.loops().innermost(block);
        let is_arm = |arm: Block| {
            around.is_some()
                && flow.loops().innermost(arm) == around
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
