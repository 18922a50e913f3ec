//! The backedge-taken count of a loop, from its exit test, and whether the loop is sure to terminate.
//!
//! The test of a counted loop compares an add-recurrence that has a constant step with an invariant
//! limit. The back edge is taken as often as the test passes, which is the trip count less 1.
//!
//! ```text
//! do { i += 2 } while i < n        {2,+,2} < n          ceil((n - 2) / 2) times
//! do { p += 4 } while p != end     {p+4,+,4} != end     (end - p - 4) / 4 times
//! ```
//!
//! Integers wrap, so even such a loop can be endless: with `i` of type `u8`, the first ends only if
//! `n <= 254`. [`ExitTest::furthest_limit`] gives that bound, and [`ExitTest::ends`] proves it by the
//! hints `!nsw` and `!nuw` or by range analysis.

use std::cell::OnceCell;

use mplc_ir::analysis::LoopId;
use mplc_ir::{Block, Function, Op, Table, Type, Value};

use crate::analysis::{
    Atom, Comparison, FlowAnalyses, InductionVariable, KnownBits, Polynomial, Program,
    ScalarEvolution, value_ranges,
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

/// A test that continues a loop while a counter differs from an invariant limit, or has not passed
/// it in the direction of its step. The counter is `{first,+,step}`.
pub struct ExitTest {
    pub op: Op,
    pub ty: Type,
    pub first: Polynomial,
    pub step: i64,
    pub limit: Polynomial,
    /// The two values that are compared: the counter and the limit.
    pub operands: [Value; 2],
    /// The assumptions that the expressions depend on.
    pub needs: u64,
    /// Whether both expressions are [exact](crate::analysis::Evolution::is_exact).
    pub is_exact: bool,
    /// Whether the source promises that the counter does not wrap, in the order of `op`.
    pub(super) cannot_wrap: bool,
}

impl ScalarEvolution<'_> {
    /// The test on the back edge of `level`, if it is that of a counted loop.
    pub fn latch_test(&mut self, level: usize) -> Option<ExitTest> {
        let found = &self.loops[self.levels[level]];
        let &[latch] = &found.latches[..] else { return None };
        let (condition, truth) = Comparison::edge_condition(self.function, latch, found.header)?;
        self.exit_test(level, Comparison::of_scalars(self.function, condition, truth)?)
    }

    /// Recognizes a comparison that holds whenever `level` goes on. It must need no assumption.
    pub fn certain_exit_test(&mut self, level: usize, test: Comparison) -> Option<ExitTest> {
        self.exit_test(level, test).filter(|it| it.needs == 0)
    }

    fn exit_test(&mut self, level: usize, test: Comparison) -> Option<ExitTest> {
        let (Comparison { op, left, right }, ty) = (test, self.function[test.left].ty);
        let (mut operands, mut sides) =
            ([left, right], [self.at(left, level)?, self.at(right, level)?]);
        let is_left = sides[0].polynomial.moves_in(level);
        if !is_left {
            operands.reverse();
            sides.reverse();
        }
        let [counter, limit] = sides;
        let step = counter.polynomial.stride(level).as_constant()?;
        let approaches = match op {
            Op::Eq => false,
            Op::Ne => true,
            _ => is_left == (step > 0),
        };
        let is_proper = step != 0 && step != i64::MIN && ty.signed(step as u64 & ty.mask()) == step;
        (approaches && is_proper && !limit.polynomial.moves_in(level)).then(|| ExitTest {
            op,
            ty,
            first: counter.polynomial.without(Atom::Iteration(level)),
            step,
            needs: counter.needs | limit.needs,
            is_exact: counter.is_exact && limit.is_exact,
            limit: limit.polynomial,
            cannot_wrap: self.cannot_wrap(level, operands[0], op),
            operands,
        })
    }

    fn cannot_wrap(&self, level: usize, counter: Value, op: Op) -> bool {
        let found = &self.loops[self.levels[level]];
        let phis = self.function.phis(found.header).iter();
        let mut all =
            phis.filter_map(|&phi| InductionVariable::new(self.function, phi, found.latches[0]));
        all.find(|it| counter == it.phi || counter == it.next).is_some_and(|it| match op {
            Op::SLt | Op::SLe => it.no_signed_wrap,
            Op::ULt | Op::ULe => it.no_unsigned_wrap,
            _ => it.no_signed_wrap || it.no_unsigned_wrap,
        })
    }
}

impl ExitTest {
    /// The two sides in the first iteration: the one that should be smaller, and the other.
    pub fn sides(&self) -> [&Polynomial; 2] {
        if self.step > 0 { [&self.first, &self.limit] } else { [&self.limit, &self.first] }
    }

    /// The backedge-taken count as a dividend and a divisor. It is the quotient rounded down,
    /// provided that the counter does not wrap and the dividend is not negative. With `!=`, nothing
    /// may remain.
    pub fn backedge_taken_count(&self) -> (Polynomial, i64) {
        let ([low, high], divisor) = (self.sides(), self.step.abs());
        let rounding = if self.op == Op::Ne { 0 } else { divisor - i64::from(self.is_strict()) };
        (high - low + rounding, divisor)
    }

    /// The backedge-taken count, if it is a constant.
    pub fn constant_count(&self) -> Option<u64> {
        let ([low, high], ty, step) = (self.sides(), self.ty, self.step.unsigned_abs());
        if self.op == Op::Ne {
            let distance = (high - low).as_constant()? as u64 & ty.mask();
            return distance.is_multiple_of(step).then_some(distance / step);
        }
        let number = |bits: u64| match self.is_signed() {
            true => i128::from(ty.signed(bits & ty.mask())),
            false => i128::from(bits & ty.mask()),
        };
        let [low, high] = [low.as_constant()?, high.as_constant()?].map(|it| number(it as u64));
        let distance = (high - low + i128::from(!self.is_strict())).max(0);
        let count = (distance as u128).div_ceil(step.into());
        let last = if self.step > 0 { low } else { high } + count as i128 * i128::from(self.step);
        (number(last as u64) == last).then_some(count as u64)
    }

    pub fn is_signed(&self) -> bool {
        matches!(self.op, Op::SLt | Op::SLe)
    }

    pub fn is_strict(&self) -> bool {
        matches!(self.op, Op::SLt | Op::ULt)
    }

    /// Whether the counter may leap over a limit that it has to meet exactly. An odd step visits
    /// every value.
    pub fn may_miss_limit(&self) -> bool {
        self.op == Op::Ne
            && self.step % 2 == 0
            && !self.cannot_wrap
            && self.constant_count().is_none()
    }

    /// The furthest limit that stops the counter before it wraps, unless every limit stops it.
    pub fn furthest_limit(&self) -> Option<u64> {
        let overshoot = self.step.unsigned_abs() - u64::from(self.is_strict());
        let least = if self.is_signed() { self.ty.sign_bit() } else { 0 };
        let furthest = match self.step > 0 {
            true => least.wrapping_sub(1).wrapping_sub(overshoot),
            false => least.wrapping_add(overshoot),
        };
        (self.op != Op::Ne && overshoot > 0).then_some(furthest & self.ty.mask())
    }

    /// Whether the loop is sure to terminate. `facts` caches the range analysis, if that is needed.
    pub fn ends(
        &self,
        function: &Function,
        flow: &FlowAnalyses,
        facts: &OnceCell<Table<Value, KnownBits>>,
    ) -> bool {
        let Some(furthest) = self.furthest_limit().filter(|_| !self.cannot_wrap) else {
            return !self.may_miss_limit();
        };
        let limit = facts.get_or_init(|| value_ranges(function, flow).facts)[self.operands[1]];
        match (self.is_signed(), self.step > 0) {
            (true, true) => limit.max <= self.ty.signed(furthest),
            (true, false) => limit.min >= self.ty.signed(furthest),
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
