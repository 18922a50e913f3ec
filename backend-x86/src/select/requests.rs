//! Requests for a register that is loaded ahead of its users: a constant before a loop, or a copy
//! for [`split_at_prologue`](super::split_at_prologue).
//!
//! Selection runs backwards, so a user first *requests* the value at a [`Point`], and the code for it
//! is emitted when selection gets there.

use mplc_ir::analysis::LoopId;
use mplc_ir::{Function, Table, Value};
use regalloc2::VReg;
use rustc_hash::FxHashMap;

use super::Selector;
use super::value_info::class_of;
use crate::mir::cfg::{LoopSpan, MachineBlockId, MachineCfg};
use crate::mir::{Arg, Kind};
use crate::symbols::Symbols;

/// The end of a preheader, or the start of a block with the prologue.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Point {
    End(MachineBlockId),
    Start(MachineBlockId),
}

pub struct Requests {
    /// The preheader of each innermost loop that makes no call, but on cold paths.
    preheaders: Table<LoopId, Option<MachineBlockId>>,
    /// The values that each point has to put in registers.
    pending: FxHashMap<Point, Vec<(Value, VReg)>>,
}

impl Requests {
    pub fn new(function: &Function, cfg: &MachineCfg, symbols: &Symbols) -> Self {
        let mut makes_call = Table::filled(cfg.loops.len(), false);
        for block in cfg.blocks.iter().filter(|block| block.edge_to.is_none() && !block.is_cold) {
            if let Some(id) = block.in_loop {
                makes_call[id] |=
                    function.blocks[block.ir_block].iter().any(|&v| symbols.is_call(function, v));
            }
        }
        let preheader = |(id, span): (LoopId, &LoopSpan)| {
            let predecessors = cfg.blocks[span.blocks.start].predecessors.iter().copied();
            let mut entries = predecessors.filter(|from| !span.blocks.contains(&from.index()));
            entries
                .next()
                .filter(|_| entries.next().is_none() && !span.has_inner_loop && !makes_call[id])
        };
        Self {
            preheaders: cfg.loops.iter().map(preheader).collect(),
            pending: FxHashMap::default(),
        }
    }
}

impl Selector<'_> {
    /// Requests `value` in a register of its own at the end of the current loop's preheader. It
    /// fails if the loop has none, or already has `limit` such registers of that class.
    pub(super) fn before_loop(&mut self, value: Value, limit: usize) -> Option<VReg> {
        let preheader = self.requests.preheaders[self.cfg[self.block].in_loop?]?;
        self.request(Point::End(preheader), value, limit)
    }

    pub(super) fn request(&mut self, point: Point, value: Value, limit: usize) -> Option<VReg> {
        let granted = self.requests.pending.get(&point).map_or(&[][..], Vec::as_slice);
        if let Some(&(_, reg)) = granted.iter().find(|&&(other, _)| other == value) {
            return Some(reg);
        }
        let class = class_of(self.ty(value));
        if granted.iter().filter(|(_, reg)| reg.class() == class).count() >= limit {
            return None;
        }
        let reg = self.temporary(class);
        self.requests.pending.entry(point).or_default().push((value, reg));
        Some(reg)
    }

    /// Emits the constants and copies that have been requested of `point`.
    pub(super) fn serve_requests(&mut self, point: Point) {
        for (value, to) in self.requests.pending.remove(&point).unwrap_or_default() {
            match self.infos[value].register {
                None => self.materialize(value, to),
                Some(from) => {
                    self.code.push(Kind::Copy, &[Arg::Def(to), Arg::Any(from)], self.root)
                }
            }
        }
    }
}
