//! The final order of the nodes, chosen once allocation has shown which of them hold code.
//!
//! A node that only jumps is left out, so a split edge that got no moves costs nothing, and cold
//! nodes go to the end. A loop that would end in a jump is turned until it ends in a conditional
//! branch. That saves a jump in each round, whether the last node was the loop's body or the moves
//! on its back-edge:
//!
//! ```text
//! head: ...; jge exit                jmp head
//! body: ...; jmp head      =>  body: ...
//! exit:                        head: ...; jl body
//! ```

use std::ops::Range;

use mplc_ir::analysis::LoopId;

use crate::mir::cfg::{Layout, NodeId};

pub struct Arrangement {
    /// The nodes to emit.
    pub order: Vec<NodeId>,
    /// For each node, the one that a jump to it should go to.
    destinations: Vec<NodeId>,
    /// For each node, whether it is the top of an innermost loop.
    tops: Vec<bool>,
}

impl Arrangement {
    pub fn new(layout: &Layout, only_jumps: impl Fn(NodeId) -> bool) -> Self {
        let mut destinations: Vec<NodeId> = layout.ids().collect();
        for id in (1..layout.nodes.len()).rev().map(NodeId::new) {
            // Keeping every node that is jumped back to leaves no cycle of omitted nodes.
            if only_jumps(id) && layout[id].predecessors.iter().all(|&from| from < id) {
                destinations[id.index()] = destinations[layout[id].successors[0].index()];
            }
        }
        let tops = vec![false; layout.nodes.len()];
        let mut this = Self { order: layout.ids().collect(), destinations, tops };
        for (id, span) in layout.loops.iter() {
            if let Some(cut) = this.turning_point(layout, id) {
                this.order[span.nodes.clone()].rotate_left(cut + 1 - span.nodes.start);
            }
            let top = this.kept(span.nodes.clone()).find(|&(_, id)| !layout[id].is_cold);
            if let (Some((_, top)), false) = (top, span.has_inner_loop) {
                this.tops[top.index()] = true;
            }
        }
        this.order.retain(|&id| this.destinations[id.index()] == id);
        this.order[1..].sort_by_key(|&id| layout[id].is_cold);
        this
    }

    pub fn destination(&self, node: NodeId) -> NodeId {
        self.destinations[node.index()]
    }

    pub fn is_loop_top(&self, node: NodeId) -> bool {
        self.tops[node.index()]
    }

    /// The nodes at these positions that are not left out, each with its position.
    fn kept(&self, positions: Range<usize>) -> impl DoubleEndedIterator<Item = (usize, NodeId)> {
        positions.map(|at| (at, self.order[at])).filter(|&(_, id)| self.destination(id) == id)
    }

    /// The position of the node that should end the loop, if the present last one just jumps.
    fn turning_point(&self, layout: &Layout, id: LoopId) -> Option<usize> {
        let span = layout.loops[id].nodes.clone();
        let mut backwards = self.kept(span.clone()).rev().filter(|&(_, id)| !layout[id].is_cold);
        let (_, mut next) = backwards.next()?;
        let [back] = layout[next].successors[..] else { return None };
        if self.destination(back).index() != span.start {
            return None;
        }
        for (position, node) in backwards {
            if let ([a, b], true) = (&layout[node].successors[..], layout[node].in_loop == Some(id))
            {
                let leaves = |to: NodeId| !span.contains(&to.index()) && !layout[to].is_cold;
                let stays = |to: NodeId| self.destination(to) == next;
                if (stays(*a) && leaves(*b)) || (stays(*b) && leaves(*a)) {
                    return Some(position);
                }
            }
            next = node;
        }
        None
    }
}
