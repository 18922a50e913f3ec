//! Phi placement: the iterated dominance frontier of a variable's assignments.
//!
//! Most variables need so few phis that it is cheapest to read them off the frontiers, and let the
//! unused ones be dropped later. But frontiers, and the phis on them, can be quadratic in number.
//! So where they grow large, the variable's live range is found first, and the frontier is looked
//! for within that range alone (Sreedhar and Gao).

use std::collections::BinaryHeap;

use smallvec::SmallVec;

use crate::analysis::{Cfg, Dominators, Frontiers};
use crate::{Block, Table};

/// The most operands of one variable's phis, and the most entries in the frontiers for each block,
/// with which liveness is not asked.
const FEW_OPERANDS: usize = 48;
const FEW_ENTRIES: usize = 16;

/// The blocks that have to do with one variable.
#[derive(Clone, Default)]
pub struct Mentions {
    pub assigning: SmallVec<[Block; 4]>,
    /// Those that read it before they assign it.
    pub reading: SmallVec<[Block; 4]>,
    /// Those at whose end a phi reads it.
    pub passing: SmallVec<[Block; 4]>,
}

/// Finds the blocks that need a phi, for one variable after another.
pub struct PhiPlacer<'a> {
    cfg: &'a Cfg,
    dominators: &'a Dominators,
    frontiers: Option<Frontiers>,
    has_phi: BlockSet,
    assigns: BlockSet,
    is_live_in: BlockSet,
    is_searched: BlockSet,
}

impl<'a> PhiPlacer<'a> {
    pub fn new(cfg: &'a Cfg, dominators: &'a Dominators) -> Self {
        let frontiers = Frontiers::bounded(cfg, dominators, FEW_ENTRIES * cfg.block_count());
        let [has_phi, assigns, is_live_in, is_searched] =
            [(); 4].map(|()| BlockSet::new(cfg.block_count()));
        Self { cfg, dominators, frontiers, has_phi, assigns, is_live_in, is_searched }
    }

    pub fn joins(&mut self, mentions: &Mentions) -> Vec<Block> {
        if mentions.reading.is_empty() && mentions.passing.is_empty() {
            return Vec::new();
        }
        self.few_joins(mentions).unwrap_or_else(|| {
            self.find_live_range(mentions);
            self.live_joins(mentions)
        })
    }

    /// The whole iterated frontier, if it is small.
    fn few_joins(&mut self, mentions: &Mentions) -> Option<Vec<Block>> {
        let frontiers = self.frontiers.as_ref()?;
        self.has_phi.clear();
        let (mut joins, mut room) = (Vec::new(), FEW_OPERANDS);
        let mut pending = mentions.assigning.clone();
        while let Some(block) = pending.pop() {
            for &join in frontiers.of(block).iter().filter(|&&join| self.has_phi.insert(join)) {
                room = room.checked_sub(self.cfg.predecessors(join).len())?;
                joins.push(join);
                pending.push(join);
            }
        }
        Some(joins)
    }

    /// Walks backward from the reads, and stops at the assignments.
    fn find_live_range(&mut self, mentions: &Mentions) {
        self.assigns.clear();
        self.is_live_in.clear();
        mentions.assigning.iter().for_each(|&block| _ = self.assigns.insert(block));
        let lets_through = |block: &&Block| !self.assigns.contains(**block);
        let mut pending = mentions.reading.to_vec();
        pending.extend(mentions.passing.iter().filter(lets_through));
        while let Some(block) = pending.pop() {
            if self.is_live_in.insert(block) {
                pending.extend(self.cfg.predecessors(block).iter().filter(lets_through));
            }
        }
    }

    /// The frontier of a block is where edges from its subtree lead to blocks no deeper than
    /// itself. Taking the deepest assignment first, no subtree has to be searched twice.
    fn live_joins(&mut self, mentions: &Mentions) -> Vec<Block> {
        let tree = self.dominators;
        self.has_phi.clear();
        self.is_searched.clear();
        let mut roots: BinaryHeap<(u32, Block)> =
            mentions.assigning.iter().map(|&block| (tree.depth(block), block)).collect();
        let mut joins = Vec::new();
        while let Some((depth, root)) = roots.pop() {
            let mut rest = tree.subtree(root);
            while let Some(&block) = rest.first() {
                let matters = block == root || self.is_live_in.contains(block);
                if !(matters && self.is_searched.insert(block)) {
                    rest = &rest[tree.subtree(block).len()..];
                    continue;
                }
                rest = &rest[1..];
                for &join in self.cfg.successors(block) {
                    let is_needed = tree.depth(join) <= depth && self.is_live_in.contains(join);
                    if is_needed && self.has_phi.insert(join) {
                        joins.push(join);
                        roots.push((tree.depth(join), join));
                    }
                }
            }
        }
        joins
    }
}

/// A set of blocks that is emptied in constant time: the members are those with the current stamp.
struct BlockSet {
    stamps: Table<Block, u32>,
    current: u32,
}

impl BlockSet {
    fn new(block_count: usize) -> Self {
        Self { stamps: Table::filled(block_count, 0), current: 1 }
    }

    fn clear(&mut self) {
        self.current += 1;
    }

    fn contains(&self, block: Block) -> bool {
        self.stamps[block] == self.current
    }

    /// Tells whether the block is new to the set.
    fn insert(&mut self, block: Block) -> bool {
        std::mem::replace(&mut self.stamps[block], self.current) != self.current
    }
}
