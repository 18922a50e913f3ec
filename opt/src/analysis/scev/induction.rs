//! Basic induction variables: header phis that change by a constant in each iteration.
//!
//! ```text
//! i = phi [0, entry], [next, latch]      init 0, step 4
//! next = add i, 4
//! ```
//!
//! The match is on the instructions alone, and says nothing about wrapping. The file also has
//! [`Comparison`], which tells what holds along an edge of a branch, such as a loop's back edge.

use mplc_ir::analysis::Loop;
use mplc_ir::{Block, Function, Op, Typing, Value};

use crate::analysis::FlowAnalyses;

/// The block from which a loop is entered, if there is just one and the loop has one latch.
pub fn loop_predecessor(flow: &FlowAnalyses, found: &Loop) -> Option<Block> {
    match flow.cfg.predecessors(found.header) {
        &[entry, _] => Some(entry),
        _ => None,
    }
}

/// `phi = phi [init, entry], [next, latch]` with `next = add phi, step`. It may wrap.
#[derive(Clone, Copy, Debug)]
pub struct InductionVariable {
    pub phi: Value,
    pub init: Value,
    pub next: Value,
    pub step: i64,
}

impl InductionVariable {
    /// Recognizes a header phi as an induction variable. `latch` is the loop's only latch.
    pub fn new(function: &Function, phi: Value, latch: Block) -> Option<Self> {
        let [a, b] = function[phi].args[..] else { return None };
        let (init, next) = if function[phi].blocks()[1] == latch { (a, b) } else { (b, a) };
        let signed = |value| Some(function[phi].ty.signed(function.as_constant(value)?));
        let step = match (function[next].op, &function[next].args[..]) {
            (Op::Add, &[x, step]) if x == phi => signed(step)?,
            (Op::Add, &[step, x]) if x == phi => signed(step)?,
            (Op::Sub, &[x, step]) if x == phi => signed(step)?.checked_neg()?,
            _ => return None,
        };
        (step != 0).then_some(Self { phi, init, next, step })
    }
}

/// A statement `left op right` about two integers.
#[derive(Clone, Copy, Debug)]
pub struct Comparison {
    pub op: Op,
    pub left: Value,
    pub right: Value,
}

impl Comparison {
    /// The comparison that holds when `condition` is `truth`, if it compares integers.
    pub fn new(function: &Function, condition: Value, truth: bool) -> Option<Self> {
        let inst = &function[condition];
        if inst.op.info().typing != Typing::IntCompare || !function[inst.args[0]].ty.is_int() {
            return None;
        }
        let (left, right) = (inst.args[0], inst.args[1]);
        let opposite = match inst.op {
            Op::Eq => Op::Ne,
            Op::Ne => Op::Eq,
            Op::SLt => Op::SLe,
            Op::SLe => Op::SLt,
            Op::ULt => Op::ULe,
            _ => Op::ULt,
        };
        Some(if truth {
            Self { op: inst.op, left, right }
        } else {
            Self { op: opposite, left: right, right: left }
        })
    }

    /// The condition of the branch that an edge leaves, and its value along that edge.
    pub fn edge_condition(function: &Function, from: Block, to: Block) -> Option<(Value, bool)> {
        let branch = &function[function.terminator(from)];
        (branch.op == Op::Branch && branch.blocks()[0] != branch.blocks()[1])
            .then(|| (branch.args[0], branch.blocks()[0] == to))
    }

    /// What holds whenever control goes along the edge.
    pub fn on_edge(function: &Function, from: Block, to: Block) -> Option<Self> {
        let (condition, truth) = Self::edge_condition(function, from, to)?;
        Self::new(function, condition, truth)
    }
}
