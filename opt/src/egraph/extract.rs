//! Chooses a node for each e-class, with a priority queue (Knuth's variant of Dijkstra's algorithm).
//!
//! A node is queued once all its operands have been chosen, so no choice can be cyclic whatever
//! the costs, and each node is handled once. Nodes leave the queue by time and then by cost. The
//! time of a node is that of the instruction which brought it, or its latest operand, into the
//! graph. So a class is settled from what the program has by then, and an earlier value that is
//! computed anyway costs its users nothing. That counts shared terms once.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use egg::{Id, Language};
use mplc_ir::Op;

use super::language::{Graph, Node};

/// Roughly quarters of a cycle on x86-64. The odd ones make one of two equal forms canonical.
pub fn x86_cost(graph: &Graph, node: &Node) -> u32 {
    let constant = || graph[node.children()[1]].data.facts.constant();
    match node.op() {
        Op::Const | Op::Param => 0,
        Op::Trunc | Op::PtrToInt | Op::IntToPtr => 1,
        // These tend to vanish into an address.
        Op::PtrAdd if constant().is_some() => 1,
        Op::Shl if constant().is_some_and(|count| count <= 3) => 3,
        Op::PtrAdd | Op::ZExt | Op::Eq | Op::Ne => 3,
        Op::Sub | Op::SLe | Op::ULe | Op::AShr => 5,
        Op::Select => 8,
        Op::Mul => 10,
        Op::FAdd | Op::IntToFloat | Op::FloatToInt | Op::FloatToFloat => 12,
        Op::FSub | Op::FMul => 13,
        Op::SMulHigh | Op::UMulHigh => 16,
        Op::FDiv | Op::FSqrt => 60,
        Op::UDiv | Op::URem => 100,
        Op::SDiv | Op::SRem => 110,
        _ => 4,
    }
}

/// How a node ranks. Fields are compared in order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    time: u32,
    cost: u32,
    /// The length of the chain of additions that it ends: `i + 2` beats `(i + 1) + 1`.
    chain: u32,
    /// The node. The oldest wins a tie, which is the one that the program had.
    node: usize,
}

/// The chosen node of each class, indexed by canonical id.
///
/// `times` has the time at which each node was added, and `is_kept` tells the classes that are
/// computed whatever their users choose.
pub fn extract(
    graph: &Graph,
    times: &[u32],
    is_kept: &[bool],
    cost: impl Fn(&Graph, &Node) -> u32,
) -> Vec<Option<Node>> {
    let canonical = |node: &Node| node.map_children(|child| graph.find(child));
    let nodes: Vec<Node> = graph.nodes().iter().map(canonical).collect();
    let mut users = vec![smallvec::SmallVec::<[u32; 4]>::new(); nodes.len()];
    for (index, node) in nodes.iter().enumerate() {
        node.for_each(|child| users[usize::from(child)].push(index as u32));
    }
    let rank = |index: usize, best: &[Option<Rank>]| {
        let node = &nodes[index];
        let operands = || {
            node.children()
                .iter()
                .filter_map(|&child| Some((usize::from(child), best[usize::from(child)]?)))
        };
        let time = operands().fold(times[index], |time, (_, rank)| time.max(rank.time));
        let owed = operands().filter(|&(class, rank)| !is_kept[class] || rank.time == time);
        let cost = owed.fold(cost(graph, node), |sum, (_, rank)| sum.saturating_add(rank.cost));
        let adds = matches!(node.op(), Op::Add | Op::PtrAdd);
        let chain =
            if adds { operands().map(|(_, rank)| rank.chain + 1).max().unwrap_or(0) } else { 0 };
        Reverse(Rank { time, cost, chain, node: index })
    };
    let mut best = vec![None; nodes.len()];
    let mut waiting: Vec<usize> = nodes.iter().map(Node::len).collect();
    let leaves = (0..nodes.len()).filter(|&index| waiting[index] == 0);
    let mut queue: BinaryHeap<_> = leaves.map(|index| rank(index, &best)).collect();
    while let Some(Reverse(next)) = queue.pop() {
        let class = usize::from(graph.find(Id::from(next.node)));
        if best[class].is_some() {
            continue;
        }
        best[class] = Some(next);
        for &user in &users[class] {
            waiting[user as usize] -= 1;
            if waiting[user as usize] == 0 {
                queue.push(rank(user as usize, &best));
            }
        }
    }
    best.iter().map(|rank| rank.map(|rank| nodes[rank.node])).collect()
}
