//! Block placement: chooses the order of the blocks in the object file.
//!
//! It runs after register allocation, when it is known which edge blocks got moves. It starts from
//! the order of the [`MachineCfg`], in which each loop is contiguous, and makes three changes:
//!
//! - A block that holds only a jump is left out, so an edge block without moves costs nothing.
//! - Cold blocks move to the end of the function.
//! - A loop that would end in a jump is rotated until it ends in a conditional branch, which saves
//!   a jump in each iteration:
//!
//! ```text
//! head: ...; jge exit                jmp head
//! body: ...; jmp head      =>  body: ...
//! exit:                        head: ...; jl body
//! ```

use std::ops::Range;

use mplc_ir::analysis::LoopId;

use crate::mir::cfg::{MachineBlockId, MachineCfg};

pub struct BlockPlacement {
    /// The blocks to emit.
    pub order: Vec<MachineBlockId>,
    /// For each block, where a jump to it should go: the block itself, unless it is left out.
    destinations: Vec<MachineBlockId>,
    /// For each block, whether it is the top of an innermost loop.
    tops: Vec<bool>,
}

impl BlockPlacement {
    pub fn new(cfg: &MachineCfg, only_jumps: impl Fn(MachineBlockId) -> bool) -> Self {
        let mut destinations: Vec<MachineBlockId> = cfg.ids().collect();
        for id in (1..cfg.blocks.len()).rev().map(MachineBlockId::new) {
            // The target of a backward edge is always kept. Otherwise an empty loop would be a
            // cycle of omitted blocks, with nowhere for a jump to go.
            if only_jumps(id) && cfg[id].predecessors.iter().all(|&from| from < id) {
                destinations[id.index()] = destinations[cfg[id].successors[0].index()];
            }
        }
        let tops = vec![false; cfg.blocks.len()];
        let mut this = Self { order: cfg.ids().collect(), destinations, tops };
        for (id, span) in cfg.loops.iter() {
            if let Some(cut) = this.rotation_point(cfg, id) {
                this.order[span.blocks.clone()].rotate_left(cut + 1 - span.blocks.start);
            }
            let top = this.kept(span.blocks.clone()).find(|&(_, id)| !cfg[id].is_cold);
            if let (Some((_, top)), false) = (top, span.has_inner_loop) {
                this.tops[top.index()] = true;
            }
        }
        this.order.retain(|&id| this.destinations[id.index()] == id);
        this.order[1..].sort_by_key(|&id| cfg[id].is_cold);
        this
    }

    pub fn destination(&self, block: MachineBlockId) -> MachineBlockId {
        self.destinations[block.index()]
    }

    pub fn is_loop_top(&self, block: MachineBlockId) -> bool {
        self.tops[block.index()]
    }

    /// The blocks at these positions that are not left out, each with its position.
    fn kept(
        &self,
        positions: Range<usize>,
    ) -> impl DoubleEndedIterator<Item = (usize, MachineBlockId)> {
        positions.map(|at| (at, self.order[at])).filter(|&(_, id)| self.destination(id) == id)
    }

    /// If the loop ends in a jump to its header, the position of an exit test that should end it
    /// instead.
    fn rotation_point(&self, cfg: &MachineCfg, id: LoopId) -> Option<usize> {
        let span = cfg.loops[id].blocks.clone();
        let mut backwards = self.kept(span.clone()).rev().filter(|&(_, id)| !cfg[id].is_cold);
        let (_, mut next) = backwards.next()?;
        let [back] = cfg[next].successors[..] else { return None };
        if self.destination(back).index() != span.start {
            return None;
        }
        for (position, block) in backwards {
            if let ([a, b], true) = (&cfg[block].successors[..], cfg[block].in_loop == Some(id)) {
                let leaves = |to: MachineBlockId| !span.contains(&to.index()) && !cfg[to].is_cold;
                let stays = |to: MachineBlockId| self.destination(to) == next;
                if (stays(*a) && leaves(*b)) || (stays(*b) && leaves(*a)) {
                    return Some(position);
                }
            }
            next = block;
        }
        None
    }
}
