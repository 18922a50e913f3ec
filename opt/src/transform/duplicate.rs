//! Copies blocks within a function, for jump threading, loop rotation and unrolling.
//!
//! An instruction and its copies are assignments to one variable. Copies keep the operands of
//! their originals, and the function is not in SSA form again until [`Duplicator::finish`] has
//! given each use the assignment that reaches it. One repair serves any number of copies.

use mplc_ir::{Block, Function, Inst, Op, Type};

use super::{Role, Variables};
use crate::context::Context;

/// The copies made so far.
#[derive(Default)]
pub struct Duplicator {
    variables: Variables,
    copied: bool,
}

impl Duplicator {
    /// Makes `predecessor` go to a copy of `block` that is its own, and returns the copy.
    pub fn copy_for(&mut self, function: &mut Function, block: Block, predecessor: Block) -> Block {
        self.copied = true;
        let copy = function.add_block();
        for index in 0..function.blocks[block].len() {
            let original = function.blocks[block][index];
            let inst = &mut function[original];
            let inst = match inst.op {
                Op::Phi => {
                    let operand = inst.remove_incoming(predecessor);
                    Inst::phi(inst.ty, operand.map(|value| (predecessor, value)), inst.pos)
                }
                _ => inst.clone(),
            };
            let ty = inst.ty;
            let value = function.append(copy, inst);
            if ty != Type::Void {
                let role = self
                    .variables
                    .role(original)
                    .unwrap_or_else(|| Role::Defines(self.variables.add(ty)));
                self.variables.set_role(original, role);
                self.variables.set_role(value, role);
            }
        }
        function.retarget(predecessor, block, copy);
        for target in function.distinct_successors(copy) {
            function.edit_phis(target, |phi| {
                if let Some(value) = phi.incoming_from(block) {
                    phi.add_incoming(copy, value);
                }
            });
        }
        copy
    }

    /// Restores SSA form, and tells whether anything was copied.
    pub fn finish(self, function: &mut Function, context: &Context) -> bool {
        if !self.variables.is_empty() {
            context.prune(function);
            let flow = context.flow(function);
            self.variables.into_ssa(function, &flow);
        }
        self.copied
    }
}
