//! Register allocation, by the backtracking allocator of `regalloc2`. This file describes the
//! machine and the function to it.
//!
//! The allocator does not edit the code. It returns a *place*, a register or a spill slot, for each
//! operand, and a list of moves to insert between instructions. Those moves include the ones that
//! eliminate phis. The code must be in SSA form, with its critical edges split.
//!
//! [`copy_propagation`] and [`cold_call_saves`] then edit that result.

pub mod cold_call_saves;
pub mod copy_propagation;

use std::ops::Range;

use regalloc2::checker::Checker;
use regalloc2::{
    Inst, InstRange, MachineEnv, Operand, Output, PRegSet, RegClass, RegallocOptions, VReg,
};

use crate::abi::CALLEE_SAVED;
use crate::encode::Reg;
use crate::mir::cfg::{MachineBlockId, MachineCfg};
use crate::mir::{self, Arg, Kind, to_allocator};

/// The allocator counts spill slots in units of this many bytes.
pub const SPILL_UNIT: u64 = 8;

/// Allocates registers. With `verify`, the allocator's checker proves the result right.
///
/// # Panics
///
/// If the code is malformed or the check fails, either of which is a fault in the compiler.
pub fn allocate(code: &mir::Function, cfg: &MachineCfg, verify: bool) -> Output {
    let general = |keep: fn(&Reg) -> bool| set_of((0..16).map(Reg::general).filter(keep));
    let volatile = general(|reg| *reg != Reg::RSP && !CALLEE_SAVED.contains(reg));
    let mut saved = general(|reg| CALLEE_SAVED.contains(reg));
    if code.has_frame_pointer {
        saved.remove(to_allocator(Reg::RBP));
    }
    let floats = set_of((0..16).map(Reg::xmm));
    let machine = MachineEnv {
        preferred_regs_by_class: [volatile, floats, PRegSet::empty()],
        non_preferred_regs_by_class: [saved, PRegSet::empty(), PRegSet::empty()],
        scratch_by_class: [None; 3],
        fixed_stack_slots: Vec::new(),
    };
    let mut caller_saved = volatile;
    caller_saved.union_from(floats);
    let view = View { code, cfg, caller_saved };
    let options = RegallocOptions { validate_ssa: verify, ..RegallocOptions::default() };
    let output = regalloc2::run(&view, &machine, &options).expect("selected code can be allocated");
    if verify {
        let mut checker = Checker::new(&view, &machine);
        checker.prepare(&output);
        checker.run().expect("the allocation keeps every value");
    }
    output
}

/// The range of `allocation.edits` that holds the moves inside one block.
pub fn moves_in(body: &mir::Body, allocation: &Output) -> Range<usize> {
    let before = |inst| allocation.edits.partition_point(|(at, _)| at.inst().index() < inst);
    before(body.insts.start)..before(body.insts.end)
}

/// The size of a spill slot in units of [`SPILL_UNIT`], which is also its alignment.
pub fn spill_units(code: &mir::Function, class: RegClass) -> usize {
    match class {
        RegClass::Float if code.has_ymm => 4,
        RegClass::Float if code.has_vectors => 2,
        _ => 1,
    }
}

fn set_of(registers: impl Iterator<Item = Reg>) -> PRegSet {
    registers.map(to_allocator).fold(PRegSet::empty(), PRegSet::with)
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
        if inst.kind != Kind::CALL || inst.preserves_registers {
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
