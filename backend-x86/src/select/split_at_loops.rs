//! Live-range splitting at loop boundaries, for innermost loops that make no call.
//!
//! The allocator coalesces a value with the phis that it flows into. If any of them lives across a
//! call, they all need one of the few callee-saved registers, and for floats there are none. The
//! value would then be spilled inside the loop because of a call outside it. So such a value is
//! copied where it enters or leaves the loop, and the loop's own version can take any register:
//!
//! ```text
//! before:  call f;           loop { sum = sum + k  };               call g;  use sum,  k
//! after:   call f;  k2 = k;  loop { sum = sum + k2 };  sum2 = sum;  call g;  use sum2, k
//! ```
//!
//! Selection runs backwards, so a user first *requests* a copy at a [`Point`], and the copy is
//! emitted when selection gets there. Hoisted constants and the copies of
//! [`split_at_prologue`](super::split_at_prologue) use the same requests.

use mplc_ir::analysis::LoopId;
use mplc_ir::{Function, Table, Value};
use regalloc2::VReg;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Selector;
use super::value_info::class_of;
use crate::mir::cfg::{LoopSpan, MachineBlockId, MachineCfg};
use crate::mir::{Arg, Kind};
use crate::symbols::Symbols;

/// The most registers of one class that are requested at one boundary.
const COPIES: usize = 8;
/// How many of a loop's exits get copies.
const EXITS: usize = 4;

/// The preheader and exits of an innermost loop without calls. It is empty for any other loop.
#[derive(Default)]
struct Boundary {
    preheader: Option<MachineBlockId>,
    /// Only the exits whose one predecessor is in the loop.
    exits: SmallVec<[MachineBlockId; EXITS]>,
    parent_makes_call: bool,
}

/// Where copies go: the end of a preheader, or the start of an exit or of a block with the
/// prologue.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Point {
    End(MachineBlockId),
    Start(MachineBlockId),
}

pub struct Boundaries {
    loops: Table<LoopId, Boundary>,
    /// The values that each point has to put in registers.
    requests: FxHashMap<Point, Vec<(Value, VReg)>>,
}

impl Boundaries {
    pub fn new(function: &Function, cfg: &MachineCfg, symbols: &Symbols) -> Self {
        let mut makes_call = Table::filled(cfg.loops.len(), false);
        for block in cfg.blocks.iter().filter(|block| block.edge_to.is_none() && !block.is_cold) {
            if let Some(id) = block.in_loop {
                makes_call[id] |=
                    function.blocks[block.ir_block].iter().any(|&v| symbols.is_call(function, v));
            }
        }
        for (id, span) in cfg.loops.iter() {
            if let Some(parent) = span.parent {
                makes_call[parent] |= makes_call[id];
            }
        }
        let boundary = |(id, span): (LoopId, &LoopSpan)| {
            if span.has_inner_loop || makes_call[id] {
                return Boundary::default();
            }
            Boundary::new(cfg, span, span.parent.is_some_and(|parent| makes_call[parent]))
        };
        Self { loops: cfg.loops.iter().map(boundary).collect(), requests: FxHashMap::default() }
    }
}

impl Boundary {
    fn new(cfg: &MachineCfg, span: &LoopSpan, parent_makes_call: bool) -> Self {
        let is_outside = |block: &MachineBlockId| !span.blocks.contains(&block.index());
        let blocks = &cfg.blocks[span.blocks.clone()];
        let mut entries = blocks[0].predecessors.iter().copied().filter(is_outside);
        let preheader = entries.next().filter(|_| entries.next().is_none());
        let exits = blocks.iter().flat_map(|block| &block.successors).copied().filter(is_outside);
        let exits = exits.filter(|&exit| cfg[exit].predecessors.len() == 1 && !cfg[exit].is_cold);
        Self { preheader, exits: exits.take(EXITS).collect(), parent_makes_call }
    }
}

impl Selector<'_> {
    /// Requests `value` in a register of its own at the end of the current loop's preheader. It
    /// fails if the loop has no boundary, or already has `limit` such registers of that class.
    pub(super) fn before_loop(&mut self, value: Value, limit: usize) -> Option<VReg> {
        let preheader = self.boundaries.loops[self.cfg[self.block].in_loop?].preheader?;
        self.request(Point::End(preheader), value, limit)
    }

    /// If the live range of the placed `value` is split, the copy that the current block should
    /// read.
    pub(super) fn split_copy(&mut self, value: Value) -> Option<VReg> {
        let copy = self.entry_copy(value).or_else(|| self.exit_copy(value));
        copy.or_else(|| self.prologue_copy(value, self.block))
    }

    fn entry_copy(&mut self, value: Value) -> Option<VReg> {
        let (id, info) = (self.cfg[self.block].in_loop?, self.infos[value]);
        let outlives_iteration = info.in_loop != self.cfg.loops[id].parent;
        let meets_call =
            info.spans_call || (self.boundaries.loops[id].parent_makes_call && outlives_iteration);
        (info.in_loop != Some(id) && meets_call).then(|| self.before_loop(value, COPIES))?
    }

    fn exit_copy(&mut self, value: Value) -> Option<VReg> {
        let (cfg, info) = (self.cfg, self.infos[value]);
        let boundary = &self.boundaries.loops[info.in_loop?];
        let leads_here = |&exit: &MachineBlockId| cfg.dominates(exit, self.block);
        let meets_call = info.spans_call || (boundary.parent_makes_call && info.feeds_phi);
        let exit = boundary.exits.iter().copied().find(leads_here).filter(|_| meets_call)?;
        self.request(Point::Start(exit), value, COPIES)
    }

    /// The register in which the current block passes `value` to a phi.
    pub(super) fn phi_operand(&mut self, value: Value) -> VReg {
        let (reg, info) = (self.reg(value), self.infos[value]);
        let entered = self.cfg[self.cfg[self.block].successors[0]].in_loop;
        let boundary = entered.map(|id| &self.boundaries.loops[id]);
        let needs_copy = boundary.is_some_and(|boundary| {
            boundary.preheader == Some(self.block)
                && (info.spans_call || boundary.parent_makes_call)
        });
        if needs_copy && info.register.is_some() { self.copied(reg) } else { reg }
    }

    /// A new register with the same contents.
    pub(super) fn copied(&mut self, reg: VReg) -> VReg {
        let copy = self.temporary(reg.class());
        self.copy_whole(copy, reg);
        copy
    }

    pub(super) fn request(&mut self, point: Point, value: Value, limit: usize) -> Option<VReg> {
        let granted = self.boundaries.requests.get(&point).map_or(&[][..], Vec::as_slice);
        if let Some(&(_, reg)) = granted.iter().find(|&&(other, _)| other == value) {
            return Some(reg);
        }
        let class = class_of(self.ty(value));
        if granted.iter().filter(|(_, reg)| reg.class() == class).count() >= limit {
            return None;
        }
        let reg = self.temporary(class);
        self.boundaries.requests.entry(point).or_default().push((value, reg));
        Some(reg)
    }

    /// Emits the constants and copies that have been requested of `point`.
    pub(super) fn serve_requests(&mut self, point: Point) {
        for (value, to) in self.boundaries.requests.remove(&point).unwrap_or_default() {
            match (self.infos[value].register, point) {
                (None, _) => self.materialize(value, to),
                (Some(from), Point::Start(_)) => self.copy_whole(to, from),
                (Some(from), Point::End(block)) => {
                    let copy = self.exit_copy(value).or_else(|| self.prologue_copy(value, block));
                    let from = copy.unwrap_or(from);
                    self.copy_whole(to, from);
                }
            }
        }
    }

    fn copy_whole(&mut self, to: VReg, from: VReg) {
        self.code.push(Kind::Copy, &[Arg::Def(to), Arg::Any(from)], self.root);
    }
}
