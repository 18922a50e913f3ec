//! The cheapest tree of each class, by Knuth's generalization of Dijkstra's algorithm.
//!
//! A node enters a priority queue once all its operands are settled, so no choice can be cyclic.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use smallvec::SmallVec;

use super::Choice;
use crate::egraph::saturate::candidates::Candidates;

pub fn choose(candidates: &Candidates) -> Choice {
    choose_with_free(candidates, &vec![false; candidates.classes.len()])
}

/// The classes that are marked `is_free` cost their users nothing, being computed anyway.
pub fn choose_with_free(candidates: &Candidates, is_free: &[bool]) -> Choice {
    let classes = &candidates.classes;
    let mut users = vec![SmallVec::<[(u32, u32); 4]>::new(); classes.len()];
    let mut waiting: Vec<SmallVec<[u8; 8]>> = Vec::with_capacity(classes.len());
    // The bits of a cost that is not negative are ordered as the costs are. On a tie the program's
    // own node wins.
    let entry = |cost: f64, class: usize, index: usize| {
        Reverse((cost.to_bits(), !classes[class][index].is_original, class, index))
    };
    let mut queue = BinaryHeap::new();
    for (class, nodes) in classes.iter().enumerate() {
        waiting.push(nodes.iter().map(|it| it.operands.len() as u8).collect());
        for (index, candidate) in nodes.iter().enumerate() {
            candidate.operands.iter().for_each(|&it| users[it].push((class as u32, index as u32)));
            queue
                .extend(candidate.operands.is_empty().then(|| entry(candidate.cost, class, index)));
        }
    }
    let (mut choice, mut costs) = (vec![None; classes.len()], vec![0.0; classes.len()]);
    while let Some(Reverse((cost, _, class, index))) = queue.pop() {
        if choice[class].is_some() {
            continue;
        }
        (choice[class], costs[class]) =
            (Some(index), if is_free[class] { 0.0 } else { f64::from_bits(cost) });
        for (user, index) in
            users[class].iter().map(|&(user, index)| (user as usize, index as usize))
        {
            waiting[user][index] -= 1;
            if waiting[user][index] == 0 && choice[user].is_none() {
                let candidate = &classes[user][index];
                let cost =
                    candidate.operands.iter().fold(candidate.cost, |sum, &it| sum + costs[it]);
                queue.push(entry(cost, user, index));
            }
        }
    }
    choice
}
