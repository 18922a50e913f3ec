//! Run-time checks: what must hold on entry for the transformed version of a nest to be correct.
//!
//! There are range checks on invariant polynomials, and overlap checks on two ranges of memory. A
//! check that is true at compile time is dropped, and one that is false rejects the nest. Each of
//! the others costs one unsigned comparison. Range checks on the same polynomial merge, even if
//! they scale or offset it differently:
//!
//! ```text
//! 0 <= n - 1 <= 1000  and  0 <= 8*n <= 800    =>    1 <= n <= 100    =>    n - 1 <=u 99
//! ```

use mplc_ir::{Effect, Function, Type, Value};

use crate::analysis::{Atom, KnownBits, Polynomial};
use crate::nest::{Outcome, ensure};

/// How many instructions in a row are looked at for the range of a value.
const LOOK_BACK: usize = 4;

const NEVER: &str = "its conditions cannot hold";

#[derive(Clone, Default)]
pub struct RuntimeChecks {
    /// Each polynomial lies between its two bounds. The first bounds the root's trip count.
    ranges: Vec<(Polynomial, i64, i64)>,
    /// The overlap checks: each distance, taken as unsigned, is at least its length.
    gaps: Vec<(Polynomial, Polynomial)>,
}

impl RuntimeChecks {
    pub fn len(&self) -> usize {
        self.ranges.len() + self.gaps.len()
    }

    /// How many overlap checks are left for run time.
    pub fn overlap_checks(&self) -> usize {
        self.gaps.len()
    }

    /// Requires `least <= value <= most` of an invariant value.
    pub fn within(&mut self, value: &Polynomial, least: i64, most: i64) -> Outcome {
        // Normalize, so that equivalent checks merge: move the constant term into the bounds, then
        // divide by the common factor and make the first coefficient positive.
        let offset = value.offset();
        let shift = |bound: i64| bound.checked_sub(offset).filter(|&b| b != i64::MIN).ok_or(NEVER);
        let (least, most) = (shift(least)?, shift(most)?);
        let variable = value - &offset.into();
        let Some(&(_, leading)) = variable.terms().first() else {
            return ensure((least..=most).contains(&0), NEVER);
        };
        let common = variable.terms().iter().fold(0, |common, term| gcd(common, term.1));
        let unit = variable.divided_by(&(common * leading.signum()).into()).ok_or(NEVER)?;
        let (least, most) = if leading < 0 { (-most, -least) } else { (least, most) };
        // The lower bound rounds up, and the upper one down.
        let (least, most) = (-(-least).div_euclid(common), most.div_euclid(common));
        let index = self.ranges.iter().position(|range| range.0 == unit).unwrap_or_else(|| {
            self.ranges.push((unit, least, most));
            self.ranges.len() - 1
        });
        let range = &mut self.ranges[index];
        (range.1, range.2) = (range.1.max(least), range.2.min(most));
        ensure(range.1 <= range.2, NEVER)
    }

    /// Requires that two half-open ranges of memory are disjoint.
    ///
    /// They overlap exactly if `0 < b.end - a.start < a.length + b.length`. With 1 subtracted
    /// throughout, that is a single unsigned comparison.
    pub fn apart(&mut self, a: &[Polynomial; 2], b: &[Polynomial; 2]) -> Outcome {
        if let Some(lead) = (&b[0] - &a[0]).as_constant() {
            let [start, end] = if lead < 0 { b } else { a };
            return self.within(&(end - start), 0, lead.saturating_abs());
        }
        let distance = &b[1] - &a[0] + -1;
        let length = &a[1] - &a[0] + &(&b[1] - &b[0]) + -1;
        match (distance.as_constant(), (&distance - &length).as_constant()) {
            (Some(..0), _) | (_, Some(0..)) => return Ok(()),
            (Some(distance), _) => return self.within(&length, 0, distance),
            (_, Some(shortfall)) => return self.within(&distance, shortfall, -1),
            _ => {}
        }
        let gap = (distance, length);
        if !self.gaps.contains(&gap) {
            self.gaps.push(gap);
        }
        Ok(())
    }

    /// The sides of each unsigned comparison `left <= right` that is left for run time.
    pub fn comparisons(&self, function: &Function) -> Vec<[Polynomial; 2]> {
        let is_open = |(value, least, most): &&(Polynomial, i64, i64)| {
            known_range(function, value).is_none_or(|[min, max]| min < *least || *most < max)
        };
        let ranges = self.ranges.iter().filter(is_open);
        let ranges = ranges.map(|(value, least, most)| {
            [value - &(*least).into(), most.wrapping_sub(*least).into()]
        });
        ranges
            .chain(self.gaps.iter().map(|(distance, length)| [length.clone(), distance.clone()]))
            .collect()
    }
}

/// The range of a linear polynomial, by the types of its values and the instructions that make them.
pub fn known_range(function: &Function, value: &Polynomial) -> Option<[i64; 2]> {
    value.terms().iter().try_fold([0_i64, 0], |[min, max], (atoms, factor)| {
        let (low, high) = match atoms[..] {
            [] => (1, 1),
            [Atom::Value(value)] if function[value].ty == Type::I1 => (-1, 0),
            [Atom::Value(value)] if function[value].ty.is_int() => {
                let known = local_facts(function, value, LOOK_BACK);
                (known.min, known.max)
            }
            _ => return None,
        };
        let (a, b) = (low.checked_mul(*factor)?, high.checked_mul(*factor)?);
        Some([min.checked_add(a.min(b))?, max.checked_add(a.max(b))?])
    })
}

/// What the last `depth` operations on the way to an integer tell about it.
fn local_facts(function: &Function, value: Value, depth: usize) -> KnownBits {
    let inst = &function[value];
    let is_arithmetic = matches!(inst.op.effect(), Effect::Pure | Effect::Traps)
        && inst.args.iter().all(|&arg| function[arg].ty.is_int());
    match function.as_constant(value) {
        Some(bits) => KnownBits::exactly(inst.ty, bits),
        None if depth > 0 && is_arithmetic => {
            let operands = inst.args.iter().map(|&arg| local_facts(function, arg, depth - 1));
            KnownBits::of(inst.op, inst.ty, &operands.collect::<Vec<_>>())
        }
        None => KnownBits::any(inst.ty),
    }
}

/// A positive common divisor: the greatest, unless that is 2^63.
pub fn gcd(a: i64, b: i64) -> i64 {
    if b == 0 { a.checked_abs().unwrap_or(1) } else { gcd(b, a.wrapping_rem(b)) }
}
