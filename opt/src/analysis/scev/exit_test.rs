//! The exit test of a counted loop, and whether such a loop is sure to terminate.
//!
//! A counted loop has a single exit, whose test compares an induction variable with an invariant
//! limit. Integers wrap, so even such a loop can be endless:
//!
//! ```text
//! i: u8 = 0; do { i += 1 } while i < n      ends for every n
//! i: u8 = 0; do { i += 2 } while i < n      ends if n <= 254
//! ```
//!
//! [`ExitTest::furthest_limit`] gives that bound, and [`ExitTest::ends`] proves it by range
//! analysis.

use std::cell::OnceCell;

use mplc_ir::analysis::{Loop, LoopId};
use mplc_ir::{Block, Function, Op, Table, Type, Value};

use crate::analysis::{
    Comparison, FlowAnalyses, InductionVariable, KnownBits, Program, value_ranges,
};

/// The only edge out of a loop. It is tested once in every iteration.
#[derive(Clone, Copy)]
pub struct SoleExit {
    pub from: Block,
    pub to: Block,
    /// What holds when the loop goes on.
    pub test: Comparison,
}

impl SoleExit {
    pub fn new(function: &Function, flow: &FlowAnalyses, id: LoopId) -> Option<Self> {
        let (loops, found) = (flow.loops(), &flow.loops()[id]);
        let edges = |&from: &Block| flow.cfg.successors(from).iter().map(move |&to| (from, to));
        let mut exits = found.blocks.iter().flat_map(edges).filter(|it| !loops.contains(id, it.1));
        let ((from, to), None) = (exits.next()?, exits.next()) else { return None };
        let is_passed = |&latch: &Block| flow.dominators().dominates(from, latch);
        if loops.innermost(from) != Some(id) || !found.latches.iter().all(is_passed) {
            return None;
        }
        let (condition, leaves_if) = Comparison::edge_condition(function, from, to)?;
        Some(Self { from, to, test: Comparison::new(function, condition, !leaves_if)? })
    }
}

/// A test that continues a loop while an induction variable differs from an invariant limit, or has
/// not passed it in the direction of its step.
pub struct ExitTest {
    pub counter: InductionVariable,
    /// Whether the test looks at the induction variable after its step.
    pub tests_next: bool,
    pub op: Op,
    pub limit: Value,
}

impl ExitTest {
    pub fn new(function: &Function, found: &Loop, test: Comparison) -> Option<Self> {
        let (&[latch], Comparison { op, left, right }) = (&found.latches[..], test) else {
            return None;
        };
        let phis = function.phis(found.header).iter();
        phis.filter_map(|&phi| InductionVariable::new(function, phi, latch)).find_map(|counter| {
            let is_left = left == counter.phi || left == counter.next;
            let (tested, limit) = if is_left { (left, right) } else { (right, left) };
            let approaches = match op {
                Op::Eq => false,
                // An odd step visits every value.
                Op::Ne => counter.step % 2 != 0,
                _ => is_left == (counter.step > 0),
            };
            let tests_next = tested == counter.next;
            let is_invariant =
                || found.blocks.iter().all(|&it| !function.blocks[it].contains(&limit));
            (approaches && (tests_next || tested == counter.phi) && is_invariant())
                .then_some(Self { counter, tests_next, op, limit })
        })
    }

    pub fn is_signed(&self) -> bool {
        matches!(self.op, Op::SLt | Op::SLe)
    }

    pub fn is_strict(&self) -> bool {
        matches!(self.op, Op::SLt | Op::ULt)
    }

    /// The furthest limit that stops the induction variable before it wraps, unless every limit
    /// stops it.
    pub fn furthest_limit(&self, ty: Type) -> Option<u64> {
        let overshoot = self.counter.step.unsigned_abs() - u64::from(self.is_strict());
        let least = if self.is_signed() { ty.sign_bit() } else { 0 };
        let furthest = match self.counter.step > 0 {
            true => least.wrapping_sub(1).wrapping_sub(overshoot),
            false => least.wrapping_add(overshoot),
        };
        (self.op != Op::Ne && overshoot > 0).then_some(furthest & ty.mask())
    }

    /// Whether the loop is sure to terminate. `facts` caches the range analysis, if that is needed.
    pub fn ends(
        &self,
        function: &Function,
        flow: &FlowAnalyses,
        facts: &OnceCell<Table<Value, KnownBits>>,
    ) -> bool {
        let ty = function[self.limit].ty;
        let Some(furthest) = self.furthest_limit(ty) else { return true };
        let limit = facts.get_or_init(|| value_ranges(function, flow).facts)[self.limit];
        match (self.is_signed(), self.counter.step > 0) {
            (true, true) => limit.max <= ty.signed(furthest),
            (true, false) => limit.min >= ty.signed(furthest),
            (false, true) => limit.unsigned_max() <= furthest,
            (false, false) => limit.unsigned_min() >= furthest,
        }
    }
}

/// Whether the block has no side effect: it only computes values and branches.
pub fn has_no_effect(function: &Function, program: &Program, block: Block) -> bool {
    function.blocks[block].iter().all(|&value| {
        matches!(function[value].op, Op::Jump | Op::Branch) || program.is_removable(function, value)
    })
}
