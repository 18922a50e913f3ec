//! Trip counts, and loop predication: turns a test in every iteration into a check before the loop.
//!
//! An affine value has its extremes in the first or the last iteration of each level. So a bound on
//! it in all iterations follows from a check of two invariant values:
//!
//! ```text
//! do { check i + 2 < len; i += 1 } while i < n      with i = 0 on entry
//! backedge-taken count: n - 1                       run-time check: n + 1 < len
//! ```
//!
//! That needs the value not to wrap in between. Trip counts and strides are therefore checked to be
//! so small that no value moves by 2^61 or more over the whole nest.

use mplc_ir::{Function, Op, Type};

use crate::analysis::{Atom, Comparison, Polynomial};
use crate::nest::model::extract::Check;
use crate::nest::{Level, Nest, Outcome, ROOT, ensure};

const MAX_BACKEDGE_COUNT: i64 = u32::MAX as i64 - 1;
const LARGEST_STRIDE: i64 = 1 << 27;
/// The bound on 64-bit values that are compared.
const LARGEST_INDEX: i64 = 1 << 48;
/// More than any affine value moves.
pub const FAR: i64 = 1 << 62;

pub const UNCOUNTED: &str = "its trip count is not known on entry";

impl Nest {
    pub(in crate::nest) fn find_trip_counts(&mut self, function: &Function) -> Outcome {
        (0..self.levels.len()).try_for_each(|level| self.count(function, level).ok_or(UNCOUNTED))
    }

    /// Finds the backedge-taken count of a level from its latch test `left op right`. The two sides
    /// must approach each other by 1 in each iteration.
    fn count(&mut self, function: &Function, level: usize) -> Option<()> {
        let Level { header, latch, .. } = self.levels[level];
        let Comparison { op, left, right } = Comparison::on_edge(function, latch, header)?;
        let ty = function[left].ty;
        let mut sides = [self.rely_on(left, level)?, self.rely_on(right, level)?];
        let strides =
            |sides: &[Polynomial; 2]| sides.each_ref().map(|s| s.stride(level).as_constant());

        // `!=` is symmetric, so put its smaller side on the left, as `<` and `<=` have it.
        let is_backwards = matches!(strides(&sides), [Some(0), Some(1)] | [Some(-1), Some(0)]);
        if op == Op::Ne && is_backwards {
            sides.reverse();
        }
        let (left_step, right_step) = match strides(&sides) {
            _ if op == Op::Eq => return None,
            // Counting up, as in `i < n`.
            [Some(1), Some(0)] => (1, 0),
            // Counting down, as in `0 < i`.
            [Some(0), Some(-1)] => (0, -1),
            _ => return None,
        };

        // The count is the distance between the sides in the first iteration, and 1 more for `<=`.
        let [left, right] = sides.map(|side| side.without(Atom::Iteration(level)));
        let overshoot = i64::from(matches!(op, Op::SLe | Op::ULe));
        let backedge_count = &right - &left + overshoot;

        // Checks of every stage use the count, so it must not need a load of a later stage.
        if self.stage_of(&left) > 0 || self.stage_of(&right) > 0 {
            return None;
        }
        let [min_count, max_count] = self.ends(&backedge_count).ok()?;
        let limit = match ty {
            Type::I64 => MAX_BACKEDGE_COUNT,
            _ => MAX_BACKEDGE_COUNT.min(ty.mask() as i64),
        };
        self.checks.within(&max_count, 0, limit).ok()?;
        if op == Op::Ne {
            // With a negative distance the loop would not stop at once, but wrap around.
            self.checks.within(&min_count, 0, limit).ok()?;
        } else {
            // Neither side may wrap. With `<=` the moving side goes one step past the fixed one.
            let [min, max] = range_of(op, ty);
            self.require_within(&left, min - right_step * overshoot, max).ok()?;
            // At 64 bits, the bounds on `left` and on an invariant count already bound `right`.
            if ty != Type::I64 || !backedge_count.is_invariant() {
                self.require_within(&right, min, max - left_step * overshoot).ok()?;
            }
        }
        self.levels[level].backedge_count = backedge_count;
        self.levels[level].max_backedge_count = max_count;
        Some(())
    }

    /// Requires that a branch goes its expected way in every iteration.
    pub(in crate::nest) fn predicate_branch(
        &mut self,
        function: &Function,
        check: Check,
    ) -> Outcome {
        const UNPREDICTABLE: &str = "it can end early";
        let Check { condition, truth, level } = check;
        if !self.contains(condition) {
            // An invariant condition is checked as it is. Atoms are sign-extended, so true is -1.
            let extended = -i64::from(truth);
            return self.checks.within(&condition.into(), extended, extended);
        }
        let Comparison { op, left, right } =
            Comparison::new(function, condition, truth).ok_or(UNPREDICTABLE)?;
        ensure(!matches!(op, Op::Eq | Op::Ne), UNPREDICTABLE)?;
        let [min, max] = range_of(op, function[left].ty);
        let [left, right] =
            [left, right].map(|side| self.rely_on(side, level).ok_or(UNPREDICTABLE));
        let (left, right) = (left?, right?);
        // `left op right` always holds if neither side wraps and the slack is never negative.
        let slack = &right - &left + -i64::from(matches!(op, Op::SLt | Op::ULt));
        let ([lowest, _], [_, highest]) = (self.ends(&left)?, self.ends(&right)?);
        let [least_slack, _] = self.ends(&slack)?;
        let conditions = [(lowest, min, max), (highest, min, max), (least_slack, 0, max - min)];
        let require = |(end, least, most)| self.checks.within(&end, least, most);
        conditions.into_iter().try_for_each(require).or(Err(UNPREDICTABLE))
    }

    /// Requires at least `fewest` iterations of the root. Shorter runs take the original loop.
    pub fn require_trip_count(&mut self, fewest: usize) -> Outcome {
        let count = &self.levels[ROOT].max_backedge_count;
        self.checks
            .within(count, fewest as i64 - 1, MAX_BACKEDGE_COUNT)
            .or(Err("it has too few iterations"))
    }

    /// Requires `least <= value <= most` in every iteration.
    pub(in crate::nest) fn require_within(
        &mut self,
        value: &Polynomial,
        least: i64,
        most: i64,
    ) -> Outcome {
        self.ends(value)?.iter().try_for_each(|end| self.checks.within(end, least, most))
    }

    /// The minimum and the maximum of an affine value over all iterations.
    pub(in crate::nest) fn ends(&mut self, value: &Polynomial) -> Outcome<[Polynomial; 2]> {
        let mut ends = [value.first(), value.first()];
        for level in (0..self.levels.len()).filter(|&level| value.moves_in(level)) {
            let stride = value.stride(level);
            // A positive stride raises the maximum, and a negative one lowers the minimum.
            let is_rising = self.magnitude(&stride)? == stride;
            let end = &mut ends[usize::from(is_rising)];
            *end = &stride * &self.levels[level].max_backedge_count + &*end;
        }
        Ok(ends)
    }

    /// The absolute value of a stride. The sign of a symbolic one is guessed, and checked at run
    /// time.
    pub(in crate::nest) fn magnitude(&mut self, stride: &Polynomial) -> Outcome<Polynomial> {
        let magnitude = stride * stride.terms().last().map_or(1, |term| term.1.signum());
        self.checks.within(&magnitude, 0, LARGEST_STRIDE).or(Err("a stride is too long"))?;
        Ok(magnitude)
    }
}

/// The range in which `op` on the type agrees with the comparison of mathematical integers.
fn range_of(op: Op, ty: Type) -> [i64; 2] {
    match (matches!(op, Op::SLt | Op::SLe), ty) {
        (true, Type::I64) => [-LARGEST_INDEX, LARGEST_INDEX],
        (false, Type::I64) => [0, LARGEST_INDEX],
        (true, _) => [ty.signed(ty.sign_bit()), (ty.mask() >> 1) as i64],
        (false, _) => [0, ty.mask() as i64],
    }
}
