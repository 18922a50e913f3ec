//! Block placement: orders the blocks so that likely edges fall through.
//!
//! The order grows one block at a time. After each comes its likeliest successor, unless that has
//! other predecessors still to place, which together run nearly as often. Then, or at a dead end,
//! the earliest waiting block of the current loop comes next. So each loop is contiguous, and most
//! jumps are short. Cold blocks go to the end of the function.
//!
//! Each loop is then rotated to the position at which the most falls through. Usually that puts its
//! test at the bottom, which saves a jump in each iteration:
//!
//! ```text
//! head: ...; jge exit                jmp head
//! body: ...; jmp head      =>  body: ...
//! exit:                        head: ...; jl body
//! ```

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::ops::Range;

use mplc_ir::Table;
use mplc_ir::analysis::LoopId;
use smallvec::SmallVec;

use super::code::{Block, BlockId, Exit, reachable};
use crate::mir::cfg::MachineCfg;

/// An edge skips the other predecessors of its target if it runs this many times as often as they.
const DOMINANT: f32 = 3.5;
/// What an unconditional jump costs beyond a taken branch, and what its bytes cost, in runs.
const JUMP_COST: f32 = 2.0;
const SIZE_COST: f32 = 0.05;
/// A longer loop with others inside it is not rotated, which keeps the time linear.
const LONGEST_ROTATED: usize = 500;

pub struct BlockPlacement {
    /// The blocks to emit.
    pub order: Vec<BlockId>,
    /// The positions in `order` of each innermost loop.
    pub inner_loops: Vec<Range<usize>>,
}

/// A place in a forward order of the blocks. A shared tail comes right after its home, and before
/// the older tails that it may jump to.
type Rank = (usize, bool, Reverse<BlockId>);

struct Placer<'a> {
    blocks: &'a [Block],
    cfg: &'a MachineCfg,
    /// The blocks to place in this round.
    waiting: BTreeSet<Rank>,
    /// For each block, the frequency of the forward edges from blocks that are not yet placed.
    awaited: Vec<f32>,
    order: Vec<BlockId>,
}

impl BlockPlacement {
    pub fn new(blocks: &[Block], cfg: &MachineCfg) -> Self {
        let mut placer = Placer {
            blocks,
            cfg,
            waiting: BTreeSet::new(),
            awaited: vec![0.0; blocks.len()],
            order: Vec::new(),
        };
        let (cold, warm): (Vec<_>, Vec<_>) =
            reachable(blocks).into_iter().partition(|&id| id != 0 && cfg[blocks[id].home].is_cold);
        placer.place_all(&warm);
        let inner_loops = placer.rotate_loops();
        placer.place_all(&cold);
        Self { order: placer.order, inner_loops }
    }
}

/// The edges of `block` that could fall through, each with its frequency.
fn edges(block: &Block) -> SmallVec<[(BlockId, f32); 2]> {
    let (all, first) = (block.frequency, block.frequency * block.probability);
    match block.exit {
        Exit::Jump(to) => [(to, all)].into_iter().collect(),
        Exit::Branch(_, [yes, no]) => [(yes, first), (no, all - first)].into(),
        _ => SmallVec::new(),
    }
}

impl Placer<'_> {
    fn rank(&self, id: BlockId) -> Rank {
        (self.blocks[id].home.index(), id >= self.cfg.blocks.len(), Reverse(id))
    }

    fn loop_of(&self, id: BlockId) -> Option<LoopId> {
        self.cfg[self.blocks[id].home].in_loop
    }

    /// Adds `sign` times the forward edges of `from` to what their targets wait for.
    fn count_edges(&mut self, from: BlockId, sign: f32) {
        for (to, frequency) in edges(&self.blocks[from]) {
            if self.rank(from) < self.rank(to) {
                self.awaited[to] += sign * frequency;
            }
        }
    }

    fn place_all(&mut self, ids: &[BlockId]) {
        self.waiting = ids.iter().map(|&id| self.rank(id)).collect();
        ids.iter().for_each(|&id| self.count_edges(id, 1.0));
        let mut next = self.first_waiting(None);
        while let Some(id) = next {
            self.waiting.remove(&self.rank(id));
            self.order.push(id);
            self.count_edges(id, -1.0);
            let unfinished = self.unfinished_loop(id);
            next = self.best_successor(id, unfinished).or_else(|| self.first_waiting(unfinished));
        }
    }

    /// The earliest waiting block of a loop, or of the function.
    fn first_waiting(&self, within: Option<LoopId>) -> Option<BlockId> {
        let homes = within.map_or(0..usize::MAX, |id| self.cfg.loops[id].blocks.clone());
        let &(home, _, Reverse(id)) =
            self.waiting.range((homes.start, false, Reverse(usize::MAX))..).next()?;
        homes.contains(&home).then_some(id)
    }

    /// The innermost loop around `id` that still has waiting blocks.
    fn unfinished_loop(&self, id: BlockId) -> Option<LoopId> {
        let mut around =
            std::iter::successors(self.loop_of(id), |&inner| self.cfg.loops[inner].parent);
        around.find(|&it| self.first_waiting(Some(it)).is_some())
    }

    fn best_successor(&self, from: BlockId, within: Option<LoopId>) -> Option<BlockId> {
        let mut edges = edges(&self.blocks[from]);
        edges.retain(|&mut (to, frequency)| {
            let home = self.blocks[to].home.index();
            let stays = within.is_none_or(|id| self.cfg.loops[id].blocks.contains(&home));
            stays
                && self.waiting.contains(&self.rank(to))
                && frequency >= DOMINANT * self.awaited[to]
        });
        // Of two equally likely blocks, the one that comes first in the source wins.
        let merit =
            |&(to, frequency): &(BlockId, f32)| (frequency.to_bits(), Reverse(self.rank(to)));
        edges.into_iter().max_by_key(merit).map(|(to, _)| to)
    }

    /// What it saves if `to` comes right after `from`.
    fn saving(&self, from: BlockId, to: Option<BlockId>) -> f32 {
        let edges = edges(&self.blocks[from]);
        let rarest = edges.iter().map(|edge| edge.1).fold(f32::INFINITY, f32::min);
        let edge = edges.iter().find(|edge| Some(edge.0) == to);
        edge.map_or(0.0, |&(_, frequency)| frequency + JUMP_COST * (rarest + SIZE_COST))
    }

    /// Rotates each loop, inner ones first, and returns the positions of the innermost ones.
    fn rotate_loops(&mut self) -> Vec<Range<usize>> {
        let mut extents: Table<LoopId, Option<Range<usize>>> =
            Table::filled(self.cfg.loops.len(), None);
        let widen = |extent: &mut Option<Range<usize>>, more: Range<usize>| {
            let old = extent.take().unwrap_or(more.clone());
            *extent = Some(old.start.min(more.start)..old.end.max(more.end));
        };
        for (position, &block) in self.order.iter().enumerate() {
            if let Some(id) = self.loop_of(block) {
                widen(&mut extents[id], position..position + 1);
            }
        }
        let mut tops = Vec::new();
        for (id, span) in self.cfg.loops.iter() {
            let Some(extent) = extents[id].clone().filter(|it| it.start > 0) else { continue };
            if let Some(parent) = span.parent {
                widen(&mut extents[parent], extent.clone());
            }
            if !span.has_inner_loop || extent.len() <= LONGEST_ROTATED {
                self.rotate(id, extent.clone());
            }
            if !span.has_inner_loop {
                tops.push((self.order[extent.start], extent.len()));
            }
        }
        let mut positions = vec![0; self.blocks.len()];
        self.order.iter().enumerate().for_each(|(position, &block)| positions[block] = position);
        let extent = |(top, length): (BlockId, usize)| {
            positions[top]..(positions[top] + length).min(self.order.len())
        };
        tops.into_iter().map(extent).collect()
    }

    fn rotate(&mut self, id: LoopId, extent: Range<usize>) {
        let (before, after) = (self.order[extent.start - 1], self.order.get(extent.end).copied());
        let body = &self.order[extent.clone()];
        // What is saved at the ends if the loop starts at `top`, less what is lost at that cut.
        let merit = |top: usize| {
            let (first, last) = (body[top], body[(top + body.len() - 1) % body.len()]);
            self.saving(before, Some(first)) + self.saving(last, after)
                - self.saving(last, Some(first))
        };
        let splits_inner_loop =
            |top: usize| [top - 1, top].iter().all(|&at| self.loop_of(body[at]) != Some(id));
        let tops = (1..body.len()).filter(|&top| !splits_inner_loop(top));
        let best = tops.fold(0, |best, top| if merit(top) > merit(best) { top } else { best });
        self.order[extent].rotate_left(best);
    }
}
