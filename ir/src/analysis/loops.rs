//! Natural loops and their nesting forest.
//!
//! An edge to a block that dominates its source is a back edge. Its target is the loop's header,
//! and its source a latch. The loop is the header and every block that reaches a latch without
//! passing through the header. Back edges to the same header form one loop.
//!
//! ```text
//! b0: jump b1
//! b1: branch c, b2, b3        the loop {b1, b2}, with the header b1 and the latch b2
//! b2: jump b1
//! ```
//!
//! A cycle with several entries (an irreducible loop) has no such header. It is not reported, so
//! loop passes leave it alone.

use super::{Cfg, Dominators};
use crate::{Block, Table, handle};

handle!(
    /// A loop. An inner loop has a smaller handle than the loops around it.
    pub LoopId, "loop"
);

/// One natural loop.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Loop {
    /// The block through which it is entered.
    pub header: Block,
    /// The sources of its back edges.
    pub latches: Vec<Block>,
    /// Its blocks in reverse postorder, those of inner loops included.
    pub blocks: Vec<Block>,
    /// The loop directly around it.
    pub parent: Option<LoopId>,
    /// How many loops it lies in, itself included.
    pub depth: u32,
}

/// Every natural loop of a function.
#[derive(Clone, Debug)]
pub struct Loops {
    loops: Table<LoopId, Loop>,
    innermost: Table<Block, Option<LoopId>>,
}

impl Loops {
    /// Finds the loops, in time proportional to the sum of their sizes.
    pub fn new(cfg: &Cfg, dominators: &Dominators) -> Self {
        let innermost = Table::filled(cfg.block_count(), None);
        let mut found = Self { loops: Table::default(), innermost };
        for &header in cfg.order().iter().rev() {
            let sources = cfg.predecessors(header).iter().copied();
            let latches: Vec<_> = sources.filter(|&b| dominators.dominates(header, b)).collect();
            if !latches.is_empty() {
                found.add(cfg, header, latches);
            }
        }
        for &block in cfg.order() {
            let mut around = found.innermost[block];
            while let Some(id) = around {
                found.loops[id].blocks.push(block);
                around = found.loops[id].parent;
            }
        }
        for id in found.loops.handles() {
            found.loops[id].depth = found.outward(id).count() as u32;
        }
        found
    }

    /// Adds a loop and claims its blocks, by walking backward from the latches. Inner loops have
    /// been found already; each becomes a child, and the walk goes on from its header.
    fn add(&mut self, cfg: &Cfg, header: Block, latches: Vec<Block>) {
        let mut worklist = latches.clone();
        let id =
            self.loops.push(Loop { header, latches, blocks: Vec::new(), parent: None, depth: 0 });
        self.innermost[header] = Some(id);
        while let Some(block) = worklist.pop() {
            match self.innermost[block].and_then(|inner| self.outward(inner).last()) {
                None => {
                    self.innermost[block] = Some(id);
                    worklist.extend(cfg.predecessors(block));
                }
                Some(inner) if inner != id => {
                    self.loops[inner].parent = Some(id);
                    worklist.extend(cfg.predecessors(self.loops[inner].header));
                }
                Some(_) => {}
            }
        }
    }

    /// Every loop, inner ones before those around them.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (LoopId, &Loop)> {
        self.loops.iter()
    }

    /// The loop `id` and those around it, from the inside out.
    pub fn outward(&self, id: LoopId) -> impl Iterator<Item = LoopId> {
        std::iter::successors(Some(id), |&id| self.loops[id].parent)
    }

    /// The innermost loop that holds `block`. A block newer than the analysis is in none.
    pub fn innermost(&self, block: Block) -> Option<LoopId> {
        self.innermost.get(block).copied().flatten()
    }

    /// How many loops hold `block`.
    pub fn depth(&self, block: Block) -> u32 {
        self.innermost(block).map_or(0, |id| self.loops[id].depth)
    }

    /// Whether the loop `id`, or one inside it, holds `block`.
    pub fn contains(&self, id: LoopId, block: Block) -> bool {
        self.innermost(block).is_some_and(|inner| self.outward(inner).any(|around| around == id))
    }
}

impl std::ops::Index<LoopId> for Loops {
    type Output = Loop;

    fn index(&self, id: LoopId) -> &Loop {
        &self.loops[id]
    }
}
