//! Counts the trips of each level, and bounds affine values over all of them.
//!
//! An affine value is least and greatest in corners of the box of trip numbers, so a fact about
//! every trip is a condition on two invariant ends. Trips and strides are kept so small that a value
//! moves by less than 2^61 in all, and so cannot wrap unnoticed between its ends.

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

pub const UNCOUNTED: &str = "its number of trips is not known on entry";

impl Nest {
    pub(in crate::nest) fn find_trip_counts(&mut self, function: &Function) -> Outcome {
        (0..self.levels.len()).try_for_each(|level| self.count(function, level).ok_or(UNCOUNTED))
    }

    /// A level goes on while a test holds whose two sides draw closer by 1 on each trip.
    fn count(&mut self, function: &Function, level: usize) -> Option<()> {
        let Level { header, latch, .. } = self.levels[level];
        let Comparison { op, left, right } = Comparison::on_edge(function, latch, header)?;
        let ty = function[left].ty;
        let mut sides = [self.rely_on(left, level)?, self.rely_on(right, level)?];
        let strides =
            |sides: &[Polynomial; 2]| sides.each_ref().map(|s| s.stride(level).as_constant());
        if op == Op::Ne && matches!(strides(&sides), [Some(0), Some(1)] | [Some(-1), Some(0)]) {
            sides.reverse();
        }
        let [Some(rise @ 0..=1), Some(fall)] = strides(&sides) else { return None };
        (op != Op::Eq && fall == rise - 1).then_some(())?;
        let [left, right] = sides.map(|side| side.without(Atom::Iteration(level)));
        let overshoot = i64::from(matches!(op, Op::SLe | Op::ULe));
        let backedge_count = &right - &left + overshoot;
        // Conditions of every stage speak of the number of trips.
        (self.stage_of(&left) + self.stage_of(&right) == 0).then_some(())?;
        let [fewest, last] = self.ends(&backedge_count).ok()?;
        let most = if ty == Type::I64 {
            MAX_BACKEDGE_COUNT
        } else {
            MAX_BACKEDGE_COUNT.min(ty.mask() as i64)
        };
        self.conditions.within(&last, 0, most).ok()?;
        if op == Op::Ne {
            self.conditions.within(&fewest, 0, most).ok()?;
        } else {
            let [min, max] = range_of(op, ty);
            self.require_within(&left, min - fall * overshoot, max).ok()?;
            if ty != Type::I64 || !backedge_count.is_invariant() {
                self.require_within(&right, min, max - rise * overshoot).ok()?;
            }
        }
        (self.levels[level].backedge_count, self.levels[level].last) = (backedge_count, last);
        Some(())
    }

    /// Requires that a branch goes its expected way on every trip.
    pub(in crate::nest) fn predicate_branch(
        &mut self,
        function: &Function,
        check: Check,
    ) -> Outcome {
        const UNFORESEEN: &str = "it can end early";
        let Check { condition, truth, level } = check;
        if !self.contains(condition) {
            let extended = -i64::from(truth);
            return self.conditions.within(&condition.into(), extended, extended);
        }
        let Comparison { op, left, right } =
            Comparison::new(function, condition, truth).ok_or(UNFORESEEN)?;
        ensure(!matches!(op, Op::Eq | Op::Ne), UNFORESEEN)?;
        let [min, max] = range_of(op, function[left].ty);
        let [left, right] = [left, right].map(|side| self.rely_on(side, level).ok_or(UNFORESEEN));
        let (left, right) = (left?, right?);
        let slack = &right - &left + -i64::from(matches!(op, Op::SLt | Op::ULt));
        let ([lowest, _], [_, highest]) = (self.ends(&left)?, self.ends(&right)?);
        let [least_slack, _] = self.ends(&slack)?;
        let conditions = [(lowest, min, max), (highest, min, max), (least_slack, 0, max - min)];
        let require = |(end, least, most)| self.conditions.within(&end, least, most);
        conditions.into_iter().try_for_each(require).or(Err(UNFORESEEN))
    }

    /// Leaves loops of fewer trips to the original.
    pub fn require_trip_count(&mut self, fewest: usize) -> Outcome {
        let last = &self.levels[ROOT].last;
        self.conditions
            .within(last, fewest as i64 - 1, MAX_BACKEDGE_COUNT)
            .or(Err("it has too few trips"))
    }

    pub(in crate::nest) fn require_within(
        &mut self,
        value: &Polynomial,
        least: i64,
        most: i64,
    ) -> Outcome {
        self.ends(value)?.iter().try_for_each(|end| self.conditions.within(end, least, most))
    }

    /// The least and the greatest that a value is on any trip.
    pub(in crate::nest) fn ends(&mut self, value: &Polynomial) -> Outcome<[Polynomial; 2]> {
        let mut ends = [value.first(), value.first()];
        for level in (0..self.levels.len()).filter(|&level| value.moves_in(level)) {
            let stride = value.stride(level);
            let end = &mut ends[usize::from(self.magnitude(&stride)? == stride)];
            *end = &stride * &self.levels[level].last + &*end;
        }
        Ok(ends)
    }

    /// The absolute value of a stride. The sign of an unknown one is guessed, and then required.
    pub(in crate::nest) fn magnitude(&mut self, stride: &Polynomial) -> Outcome<Polynomial> {
        let magnitude = stride * stride.terms().last().map_or(1, |term| term.1.signum());
        self.conditions.within(&magnitude, 0, LARGEST_STRIDE).or(Err("a stride is too long"))?;
        Ok(magnitude)
    }
}

/// The values at which the comparison `op` agrees with that of whole numbers.
fn range_of(op: Op, ty: Type) -> [i64; 2] {
    match (matches!(op, Op::SLt | Op::SLe), ty) {
        (true, Type::I64) => [-LARGEST_INDEX, LARGEST_INDEX],
        (false, Type::I64) => [0, LARGEST_INDEX],
        (true, _) => [ty.signed(ty.sign_bit()), (ty.mask() >> 1) as i64],
        (false, _) => [0, ty.mask() as i64],
    }
}
