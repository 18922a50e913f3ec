//! Dominance frontiers: for each block, the joins at which its dominance ends.
//!
//! A definition in a block meets other definitions exactly there, so the frontiers tell SSA
//! construction where phis go. The algorithm is that of Cooper, Harvey and Kennedy: from each
//! predecessor of a join, climb the dominator tree up to the join's immediate dominator.
//!
//! ```text
//! a: branch c, left, right
//! left: jump join          the frontier of left, and of right, is {join}
//! right: jump join         that of a is empty, because a dominates join
//! ```

use smallvec::SmallVec;

use super::{Cfg, Dominators};
use crate::{Block, Table};

/// The dominance frontier of every reachable block.
#[derive(Clone, Debug)]
pub struct Frontiers(Table<Block, SmallVec<[Block; 4]>>);

impl Frontiers {
    /// Finds the frontiers, in time proportional to their total size.
    pub fn new(cfg: &Cfg, dominators: &Dominators) -> Self {
        Self::bounded(cfg, dominators, usize::MAX).expect("there is no bound")
    }

    /// The same, unless there are more than `room` entries. Their number can be quadratic.
    pub(crate) fn bounded(cfg: &Cfg, dominators: &Dominators, mut room: usize) -> Option<Self> {
        let mut frontiers = Table::filled(cfg.block_count(), SmallVec::<[Block; 4]>::new());
        for &join in cfg.order() {
            for &predecessor in cfg.predecessors(join) {
                let mut runner = Some(predecessor);
                while let Some(block) = runner
                    && runner != dominators.parent(join)
                    && frontiers[block].last() != Some(&join)
                {
                    room = room.checked_sub(1)?;
                    frontiers[block].push(join);
                    runner = dominators.parent(block);
                }
            }
        }
        Some(Self(frontiers))
    }

    /// The frontier of `block`, in reverse postorder.
    pub fn of(&self, block: Block) -> &[Block] {
        &self.0[block]
    }
}
