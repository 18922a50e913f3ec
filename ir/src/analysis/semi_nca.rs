//! Immediate dominators by the Semi-NCA algorithm (Georgiadis, after Lengauer and Tarjan).
//!
//! Nodes are numbered in the preorder of a depth-first search. The *semidominator* of a node is the
//! lowest-numbered node from which a path leads to it through higher-numbered nodes alone. Its
//! immediate dominator is then the nearest common ancestor, in the dominator tree so far, of its
//! semidominator and its parent in the search.
//!
//! The simpler iterative algorithm takes quadratic time on ladders of branches, which jump threading
//! makes of a row of guarded loops.

use crate::{Block, Table};

/// The immediate dominator of each of `count` nodes. The root, and what it does not reach, have none.
pub fn immediate_dominators<'a>(
    count: usize,
    root: Block,
    successors: impl Fn(Block) -> &'a [Block],
    predecessors: impl Fn(Block) -> &'a [Block],
) -> Table<Block, Option<Block>> {
    let mut numbers = Table::filled(count, None);
    let (mut nodes, mut parents) = (Vec::with_capacity(count), Vec::with_capacity(count));
    let mut pending = vec![(root, 0)];
    while let Some((node, parent)) = pending.pop() {
        if numbers[node].is_none() {
            let number = nodes.len();
            numbers[node] = Some(number);
            nodes.push(node);
            parents.push(parent);
            pending.extend(successors(node).iter().map(|&next| (next, number)));
        }
    }

    let mut semi: Vec<usize> = (0..nodes.len()).collect();
    let mut forest = Forest { ancestors: parents.clone(), least: semi.clone(), path: Vec::new() };
    for number in (1..nodes.len()).rev() {
        let sources = predecessors(nodes[number]).iter().filter_map(|&source| numbers[source]);
        semi[number] = sources.map(|source| forest.least_above(source, number)).min().unwrap_or(0);
        forest.least[number] = semi[number];
    }

    let mut dominators = parents;
    let mut found = Table::filled(count, None);
    for number in 1..nodes.len() {
        while dominators[number] > semi[number] {
            dominators[number] = dominators[dominators[number]];
        }
        found[nodes[number]] = Some(nodes[dominators[number]]);
    }
    found
}

/// The search tree, with its paths compressed as they are climbed.
struct Forest {
    ancestors: Vec<usize>,
    /// The least semidominator from a node up to, but without, its entry in `ancestors`.
    least: Vec<usize>,
    path: Vec<usize>,
}

impl Forest {
    /// The least semidominator of `node` and those of its ancestors that are numbered above
    /// `limit`, or `node` itself if it is not.
    fn least_above(&mut self, node: usize, limit: usize) -> usize {
        let mut top = node;
        while self.ancestors[top] > limit {
            self.path.push(top);
            top = self.ancestors[top];
        }
        while let Some(below) = self.path.pop() {
            self.ancestors[below] = self.ancestors[top];
            self.least[below] = self.least[below].min(self.least[top]);
            top = below;
        }
        self.least[node]
    }
}
