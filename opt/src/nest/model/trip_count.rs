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

use crate::analysis::{Atom, Comparison, ExitTest, Object, Polynomial};
use crate::nest::model::extract::Check;
use crate::nest::model::runtime_checks::known_range;
use crate::nest::{LoopWorklist, Nest, Outcome, ROOT, Reference, ensure};

const MAX_BACKEDGE_COUNT: i64 = u32::MAX as i64 - 1;
const LARGEST_STRIDE: i64 = 1 << 27;
/// The bound on 64-bit values that are compared.
const LARGEST_INDEX: i64 = 1 << 48;
/// A guess at how far a counter goes, in whatever steps.
const USUAL_DISTANCE: i64 = 2048;
/// More than any affine value moves.
pub const FAR: i64 = 1 << 62;

pub const UNCOUNTED: &str = "its trip count is not known on entry";

impl Nest {
    pub(in crate::nest) fn find_trip_counts(
        &mut self,
        function: &Function,
        tests: &[ExitTest],
    ) -> Outcome {
        let mut levels = tests.iter().enumerate();
        levels.try_for_each(|(level, test)| self.count(function, level, test).ok_or(UNCOUNTED))
    }

    /// Gives a level the backedge-taken count of its exit test, with the checks that make it right.
    fn count(&mut self, function: &Function, level: usize, test: &ExitTest) -> Option<()> {
        self.affine_values.relied_on |= test.needs;
        // Checks of every stage use the count, so it must not need a load of a later stage.
        if test.sides().iter().any(|side| self.stage_of(side) > 0)
            || test.step.abs() > LARGEST_STRIDE
        {
            return None;
        }
        let (dividend, divisor) = test.backedge_taken_count();
        // A distance between pointers gets an atom of its own. In an address it could otherwise
        // cancel the base, and leave a pointer that was derived from the wrong object.
        let is_pointer = |atom| matches!(atom, Atom::Value(it) if function[it].ty == Type::Ptr);
        let backedge_count = match dividend.floor_divided_by(divisor) {
            Some(count) if !count.atoms().any(is_pointer) => count,
            _ if dividend.is_invariant() => {
                self.levels[level].quotient = Some((dividend.clone(), divisor));
                Atom::Count(level).into()
            }
            _ => return None,
        };
        let [min_count, max_count] = self.ends(&backedge_count).ok()?;
        let limit = MAX_BACKEDGE_COUNT.min((test.ty.mask().min(FAR as u64) as i64) / divisor);
        self.checks.within(&max_count, 0, limit).ok()?;
        self.levels[level].backedge_count = backedge_count.clone();
        self.levels[level].max_backedge_count = max_count;
        if test.op != Op::Ne {
            return self.require_no_wrap(level, test).ok();
        }
        // A counter that starts beyond its limit, or leaps over it, would wrap around.
        self.checks.within(&min_count, 0, limit).ok()?;
        if divisor > 1 {
            self.checks.within(&(&dividend - &(&backedge_count * divisor)), 0, 0).ok()?;
        }
        Some(())
    }

    /// Requires that an ordering test compares its sides as the mathematical integers would.
    fn require_no_wrap(&mut self, level: usize, test: &ExitTest) -> Outcome {
        let is_wide = test.ty.bits() == 64;
        if test.is_exact && test.is_signed() && !is_wide {
            return Ok(());
        }
        let ([low, high], [min, max]) = (test.sides(), range_of(test.op, test.ty));
        // The counter stops up to this far beyond the limit.
        let overshoot = test.step.abs() - i64::from(test.is_strict());
        let (below, above) = if test.step > 0 { (0, overshoot) } else { (overshoot, 0) };
        self.require_within(low, min + below, max)?;
        // At 64 bits, the bounds on one side and on an invariant count already bound the other.
        if !is_wide || !self.levels[level].backedge_count.is_invariant() || overshoot > 0 {
            self.require_within(high, min, max - above)?;
        }
        Ok(())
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

    /// Fails if the root is unlikely to run long enough to pass its checks: its count is a small
    /// number, it walks through a small array, or it takes long steps.
    pub(in crate::nest) fn require_long_runs(&self, worklist: &LoopWorklist) -> Outcome {
        let (function, count) = (&*worklist.function, &self.levels[ROOT].max_backedge_count);
        let by_array = |reference: &Reference| {
            let size = match reference.object {
                Object::Slot(slot) => function.slots[slot].size,
                Object::Global(symbol) => worklist.context.program.data(symbol)?.size,
                _ => return None,
            };
            let stride = reference.address.as_ref()?.stride(ROOT).as_constant()?;
            let is_unconditional = reference.body == 0 && size > 0;
            (size.checked_div(stride.unsigned_abs()))
                .filter(|_| is_unconditional)
                .map(|it| it as i64 - 1)
        };
        let by_value = known_range(function, count).map(|[_, max]| max);
        let by_step = self.levels[ROOT].quotient.as_ref().map(|(_, step)| USUAL_DISTANCE / step);
        let most = self.references.iter().filter_map(by_array).chain(by_value).chain(by_step).min();
        let is_possible = |most| self.checks.clone().within(count, 0, most).is_ok();
        ensure(most.is_none_or(is_possible), "it has too few iterations")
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
        (true, Type::I64 | Type::Ptr) => [-LARGEST_INDEX, LARGEST_INDEX],
        (false, Type::I64 | Type::Ptr) => [0, LARGEST_INDEX],
        (true, _) => [ty.signed(ty.sign_bit()), (ty.mask() >> 1) as i64],
        (false, _) => [0, ty.mask() as i64],
    }
}
