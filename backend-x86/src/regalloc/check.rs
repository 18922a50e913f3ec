//! Checks an allocation with the symbolic checker of `regalloc2`.
//!
//! The checker knows nothing of how the allocation was found. It follows which virtual registers
//! each place holds, through every move and along every path, and confirms that each operand finds
//! its value in a place that its constraint allows.

use regalloc2::checker::Checker;
use regalloc2::{Inst, InstRange, MachineEnv, Operand, Output, PRegSet, RegClass, VReg};

use super::registers::RegisterSet;
use super::spill_units;
use crate::mir::cfg::{MachineBlockId, MachineCfg};
use crate::mir::{self, Arg, Kind, to_allocator};

/// # Panics
///
/// If the code is not in SSA form or the allocation is wrong. Either is a fault in the compiler.
pub fn check(code: &mir::Function, cfg: &MachineCfg, allocation: &Output) {
    let of_class = |class| RegisterSet::allocatable(code, class).physical(class);
    let classes = [of_class(RegClass::Int), of_class(RegClass::Float), PRegSet::empty()];
    let machine = MachineEnv {
        preferred_regs_by_class: classes,
        non_preferred_regs_by_class: [PRegSet::empty(); 3],
        scratch_by_class: [None; 3],
        fixed_stack_slots: Vec::new(),
    };
    let mut caller_saved = RegisterSet::caller_saved(RegClass::Int).physical(RegClass::Int);
    caller_saved.union_from(of_class(RegClass::Float));
    let view = View { code, cfg, caller_saved };
    let mut checker = Checker::new(&view, &machine);
    checker.prepare(allocation);
    checker.run().expect("the allocation keeps every value");
}

struct View<'a> {
    code: &'a mir::Function,
    cfg: &'a MachineCfg,
    caller_saved: PRegSet,
}

impl regalloc2::Function for View<'_> {
    fn num_insts(&self) -> usize {
        self.code.insts.len()
    }

    fn num_blocks(&self) -> usize {
        self.cfg.blocks.len()
    }

    fn num_vregs(&self) -> usize {
        self.code.register_count
    }

    fn entry_block(&self) -> MachineBlockId {
        MachineBlockId::new(0)
    }

    fn block_insns(&self, block: MachineBlockId) -> InstRange {
        let insts = &self.code.bodies[block.index()].insts;
        InstRange::new(Inst::new(insts.start), Inst::new(insts.end))
    }

    fn block_succs(&self, block: MachineBlockId) -> &[MachineBlockId] {
        &self.cfg[block].successors
    }

    fn block_preds(&self, block: MachineBlockId) -> &[MachineBlockId] {
        &self.cfg[block].predecessors
    }

    fn block_params(&self, block: MachineBlockId) -> &[VReg] {
        &self.code.bodies[block.index()].params
    }

    fn is_block_cold(&self, block: MachineBlockId) -> bool {
        self.cfg[block].is_cold
    }

    fn is_ret(&self, inst: Inst) -> bool {
        matches!(self.code.insts[inst.index()].kind, Kind::Return | Kind::TailCall | Kind::Trap)
    }

    fn is_branch(&self, inst: Inst) -> bool {
        matches!(self.code.insts[inst.index()].kind, Kind::Jump | Kind::Branch(_) | Kind::Switch)
    }

    fn branch_blockparams(&self, block: MachineBlockId, _: Inst, _successor: usize) -> &[VReg] {
        &self.code.bodies[block.index()].jump_args
    }

    fn inst_operands(&self, inst: Inst) -> &[Operand] {
        self.code.operands(&self.code.insts[inst.index()])
    }

    fn inst_clobbers(&self, inst: Inst) -> PRegSet {
        let inst = &self.code.insts[inst.index()];
        if inst.kind != Kind::CALL {
            return PRegSet::empty();
        }
        let mut clobbers = self.caller_saved;
        for arg in self.code.args(inst) {
            if let Arg::Out(_, result) = *arg {
                clobbers.remove(to_allocator(result));
            }
        }
        clobbers
    }

    fn spillslot_size(&self, class: RegClass) -> usize {
        spill_units(self.code, class)
    }
}
