//! Selects terminators: jumps, branches, switches and traps. Emission turns them into real jumps,
//! once the order of the blocks is known.

use mplc_ir::Op;
use regalloc2::RegClass;

use super::Selector;
use crate::mir::{Arg, Kind};

impl Selector<'_> {
    pub(super) fn terminator(&mut self) {
        let root = self.root;
        if self.cfg[self.block].successors.len() == 1 {
            return self.jump();
        }
        match self.function[root].op {
            Op::Branch => {
                let comparison = self.condition(self.function[root].args[0]);
                self.set_flags(&comparison);
                self.code.push(Kind::Branch(comparison.test), &[], root);
            }
            Op::Switch => {
                let [index] = self.operands(root);
                let width = Arg::Imm(self.significant_bits(index).into());
                let index = Arg::Use(self.extended(index, false));
                let table = Arg::Scratch(self.temporary(RegClass::Int));
                self.code.push(Kind::Switch, &[index, table, width], root);
            }
            Op::Return => self.ret(root),
            _ => self.code.push(Kind::Trap, &[], root),
        }
    }

    /// Ends a block that has one successor, and records the values that it passes to that one's
    /// phis.
    fn jump(&mut self) {
        let values = std::mem::take(&mut self.infos.jump_args[self.block.index()]);
        let registers = values.into_iter().map(|value| self.reg(value)).collect();
        self.code.bodies[self.block.index()].jump_args = registers;
        self.code.push(Kind::Jump, &[], self.root);
    }
}
