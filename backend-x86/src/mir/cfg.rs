//! The blocks of the machine function, and the order that they are allocated in.
//!
//! There is a node for each reachable IR block, and one for each edge that needs a place of its
//! own for moves. The order is reverse postorder, except that each loop is contiguous and that
//! blocks from which every path traps come last. A node always follows its dominators.
//!
//! ```text
//! entry, [header, body, latch, latch->header], latch->exit, exit, failure
//! ```

use std::ops::Range;

use mplc_ir::analysis::{Cfg, Dominators, LoopId, Loops};
use mplc_ir::{Block, Effect, Function, Op, Table};
pub use regalloc2::Block as NodeId;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// The most blocks in a detour.
const DETOUR_BLOCKS: usize = 4;

/// A block of the machine function.
pub struct Node {
    /// The IR block or, for an edge, its source.
    pub block: Block,
    /// Where the edge leads, if this is one.
    pub edge_to: Option<Block>,
    /// Each once, in the order of the terminator's targets.
    pub successors: SmallVec<[NodeId; 4]>,
    pub predecessors: SmallVec<[NodeId; 4]>,
    /// The innermost loop that it lies in.
    pub in_loop: Option<LoopId>,
    /// Whether it leads to a trap or is a detour, and so should stay out of the way.
    pub is_cold: bool,
}

impl Node {
    /// Whether it is a seldom taken part of a loop. Its calls [keep the registers](crate::regalloc::cold_call_saves).
    pub fn is_detour(&self) -> bool {
        self.is_cold && self.in_loop.is_some()
    }
}

/// The nodes of one loop. The first is its header.
#[derive(Clone, Default)]
pub struct LoopSpan {
    pub nodes: Range<usize>,
    pub parent: Option<LoopId>,
    pub has_inner_loop: bool,
}

/// The control flow of a machine function. A [`NodeId`] is a position in `nodes`.
pub struct Layout {
    pub nodes: Vec<Node>,
    /// Inner loops come before those around them.
    pub loops: Table<LoopId, LoopSpan>,
    pub dominators: Dominators,
    /// Whether a call can return a second time. The frame then has to outlive every later call,
    /// and no call can be trusted to keep registers.
    pub is_resumable: bool,
    blocks: Table<Block, NodeId>,
    edges: FxHashMap<(Block, Block), NodeId>,
}

impl Layout {
    pub fn new(function: &Function, is_resumable: bool) -> Self {
        let cfg = Cfg::new(function);
        let dominators = Dominators::new(&cfg);
        let loops = Loops::new(&cfg, &dominators);
        let layout = Layout {
            nodes: Vec::with_capacity(2 * cfg.order().len()),
            loops: loops.iter().map(|_| LoopSpan::default()).collect(),
            dominators,
            is_resumable,
            blocks: Table::filled(cfg.block_count(), NodeId::invalid()),
            edges: FxHashMap::default(),
        };
        let cold = cold_blocks(function, &cfg);
        let mut placer = Placer { function, cfg: &cfg, loops: &loops, cold, layout };
        placer.place_all();
        placer.layout.connect(&cfg);
        if !is_resumable {
            placer.mark_detours();
        }
        placer.layout
    }

    pub fn ids(&self) -> impl DoubleEndedIterator<Item = NodeId> + use<> {
        (0..self.nodes.len()).map(NodeId::new)
    }

    /// The node that `from` goes to on its way to `to`.
    pub fn first_on_edge(&self, from: Block, to: Block) -> NodeId {
        self.edges.get(&(from, to)).copied().unwrap_or(self.blocks[to])
    }

    /// The node that jumps to `to` on the way from `from`, unless `from` is unreachable.
    pub fn last_on_edge(&self, from: Block, to: Block) -> Option<NodeId> {
        let node = self.edges.get(&(from, to)).copied().unwrap_or(self.blocks[from]);
        node.is_valid().then_some(node)
    }

    /// Whether every path to `node` goes through `first`. An edge counts only for itself.
    pub fn dominates(&self, first: NodeId, node: NodeId) -> bool {
        first == node
            || (self[first].edge_to.is_none()
                && self.dominators.dominates(self[first].block, self[node].block))
    }

    fn connect(&mut self, cfg: &Cfg) {
        for id in self.ids() {
            let Node { block, edge_to, .. } = self[id];
            let successors: SmallVec<[NodeId; 4]> = match edge_to {
                Some(to) => SmallVec::from_slice(&[self.blocks[to]]),
                None => {
                    cfg.successors(block).iter().map(|&to| self.first_on_edge(block, to)).collect()
                }
            };
            for successor in &successors {
                self.nodes[successor.index()].predecessors.push(id);
            }
            self.nodes[id.index()].successors = successors;
        }
    }
}

impl std::ops::Index<NodeId> for Layout {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id.index()]
    }
}

/// A loop is never cold, nor what leads to one: a program may well end in a call of `exit`.
fn cold_blocks(function: &Function, cfg: &Cfg) -> Table<Block, bool> {
    let mut cold = Table::filled(cfg.block_count(), false);
    for &block in cfg.order().iter().rev() {
        cold[block] = function[function.terminator(block)].op != Op::Return
            && cfg.successors(block).iter().all(|&successor| cold[successor]);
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
    cfg: &'a Cfg,
    loops: &'a Loops,
    cold: Table<Block, bool>,
    layout: Layout,
}

impl Placer<'_> {
    fn mark_detours(&mut self) {
        for &first in self.cfg.order().iter().filter(|&&b| self.loops.innermost(b).is_some()) {
            let division = self.is_spare_division(first).then_some(first);
            for block in self.detour(first).unwrap_or_default().into_iter().chain(division) {
                let node = self.layout.blocks[block];
                for next in self.layout[node].successors.clone() {
                    self.layout.nodes[next.index()].is_cold |= self.layout[next].edge_to.is_some();
                }
                self.layout.nodes[node.index()].is_cold = true;
            }
        }
    }

    /// Whether `block` only divides, for a loop that has a way round it. It is what is left for the
    /// operands that a faster way cannot take, and the jumps cost little beside it in any case.
    fn is_spare_division(&self, block: Block) -> bool {
        let (function, cfg) = (self.function, self.cfg);
        let (&[division, _], &[join]) = (&function.blocks[block][..], cfg.successors(block)) else {
            return false;
        };
        function[division].op.effect() == Effect::Traps
            && cfg.predecessors(join).len() > 1
            && self.headed_by(join).is_none()
            && cfg.predecessors(block).iter().all(|&from| cfg.successors(from).len() > 1)
    }

    /// The blocks of an optional step that starts at `first` and calls another function, as to
    /// report something or to grow an array. If it runs often after all, the jumps to it and back
    /// cost little beside the call.
    fn detour(&self, first: Block) -> Option<SmallVec<[Block; DETOUR_BLOCKS]>> {
        let (function, cfg) = (self.function, self.cfg);
        let &[from] = cfg.predecessors(first) else { return None };
        let &[a, b] = cfg.successors(from) else { return None };
        let (mut blocks, mut block) = (SmallVec::new(), first);
        while block != if a == first { b } else { a } {
            if blocks.len() == DETOUR_BLOCKS || cfg.predecessors(block).len() > 1 {
                return None;
            }
            blocks.push(block);
            let mut onward = cfg.successors(block).iter().filter(|&&to| !self.cold[to]);
            block = *onward.next().filter(|_| onward.next().is_none())?;
        }
        let insts = blocks.iter().flat_map(|&block| &function.blocks[block]);
        let mut callees = insts.filter_map(|&value| function.direct_callee(value));
        callees.any(|callee| callee != function.symbol).then_some(blocks)
    }

    fn place_all(&mut self) {
        // Steps are popped from the end, so the lists are built backwards.
        let backwards = || self.cfg.order().iter().rev().copied();
        let mut pending: Vec<Step> =
            backwards().filter(|&b| self.cold[b]).map(Step::Block).collect();
        let mut members: Table<LoopId, Vec<Step>> = self.loops.iter().map(|_| Vec::new()).collect();
        for block in backwards().filter(|&block| !self.cold[block]) {
            let (around, step) = match self.headed_by(block) {
                Some(id) => (self.loops[id].parent, Step::OpenLoop(id)),
                None => (self.loops.innermost(block), Step::Block(block)),
            };
            around.map_or(&mut pending, |id| &mut members[id]).push(step);
        }
        while let Some(step) = pending.pop() {
            match step {
                Step::Block(block) => {
                    self.place_edges_into(block, self.loops.innermost(block));
                    self.place_block(block);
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

    fn headed_by(&self, block: Block) -> Option<LoopId> {
        self.loops.innermost(block).filter(|&id| self.loops[id].header == block)
    }

    fn open_loop(&mut self, id: LoopId) {
        let (header, parent) = (self.loops[id].header, self.loops[id].parent);
        if let Some(parent) = parent {
            self.layout.loops[parent].has_inner_loop = true;
        }
        self.layout.loops[id].parent = parent;
        self.place_edges_into(header, parent);
        self.layout.loops[id].nodes.start = self.layout.nodes.len();
        self.place_block(header);
    }

    fn close_loop(&mut self, id: LoopId) {
        for &latch in self.loops[id].latches.iter().rev() {
            self.place_edge(latch, self.loops[id].header, Some(id));
        }
        self.layout.loops[id].nodes.end = self.layout.nodes.len();
    }

    /// Places the edges that come from blocks already placed, the nearest source's first.
    fn place_edges_into(&mut self, block: Block, in_loop: Option<LoopId>) {
        for &from in self.cfg.predecessors(block).iter().rev() {
            if self.layout.blocks[from].is_valid() {
                self.place_edge(from, block, in_loop);
            }
        }
    }

    fn place_block(&mut self, block: Block) {
        let in_loop = self.loops.innermost(block);
        self.layout.blocks[block] = self.push(block, None, in_loop);
        for &to in self.cfg.successors(block) {
            // Only a cycle with several entries goes back to a block that does not dominate it.
            if self.layout.blocks[to].is_valid() && !self.layout.dominators.dominates(to, block) {
                self.place_edge(block, to, in_loop);
            }
        }
    }

    fn place_edge(&mut self, from: Block, to: Block, in_loop: Option<LoopId>) {
        let joins = self.cfg.predecessors(to).len() > 1 || !self.function.phis(to).is_empty();
        if joins && self.cfg.successors(from).len() > 1 {
            let node = self.push(from, Some(to), in_loop);
            self.layout.edges.insert((from, to), node);
        }
    }

    fn push(&mut self, block: Block, edge_to: Option<Block>, in_loop: Option<LoopId>) -> NodeId {
        let is_cold = self.cold[edge_to.unwrap_or(block)];
        let (successors, predecessors) = Default::default();
        self.layout.nodes.push(Node { block, edge_to, successors, predecessors, in_loop, is_cold });
        NodeId::new(self.layout.nodes.len() - 1)
    }
}
