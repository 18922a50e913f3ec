//! Live-range splitting at the prologue, which lets shrink-wrapping succeed.
//!
//! A parameter that lives across a call would get a callee-saved register from the first
//! instruction on. Saving that register takes a frame, so even the paths without a call would need
//! one.
//!
//! This module predicts the result of [`shrink_wrap()`] before allocation, by assuming that only
//! calls need a frame. A value from the frameless blocks is copied where the prologue will be, and
//! the code after that reads the copy. Only the copy then needs a callee-saved register:
//!
//! ```text
//! before:  if n < 2 { return n };           call f;  use n
//! after:   if n < 2 { return n };  n2 = n;  call f;  use n2
//! ```

use mplc_ir::{Function, Op, Value};
use regalloc2::VReg;

use super::Selector;
use super::requests::Point;
use crate::frame::shrink_wrap::{FrameState, shrink_wrap};
use crate::mir::cfg::{MachineBlockId, MachineCfg};
use crate::symbols::Symbols;

/// The most copies of each register class at one prologue.
const COPIES: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Region {
    Frameless,
    /// It is dominated by this block, which is expected to start with the prologue.
    AfterPrologue(MachineBlockId),
    Other,
}

/// The region of each block.
pub fn regions(function: &Function, cfg: &MachineCfg, symbols: &Symbols) -> Vec<Region> {
    let insts = |id: MachineBlockId| match cfg[id].edge_to {
        None => function.blocks[cfg[id].ir_block].iter(),
        Some(_) => [].iter(),
    };
    let calls = |id| insts(id).any(|&value| symbols.is_call(function, value));
    let returns = |id| insts(id).any(|&value| function[value].op == Op::Return);
    let mut regions = vec![Region::Other; cfg.blocks.len()];
    let frame_states = shrink_wrap(cfg, calls, returns);
    if frame_states[0] != FrameState::Frameless || !cfg.ids().any(calls) {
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
    /// The copy of the placed `value` that `block` should read, if a prologue lies between them.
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
