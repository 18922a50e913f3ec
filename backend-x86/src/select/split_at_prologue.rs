//! Keeps the paths that return without a call out of the callee-saved registers.
//!
//! A parameter that lives across a call would get such a register from the first instruction on,
//! and every path would need the frame. So the blocks on call-free paths to a return count as
//! *early*, and a block that leaves them is a *gate*. Code behind a gate reads a copy of each early
//! value, made at the gate:
//!
//! ```text
//! if n < 2 { return n };  n2 = n;  call f;  use n2
//! ```

use mplc_ir::{Function, Op, Value};
use regalloc2::VReg;

use super::Selector;
use super::split_at_loops::Point;
use crate::frame::shrink_wrap::{FrameState, shrink_wrap};
use crate::mir::cfg::{MachineBlockId, MachineCfg};

/// The most copies of each class at one gate.
const COPIES: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Region {
    Frameless,
    /// Every path to it leaves the early blocks through this gate.
    AfterPrologue(MachineBlockId),
    Other,
}

/// The region of each block.
pub fn regions(function: &Function, cfg: &MachineCfg) -> Vec<Region> {
    let has = |op, id: MachineBlockId| {
        let insts = &function.blocks[cfg[id].ir_block];
        cfg[id].edge_to.is_none() && insts.iter().any(|&value| function[value].op == op)
    };
    let mut regions = vec![Region::Other; cfg.blocks.len()];
    let frame_states = shrink_wrap(cfg, |id| has(Op::Call, id), |id| has(Op::Return, id));
    if frame_states[0] != FrameState::Frameless || !cfg.ids().any(|id| has(Op::Call, id)) {
        return regions;
    }
    let prologues: Vec<_> =
        cfg.ids().filter(|id| frame_states[id.index()] == FrameState::Prologue).collect();
    for id in cfg.ids() {
        regions[id.index()] = match frame_states[id.index()] {
            FrameState::Frameless => Region::Frameless,
            _ => match prologues.iter().find(|&&prologue| cfg.dominates(prologue, id)) {
                Some(&prologue) => Region::AfterPrologue(prologue),
                None => Region::Other,
            },
        };
    }
    regions
}

impl Selector<'_> {
    /// The copy of the placed `value` that `block` should read, if it lies behind a gate.
    pub(super) fn prologue_copy(&mut self, value: Value, block: MachineBlockId) -> Option<VReg> {
        let (Region::AfterPrologue(prologue), info) =
            (self.regions[block.index()], self.infos[value])
        else {
            return None;
        };
        let is_from_frameless = self.regions[info.block as usize] == Region::Frameless;
        let may_meet_call = info.spans_call || self.cfg[block].in_loop.is_some();
        (is_from_frameless && may_meet_call)
            .then(|| self.request(Point::Start(prologue), value, COPIES))?
    }
}
