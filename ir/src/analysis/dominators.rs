//! The dominator tree. A block dominates another if every path from the entry to the other goes
//! through it.
//!
//! The Semi-NCA algorithm finds the immediate dominators. Numbering the tree in preorder then makes
//! each subtree an interval, so a dominance query takes constant time.
//!
//! ```text
//! b0: branch c, b1, b2        b0 is the immediate dominator of b1, b2 and b3
//! b1: jump b3                 b1 does not dominate b3, which b2 also reaches
//! b2: jump b3
//! ```
//!
//! Unreachable blocks are not in the tree, and dominate nothing.

use super::Cfg;
use super::semi_nca::immediate_dominators;
use crate::{Block, Table};

#[derive(Clone, Copy, Debug, Default)]
struct Node {
    parent: Option<Block>,
    depth: u32,
    /// The block's position in preorder.
    first: u32,
    /// The number of blocks that it dominates, itself included; zero if it is unreachable.
    size: u32,
}

/// The dominator tree of the reachable blocks.
#[derive(Clone, Debug)]
pub struct Dominators {
    nodes: Table<Block, Node>,
    preorder: Vec<Block>,
}

impl Dominators {
    /// Builds the tree.
    pub fn new(cfg: &Cfg) -> Self {
        let order = cfg.order();
        let (successors, predecessors) = (|it| cfg.successors(it), |it| cfg.predecessors(it));
        let immediate = immediate_dominators(cfg.block_count(), order[0], successors, predecessors);
        let mut nodes = Table::filled(cfg.block_count(), Node::default());
        // Children before parents, to sum the sizes of the subtrees.
        for &block in order.iter().rev() {
            nodes[block].parent = immediate[block];
            nodes[block].size += 1;
            if let Some(parent) = nodes[block].parent {
                nodes[parent].size += nodes[block].size;
            }
        }
        // Parents before children, to give each subtree its interval of the preorder.
        let mut next_child = Table::filled(cfg.block_count(), 1);
        let mut preorder = order.to_vec();
        for &block in order {
            if let Some(parent) = nodes[block].parent {
                nodes[block].depth = nodes[parent].depth + 1;
                nodes[block].first = nodes[parent].first + next_child[parent];
                next_child[parent] += nodes[block].size;
                preorder[nodes[block].first as usize] = block;
            }
        }
        Self { nodes, preorder }
    }

    /// The immediate dominator; the entry has none.
    pub fn parent(&self, block: Block) -> Option<Block> {
        self.nodes[block].parent
    }

    /// The number of blocks that strictly dominate `block`.
    pub fn depth(&self, block: Block) -> u32 {
        self.nodes[block].depth
    }

    /// Whether `a` dominates the reachable block `b`. A block dominates itself.
    pub fn dominates(&self, a: Block, b: Block) -> bool {
        self.nodes[b].first.wrapping_sub(self.nodes[a].first) < self.nodes[a].size
    }

    /// The nearest common dominator: the deepest block that dominates both.
    pub fn common(&self, mut a: Block, b: Block) -> Block {
        while let (false, Some(parent)) = (self.dominates(a, b), self.parent(a)) {
            a = parent;
        }
        a
    }

    /// The tree in preorder, with siblings in reverse postorder of the graph.
    pub fn preorder(&self) -> &[Block] {
        &self.preorder
    }

    /// The blocks that `block` dominates, in preorder.
    pub(crate) fn subtree(&self, block: Block) -> &[Block] {
        let Node { first, size, .. } = self.nodes[block];
        &self.preorder[first as usize..][..size as usize]
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::{Builder, Function, Handle, Symbol, Type};

    #[test]
    fn random_graphs_have_the_dominators_that_petgraph_finds() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let mut builder = Builder::new(Function::new(Symbol::new(0), Arc::default()));
            let condition = builder.function.constant(Type::I1, 1);
            let count = random.usize(2..24);
            (1..count).for_each(|_| _ = builder.function.add_block());
            for block in builder.function.blocks.handles() {
                builder.block = block;
                let [a, b] = [(); 2].map(|()| Block::new(random.usize(1..count)));
                builder.branch(condition, a, if random.bool() { a } else { b });
            }
            let cfg = Cfg::new(&builder.function);
            let expected = petgraph::algo::dominators::simple_fast(&cfg, builder.function.entry());
            let found = Dominators::new(&cfg);
            for &block in cfg.order() {
                assert_eq!(found.parent(block), expected.immediate_dominator(block));
            }
        }
    }

    #[test]
    fn a_wide_join_is_dominated_by_the_first_block_that_goes_to_it() {
        for is_loop in [false, true] {
            let mut builder = Builder::new(Function::new(Symbol::new(0), Arc::default()));
            let condition = builder.function.constant(Type::I1, 1);
            let [join, first] = [(); 2].map(|()| builder.function.add_block());
            builder.jump(if is_loop { join } else { first });
            builder.block = join;
            if is_loop {
                builder.jump(first)
            } else {
                builder.trap()
            }
            builder.block = first;
            for _ in 0..1000 {
                let next = builder.function.add_block();
                builder.branch(condition, join, next);
                builder.block = next;
            }
            builder.trap();
            let dominators = Dominators::new(&Cfg::new(&builder.function));
            let expected = if is_loop { builder.function.entry() } else { first };
            assert_eq!(dominators.parent(join), Some(expected));
            assert_eq!(dominators.depth(builder.block), 1001 + u32::from(is_loop));
        }
    }
}
