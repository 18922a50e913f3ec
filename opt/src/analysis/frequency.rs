//! Static block frequency estimation: how often each block runs for one call of its function.
//!
//! Frequency flows forward through the blocks in reverse postorder. A branch splits it by its hint,
//! or else by heuristics after Ball and Larus: a way that must end in a trap gets next to nothing,
//! and one that returns at once gets less than one that goes on. A loop multiplies what
//! enters it by a fixed weight, and its exits share what entered in the same way.
//!
//! ```text
//! entry 1  ->  header 8  ->  then 4, else 4  ->  latch 8  ->  exit 1
//! ```
//!
//! The figures are guesses, and serve only to compare places for the same code.

use mplc_ir::{Block, Function, Op, Table};

use crate::analysis::FlowAnalyses;

/// The share of a branch that leads straight to a trap.
const UNLIKELY: f64 = 0.001;
/// The weight of a way that returns at once, against 1 for one that goes on.
const EARLY_RETURN: f64 = 0.25;
/// Deep nests and long chains of branches stay within these bounds.
const BOUNDS: (f64, f64) = (1e-4, 1e6);

pub fn block_frequencies(
    function: &Function,
    flow: &FlowAnalyses,
    loop_weight: f64,
) -> Table<Block, f64> {
    let (loops, cfg) = (flow.loops(), &flow.cfg);
    let leaves =
        |from: Block, to: Block| loops.innermost(from).filter(|&id| !loops.contains(id, to));
    let weights = destination_weights(function, flow);
    let edge_weight = |from, to| hinted_weight(function, from, to).unwrap_or(weights[to]);
    let mut exits: Table<_, f64> = loops.iter().map(|_| 0.0).collect();
    for &block in cfg.order() {
        for &to in cfg.successors(block) {
            leaves(block, to).into_iter().for_each(|id| exits[id] += edge_weight(block, to));
        }
    }
    let mut frequencies = Table::filled(function.blocks.len(), 0.0_f64);
    frequencies[function.entry()] = 1.0;
    for &block in cfg.order() {
        let is_header = loops.innermost(block).is_some_and(|id| loops[id].header == block);
        let own = (frequencies[block] * if is_header { loop_weight } else { 1.0 })
            .clamp(BOUNDS.0, BOUNDS.1);
        frequencies[block] = own;
        let staying = || cfg.successors(block).iter().filter(|&&to| leaves(block, to).is_none());
        let total: f64 = staying().map(|&to| edge_weight(block, to)).sum();
        for &to in cfg.successors(block).iter().filter(|&&to| cfg.rank(to) > cfg.rank(block)) {
            frequencies[to] += match leaves(block, to) {
                Some(id) => {
                    frequencies[loops[id].header] / loop_weight * edge_weight(block, to) / exits[id]
                }
                None => own * edge_weight(block, to) / total,
            };
        }
    }
    frequencies
}

fn hinted_weight(function: &Function, from: Block, to: Block) -> Option<f64> {
    let branch = function.terminator(from);
    let first = f64::from(function.hints(branch).probability?) / 1000.0;
    Some(if function[branch].blocks()[0] == to { first } else { 1.0 - first }.max(UNLIKELY))
}

/// How attractive each block is to a branch, going by where it leads.
fn destination_weights(function: &Function, flow: &FlowAnalyses) -> Table<Block, f64> {
    let mut weights = Table::filled(function.blocks.len(), 1.0);
    for &block in flow.cfg.order().iter().rev() {
        let successors = flow.cfg.successors(block);
        let is_short = function.blocks[block].len() - function.phis(block).len() <= 4;
        weights[block] = match (function[function.terminator(block)].op, successors) {
            (Op::Trap, _) => UNLIKELY,
            (Op::Return, _) if is_short => EARLY_RETURN,
            (Op::Return, _) => 1.0,
            _ if successors.iter().all(|&to| weights[to] == UNLIKELY) => UNLIKELY,
            (_, &[only]) if is_short => weights[only],
            _ => 1.0,
        };
    }
    weights
}
