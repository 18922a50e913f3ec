//! Loop counters: header phis that grow by a constant on each trip, and the tests that bound them.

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
    /// The counter that a header phi is, if any. `latch` is the loop's only one.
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
    /// What it means that `condition` is `truth`, if it compares integers.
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

    /// The condition that decides for the edge, and its value there.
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
