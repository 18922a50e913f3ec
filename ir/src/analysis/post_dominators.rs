//! The post-dominator tree. A block post-dominates another if every path from the other to an end
//! of the function goes through it.
//!
//! These are the dominators of the reversed graph, whose root is one extra node that follows every
//! return and every trap.
//!
//! ```text
//! a: branch c, left, right       join post-dominates a, left and right
//! left: jump join
//! right: jump join
//! ```

use super::Cfg;
use super::semi_nca::immediate_dominators;
use crate::{Block, Handle, Table};

/// The immediate post-dominator of each block.
#[derive(Clone, Debug)]
pub struct PostDominators(Table<Block, Option<Block>>);

impl PostDominators {
    /// Builds the tree.
    pub fn new(cfg: &Cfg) -> Self {
        let end = [Block::new(cfg.block_count())];
        let is_last = |&block: &Block| cfg.successors(block).is_empty();
        let last_blocks: Vec<Block> = cfg.order().iter().copied().filter(is_last).collect();
        let before =
            |block| if block == end[0] { &last_blocks[..] } else { cfg.predecessors(block) };
        let after = |block| if is_last(&block) { &end[..] } else { cfg.successors(block) };
        let mut parents = immediate_dominators(cfg.block_count() + 1, end[0], before, after);
        parents.entries_mut().iter_mut().for_each(|parent| _ = parent.take_if(|it| *it == end[0]));
        Self(parents)
    }

    /// The immediate post-dominator. A block has none if its paths share no block on their way out
    /// of the function, or if none of them ends.
    pub fn parent(&self, block: Block) -> Option<Block> {
        self.0[block]
    }
}
