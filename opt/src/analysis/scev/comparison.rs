//! What holds along an edge of a branch, such as a loop's back edge.
//!
//! ```text
//! branch i < n, b1, b2      i < n on the way to b1, and n <= i on the way to b2
//! ```

use mplc_ir::{Block, Function, Op, Typing, Value};

/// A statement `left op right` about two integers or two pointers.
#[derive(Clone, Copy, Debug)]
pub struct Comparison {
    pub op: Op,
    pub left: Value,
    pub right: Value,
}

impl Comparison {
    /// The comparison that holds when `condition` is `truth`, if it compares integers.
    pub fn new(function: &Function, condition: Value, truth: bool) -> Option<Self> {
        Self::of_scalars(function, condition, truth).filter(|it| function[it.left].ty.is_int())
    }

    /// The same, if it compares integers or pointers.
    pub fn of_scalars(function: &Function, condition: Value, truth: bool) -> Option<Self> {
        let inst = &function[condition];
        if inst.op.info().typing != Typing::IntCompare || inst.ty.is_vector() {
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
