//! The machine control-flow graph: its blocks, critical edge splitting, and the block order that
//! selection and register allocation use.
//!
//! There is a machine block for each reachable IR block. There is also an *edge block* for each
//! edge from a branch to a block with several predecessors or with phis, so that the allocator has
//! a place for the moves on that edge.
//!
//! The order is reverse postorder with two changes: each loop is contiguous, and blocks from which
//! every path traps come last. A block always comes after its dominators.
//!
//! ```text
//! entry, [header, body, latch, latch->header], latch->exit, exit, failure
//! ```
//!
//! Cold blocks are marked here too, by static heuristics. The order in the object file is chosen
//! later, by block placement.

use std::ops::Range;

use mplc_ir::analysis::{Cfg, Dominators, LoopId, Loops};
use mplc_ir::{Block, Effect, Function, Op, Table};
pub use regalloc2::Block as MachineBlockId;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{frequency, hinted_cold};
use crate::symbols::Symbols;

/// The most blocks on a path that [`Placer::cold_call_path`] takes to be cold.
const COLD_PATH_BLOCKS: usize = 4;

/// A machine basic block: either an IR block or a split edge.
pub struct MachineBlock {
    /// The IR block. For an edge block, the source of the edge.
    pub ir_block: Block,
    /// For an edge block, the target of the edge.
    pub edge_to: Option<Block>,
    /// Without duplicates, in the order of the terminator's targets.
    pub successors: SmallVec<[MachineBlockId; 4]>,
    pub predecessors: SmallVec<[MachineBlockId; 4]>,
    /// The innermost loop that it lies in.
    pub in_loop: Option<LoopId>,
    /// Whether it is expected to run seldom: it leads only to traps, is on a loop's cold path, or
    /// the source [says so](hinted_cold).
    pub is_cold: bool,
    /// How often it is [expected](frequency) to run in one call of the function.
    pub frequency: f32,
    /// For each successor, the chance that it comes next.
    pub probabilities: SmallVec<[f32; 4]>,
}

impl MachineBlock {
    /// Whether it is on a cold path inside a loop.
    pub fn is_cold_in_loop(&self) -> bool {
        self.is_cold && self.in_loop.is_some()
    }
}

/// The blocks of one loop. The first is its header.
#[derive(Clone, Default)]
pub struct LoopSpan {
    pub blocks: Range<usize>,
    pub parent: Option<LoopId>,
    pub has_inner_loop: bool,
}

/// The control flow of a machine function. A [`MachineBlockId`] is a position in `blocks`.
pub struct MachineCfg {
    pub blocks: Vec<MachineBlock>,
    /// Inner loops come before those around them.
    pub loops: Table<LoopId, LoopSpan>,
    pub dominators: Dominators,
    /// Whether a call can return a second time. The frame then has to outlive every later call,
    /// and no call can be trusted to keep registers.
    pub is_resumable: bool,
    by_ir_block: Table<Block, MachineBlockId>,
    edges: FxHashMap<(Block, Block), MachineBlockId>,
}

impl MachineCfg {
    pub fn new(function: &Function, symbols: &Symbols, is_resumable: bool) -> Self {
        let ir_cfg = Cfg::new(function);
        let dominators = Dominators::new(&ir_cfg);
        let loops = Loops::new(&ir_cfg, &dominators);
        let cfg = MachineCfg {
            blocks: Vec::with_capacity(2 * ir_cfg.order().len()),
            loops: loops.iter().map(|_| LoopSpan::default()).collect(),
            dominators,
            is_resumable,
            by_ir_block: Table::filled(ir_cfg.block_count(), MachineBlockId::invalid()),
            edges: FxHashMap::default(),
        };
        let cold = cold_blocks(function, &ir_cfg);
        let mut placer = Placer { function, symbols, ir_cfg: &ir_cfg, loops: &loops, cold, cfg };
        placer.place_all();
        placer.cfg.connect(&ir_cfg);
        if !is_resumable {
            hinted_cold::mark(&mut placer.cfg, function, symbols);
            placer.mark_cold_paths_in_loops();
        }
        frequency::estimate(&mut placer.cfg, function, symbols);
        placer.cfg
    }

    pub fn ids(&self) -> impl DoubleEndedIterator<Item = MachineBlockId> + use<> {
        (0..self.blocks.len()).map(MachineBlockId::new)
    }

    /// The successor of `from` on the edge to `to`: the edge block if there is one, or else `to`.
    pub fn first_on_edge(&self, from: Block, to: Block) -> MachineBlockId {
        self.edges.get(&(from, to)).copied().unwrap_or(self.by_ir_block[to])
    }

    /// The predecessor of `to` on the edge from `from`: the edge block if there is one, or else
    /// `from`. It is `None` if `from` is unreachable.
    pub fn last_on_edge(&self, from: Block, to: Block) -> Option<MachineBlockId> {
        let block = self.edges.get(&(from, to)).copied().unwrap_or(self.by_ir_block[from]);
        block.is_valid().then_some(block)
    }

    /// Whether `first` dominates `block`. An edge block is taken to dominate only itself.
    pub fn dominates(&self, first: MachineBlockId, block: MachineBlockId) -> bool {
        first == block
            || (self[first].edge_to.is_none()
                && self.dominators.dominates(self[first].ir_block, self[block].ir_block))
    }

    fn connect(&mut self, ir_cfg: &Cfg) {
        for id in self.ids() {
            let MachineBlock { ir_block, edge_to, .. } = self[id];
            let successors: SmallVec<[MachineBlockId; 4]> = match edge_to {
                Some(to) => SmallVec::from_slice(&[self.by_ir_block[to]]),
                None => ir_cfg
                    .successors(ir_block)
                    .iter()
                    .map(|&to| self.first_on_edge(ir_block, to))
                    .collect(),
            };
            for successor in &successors {
                self.blocks[successor.index()].predecessors.push(id);
            }
            self.blocks[id.index()].successors = successors;
        }
    }
}

impl std::ops::Index<MachineBlockId> for MachineCfg {
    type Output = MachineBlock;

    fn index(&self, id: MachineBlockId) -> &MachineBlock {
        &self.blocks[id.index()]
    }
}

/// Finds the blocks from which every path traps. A loop is never cold, nor is a block that leads to
/// one, because a program's main loop may well be followed by a call of `exit` and a trap.
fn cold_blocks(function: &Function, ir_cfg: &Cfg) -> Table<Block, bool> {
    let mut cold = Table::filled(ir_cfg.block_count(), false);
    for &ir_block in ir_cfg.order().iter().rev() {
        cold[ir_block] = function[function.terminator(ir_block)].op != Op::Return
            && ir_cfg.successors(ir_block).iter().all(|&successor| cold[successor]);
    }
    cold
}

#[derive(Clone, Copy)]
enum Step {
    Block(Block),
    OpenLoop(LoopId),
    CloseLoop(LoopId),
}

struct Placer<'a> {
    function: &'a Function,
    symbols: &'a Symbols,
    ir_cfg: &'a Cfg,
    loops: &'a Loops,
    cold: Table<Block, bool>,
    cfg: MachineCfg,
}

impl Placer<'_> {
    fn mark_cold_paths_in_loops(&mut self) {
        for &first in self.ir_cfg.order().iter().filter(|&&b| self.loops.innermost(b).is_some()) {
            let division = self.is_fallback_division(first).then_some(first);
            for ir_block in
                self.cold_call_path(first).unwrap_or_default().into_iter().chain(division)
            {
                let block = self.cfg.by_ir_block[ir_block];
                for next in self.cfg[block].successors.clone() {
                    self.cfg.blocks[next.index()].is_cold |= self.cfg[next].edge_to.is_some();
                }
                self.cfg.blocks[block.index()].is_cold = true;
            }
        }
    }

    /// Whether `ir_block` is a lone division that the loop can bypass. Such a block is usually the
    /// fallback for operands that a faster sequence cannot take. Even if it runs often, the two
    /// extra jumps cost little beside the division.
    fn is_fallback_division(&self, ir_block: Block) -> bool {
        let (function, ir_cfg) = (self.function, self.ir_cfg);
        let (&[division, _], &[join]) =
            (&function.blocks[ir_block][..], ir_cfg.successors(ir_block))
        else {
            return false;
        };
        function[division].op.effect() == Effect::Traps
            && ir_cfg.predecessors(join).len() > 1
            && self.headed_by(join).is_none()
            && ir_cfg.predecessors(ir_block).iter().all(|&from| ir_cfg.successors(from).len() > 1)
    }

    /// The blocks of a short path from `first` that the loop can bypass and that calls another
    /// function, for example to report an error or to grow an array. Even if the path runs often,
    /// the jumps to it and back cost little beside the call.
    fn cold_call_path(&self, first: Block) -> Option<SmallVec<[Block; COLD_PATH_BLOCKS]>> {
        let (function, ir_cfg) = (self.function, self.ir_cfg);
        let &[from] = ir_cfg.predecessors(first) else { return None };
        let &[a, b] = ir_cfg.successors(from) else { return None };
        let (mut blocks, mut ir_block) = (SmallVec::new(), first);
        while ir_block != if a == first { b } else { a } {
            if blocks.len() == COLD_PATH_BLOCKS || ir_cfg.predecessors(ir_block).len() > 1 {
                return None;
            }
            blocks.push(ir_block);
            let mut onward = ir_cfg.successors(ir_block).iter().filter(|&&to| !self.cold[to]);
            ir_block = *onward.next().filter(|_| onward.next().is_none())?;
        }
        let insts = blocks.iter().flat_map(|&ir_block| &function.blocks[ir_block]);
        let calls = insts.filter(|&&value| self.symbols.is_call(function, value));
        let mut callees = calls.filter_map(|&value| function.direct_callee(value));
        callees.any(|callee| callee != function.symbol).then_some(blocks)
    }

    fn place_all(&mut self) {
        // Steps are popped from the end, so the lists are built backwards.
        let backwards = || self.ir_cfg.order().iter().rev().copied();
        let mut pending: Vec<Step> =
            backwards().filter(|&b| self.cold[b]).map(Step::Block).collect();
        let mut members: Table<LoopId, Vec<Step>> = self.loops.iter().map(|_| Vec::new()).collect();
        for ir_block in backwards().filter(|&ir_block| !self.cold[ir_block]) {
            let (around, step) = match self.headed_by(ir_block) {
                Some(id) => (self.loops[id].parent, Step::OpenLoop(id)),
                None => (self.loops.innermost(ir_block), Step::Block(ir_block)),
            };
            around.map_or(&mut pending, |id| &mut members[id]).push(step);
        }
        while let Some(step) = pending.pop() {
            match step {
                Step::Block(ir_block) => {
                    self.place_edges_into(ir_block, self.loops.innermost(ir_block));
                    self.place_block(ir_block);
                }
                Step::OpenLoop(id) => {
                    self.open_loop(id);
                    pending.push(Step::CloseLoop(id));
                    pending.append(&mut members[id]);
                }
                Step::CloseLoop(id) => self.close_loop(id),
            }
        }
    }

    fn headed_by(&self, ir_block: Block) -> Option<LoopId> {
        self.loops.innermost(ir_block).filter(|&id| self.loops[id].header == ir_block)
    }

    fn open_loop(&mut self, id: LoopId) {
        let (header, parent) = (self.loops[id].header, self.loops[id].parent);
        if let Some(parent) = parent {
            self.cfg.loops[parent].has_inner_loop = true;
        }
        self.cfg.loops[id].parent = parent;
        self.place_edges_into(header, parent);
        self.cfg.loops[id].blocks.start = self.cfg.blocks.len();
        self.place_block(header);
    }

    fn close_loop(&mut self, id: LoopId) {
        for &latch in self.loops[id].latches.iter().rev() {
            self.place_edge(latch, self.loops[id].header, Some(id));
        }
        self.cfg.loops[id].blocks.end = self.cfg.blocks.len();
    }

    /// Places the edges that come from blocks already placed, the nearest source's first.
    fn place_edges_into(&mut self, ir_block: Block, in_loop: Option<LoopId>) {
        for &from in self.ir_cfg.predecessors(ir_block).iter().rev() {
            if self.cfg.by_ir_block[from].is_valid() {
                self.place_edge(from, ir_block, in_loop);
            }
        }
    }

    fn place_block(&mut self, ir_block: Block) {
        let in_loop = self.loops.innermost(ir_block);
        self.cfg.by_ir_block[ir_block] = self.push(ir_block, None, in_loop);
        for &to in self.ir_cfg.successors(ir_block) {
            // A backward edge to a block that does not dominate its source is part of an
            // irreducible loop. No `close_loop` will place it, so it is placed here.
            if self.cfg.by_ir_block[to].is_valid() && !self.cfg.dominators.dominates(to, ir_block) {
                self.place_edge(ir_block, to, in_loop);
            }
        }
    }

    fn place_edge(&mut self, from: Block, to: Block, in_loop: Option<LoopId>) {
        let joins = self.ir_cfg.predecessors(to).len() > 1 || !self.function.phis(to).is_empty();
        if joins && self.ir_cfg.successors(from).len() > 1 {
            let block = self.push(from, Some(to), in_loop);
            self.cfg.edges.insert((from, to), block);
        }
    }

    fn push(
        &mut self,
        ir_block: Block,
        edge_to: Option<Block>,
        in_loop: Option<LoopId>,
    ) -> MachineBlockId {
        let is_cold = self.cold[edge_to.unwrap_or(ir_block)];
        let (successors, predecessors, probabilities) = Default::default();
        self.cfg.blocks.push(MachineBlock {
            ir_block,
            edge_to,
            successors,
            predecessors,
            in_loop,
            is_cold,
            frequency: 0.0,
            probabilities,
        });
        MachineBlockId::new(self.cfg.blocks.len() - 1)
    }
}
