//! Extraction that counts a shared term once, by local search.
//!
//! It starts from three choices: the cheapest trees, the same with the roots counted as free, and
//! the program as it is. From each it changes one class at a time for as long as the total falls.

use super::{Choice, Walk, tree};
use crate::egraph::saturate::candidates::{Candidate, Candidates};

/// The most passes over the chosen classes.
const PASSES: usize = 4;

pub fn choose(candidates: &Candidates, trees: Choice) -> Choice {
    if candidates.classes.iter().all(|nodes| nodes.len() <= 1) {
        return trees;
    }
    let own_node = |(nodes, &tree): (&Vec<Candidate>, &Option<usize>)| {
        tree.map(|tree| nodes.iter().position(|it| it.is_original).unwrap_or(tree))
    };
    let mut starts =
        vec![candidates.classes.iter().zip(&trees).map(own_node).collect(), trees.clone()];
    if candidates.roots.len() > 1 {
        let mut is_root = vec![false; trees.len()];
        candidates.roots.iter().for_each(|&root| is_root[root] = true);
        starts.push(tree::choose_with_free(candidates, &is_root));
    }
    starts.dedup();
    let mut walk = Walk::default();
    let descents = starts.into_iter().filter_map(|start| descend(candidates, start, &mut walk));
    descents.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(trees, |(_, choice)| choice)
}

fn descend(candidates: &Candidates, mut choice: Choice, walk: &mut Walk) -> Option<(f64, Choice)> {
    let mut best = walk.cost(candidates, &choice)?;
    for _ in 0..PASSES {
        let before = best;
        walk.cost(candidates, &choice);
        for class in walk.order.clone().into_iter().rev() {
            for index in 0..candidates.classes[class].len() {
                let kept = choice[class].replace(index);
                match (kept != Some(index)).then(|| walk.cost(candidates, &choice)).flatten() {
                    Some(cost) if cost < best - 1e-6 => best = cost,
                    _ => choice[class] = kept,
                }
            }
        }
        if best == before {
            break;
        }
    }
    Some((best, choice))
}
