//! Extraction: chooses the best node of each e-class, by Knuth's generalization of Dijkstra's
//! algorithm.
//!
//! A node enters a priority queue once all its operands have been chosen, so no choice can be
//! cyclic whatever the costs, and each node is handled once. Nodes leave the queue by time, and
//! then by cost. A node's time is that of the instruction that added it to the graph, or that of
//! its latest operand.
//!
//! Ordering by time means that a class is chosen from what the program has computed by that point.
//! An earlier value that is computed anyway then costs its users nothing, so shared subterms are
//! counted once. The method is greedy, and does not always find the cheapest program.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use egg::{Id, Language};
use mplc_ir::Op;

use crate::egraph::language::{Graph, Node};

/// The cost of a node, in roughly quarters of a cycle on x86-64. Small differences break ties, so
/// that one of two equally fast forms is canonical.
pub fn x86_cost(graph: &Graph, node: &Node) -> u32 {
    let constant = || graph[node.children()[1]].data.facts.constant();
    match node.op() {
        Op::Const | Op::Param => 0,
        Op::Trunc | Op::PtrToInt | Op::IntToPtr => 1,
        // These often fold into an addressing mode.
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

/// The chosen node of each class, indexed by canonical id. `times` has the time at which each node
/// was added, and `is_kept` marks the classes that are computed whatever their users choose.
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
        let charged = operands().filter(|&(class, rank)| !is_kept[class] || rank.time == time);
        let cost = charged.fold(cost(graph, node), |sum, (_, rank)| sum.saturating_add(rank.cost));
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
