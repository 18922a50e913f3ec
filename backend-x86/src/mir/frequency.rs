//! Static branch prediction and block frequencies, after Ball and Larus, and Wu and Larus.
//!
//! Each successor of a block gets a weight from heuristics, or from the branch's own probability.
//! The frequencies then flow forward from the entry, whose frequency is 1. A loop multiplies what
//! enters it by `1 / (1 - p)`, where `p` is the chance that its header comes back to itself. That
//! is found first, for inner loops before outer ones.

use std::ops::Range;

use mplc_ir::{Function, Op, Table, Type, Value};

use super::cfg::{MachineBlockId, MachineCfg};
use crate::symbols::Symbols;

/// The weights of an edge, against 1 for an ordinary one. Those that apply are multiplied.
const COLD: f32 = 0.002;
const COLD_IN_LOOP: f32 = 0.1;
const LOOP_EXIT: f32 = 0.08;
const CALL: f32 = 0.7;
/// That a value equals a constant, a pointer equals another, or a number is negative.
const SPECIAL_VALUE: f32 = 0.6;

/// No loop is expected to run more iterations than this.
const MOST_ITERATIONS: f32 = 32.0;
/// A loop with more levels inside it is not analysed, which keeps the time linear.
const MOST_LEVELS: usize = 8;
/// A loop that is not cold is taken to be entered at least this often. Behind many tests its estimate
/// is tiny, and yet such a loop is often where a program spends its time.
const RAREST_LOOP: f32 = 0.1;
const MOST_FREQUENT: f32 = 1e7;

/// Sets the probabilities and the frequency of each block.
pub fn estimate(cfg: &mut MachineCfg, function: &Function, symbols: &Symbols) {
    for id in cfg.ids() {
        let weights =
            (0..cfg[id].successors.len()).map(|at| weight(cfg, function, symbols, id, at));
        let mut weights: smallvec::SmallVec<[f32; 4]> = weights.collect();
        let total: f32 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= total);
        cfg.blocks[id.index()].probabilities = weights;
    }
    let mut iterations = vec![1.0; cfg.blocks.len()];
    let mut levels = Table::filled(cfg.loops.len(), 0);
    for (id, span) in cfg.loops.clone().iter() {
        if let Some(parent) = span.parent {
            levels[parent] = usize::max(levels[parent], levels[id] + 1);
        }
        if levels[id] <= MOST_LEVELS && !span.blocks.is_empty() {
            let returning = propagate(cfg, span.blocks.clone(), &iterations);
            iterations[span.blocks.start] = 1.0 / (1.0 - returning).max(1.0 / MOST_ITERATIONS);
        }
    }
    propagate(cfg, 0..cfg.blocks.len(), &iterations);
}

/// Sets the frequencies of `blocks` for one run of the first, and returns how much flows back to it.
fn propagate(cfg: &mut MachineCfg, blocks: Range<usize>, iterations: &[f32]) -> f32 {
    cfg.blocks[blocks.clone()].iter_mut().for_each(|block| block.frequency = 0.0);
    cfg.blocks[blocks.start].frequency = 1.0;
    let mut returning = 0.0;
    for from in blocks.clone() {
        let is_warm_loop = blocks.start == 0 && iterations[from] > 1.0 && !cfg.blocks[from].is_cold;
        let entries = cfg.blocks[from].frequency.max(if is_warm_loop { RAREST_LOOP } else { 0.0 });
        let frequency = (entries * iterations[from]).min(MOST_FREQUENT);
        cfg.blocks[from].frequency = frequency;
        for at in 0..cfg.blocks[from].successors.len() {
            let to = cfg.blocks[from].successors[at].index();
            let flow = frequency * cfg.blocks[from].probabilities[at];
            if to == blocks.start {
                returning += flow;
            } else if from < to && to < blocks.end {
                cfg.blocks[to].frequency += flow;
            }
        }
    }
    returning
}

/// The weight of the successor at position `at` of `from`.
fn weight(
    cfg: &MachineCfg,
    function: &Function,
    symbols: &Symbols,
    from: MachineBlockId,
    at: usize,
) -> f32 {
    let (source, to) = (&cfg[from], cfg[from].successors[at]);
    if source.successors.len() == 1 {
        return 1.0;
    }
    let terminator = function.terminator(source.ir_block);
    let is_branch = function[terminator].op == Op::Branch;
    if let Some(first) = function.hints(terminator).probability.filter(|_| is_branch) {
        let first = f32::from(first) / 1000.0;
        return [first, 1.0 - first][at].max(COLD);
    }
    let target = &cfg[to];
    let leaves_loop = source.in_loop.is_some_and(|id| !cfg.loops[id].blocks.contains(&to.index()));
    let calls = target.edge_to.is_none()
        && function.blocks[target.ir_block].iter().any(|&value| symbols.is_call(function, value));
    let is_special =
        is_branch && special_outcome(function, function[terminator].args[0]) == Some(at == 0);
    let heuristics = [
        (target.is_cold, if target.in_loop.is_some() { COLD_IN_LOOP } else { COLD }),
        (leaves_loop, LOOP_EXIT),
        (calls, CALL),
        (is_special, SPECIAL_VALUE),
    ];
    heuristics.iter().filter(|(applies, _)| *applies).map(|(_, weight)| weight).product()
}

/// The outcome of `condition` that means a special value, such as null or an error code.
fn special_outcome(function: &Function, condition: Value) -> Option<bool> {
    let inst = &function[condition];
    let &[left, right] = &inst.args[..] else { return None };
    let is_zero = |value| function.as_constant(value) == Some(0);
    // A test of flags is as likely to go either way.
    let is_telling =
        function[left].ty == Type::Ptr || (function[left].op != Op::And && is_zero(right));
    match inst.op {
        Op::Eq if is_telling => Some(true),
        Op::Ne if is_telling => Some(false),
        Op::SLt | Op::SLe if is_zero(right) => Some(true),
        Op::SLt | Op::SLe if is_zero(left) => Some(false),
        _ => None,
    }
}
