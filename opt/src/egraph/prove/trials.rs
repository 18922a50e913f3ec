//! Tests a rule by evaluating it: on all values where they are few, and else on edges and at random.

use fastrand::Rng;
use mplc_ir::{Type, arithmetic};

use crate::analysis::KnownBits;
use crate::egraph::rule::{Assignment, Head, MOST_VARIABLES, Rule, Term, Types};

/// All values are tried if the variables have at most this many bits together.
const EXHAUSTIVE_BITS: u32 = 17;

/// How many trials passed the guards, or the first counterexample.
pub fn run(rule: &Rule, types: Types, random_trials: u64) -> Result<usize, Box<Assignment>> {
    let bits: u32 = variables(rule).map(|term| types[term.ty].bits()).sum();
    let is_exhaustive = bits <= EXHAUSTIVE_BITS;
    let (mut random, mut passed) = (Rng::with_seed(1), 0);
    // Very few values are each tried many times, with other facts.
    for trial in 0..if is_exhaustive { 1 << bits.max(10) } else { random_trials } {
        let assignment = assignment(rule, types, is_exhaustive.then_some(trial), &mut random);
        if rule.guards_hold(&assignment) {
            let ty = types[rule.terms[rule.pattern].ty];
            let [left, right] =
                [rule.pattern, rule.result].map(|term| rule.evaluate(term, &assignment));
            let is_nan = |bits| ty.is_float() && arithmetic::to_real(ty, bits).is_nan();
            if left != right && !(is_nan(left) && is_nan(right)) {
                return Err(assignment.into());
            }
            passed += 1;
        }
    }
    Ok(passed)
}

fn variables(rule: &Rule) -> impl Iterator<Item = &Term> {
    rule.terms.iter().map(|(_, term)| term).filter(|term| matches!(term.head, Head::Variable(_)))
}

/// Values for the variables, cut from `bits` or else random, with facts that are true of them.
pub fn assignment(
    rule: &Rule,
    types: Types,
    mut bits: Option<u64>,
    random: &mut Rng,
) -> Assignment {
    let (mut values, mut facts) = ([0; MOST_VARIABLES], [KnownBits::any(Type::I1); MOST_VARIABLES]);
    let mut value = 0;
    for (index, term) in variables(rule).enumerate() {
        let ty = types[term.ty];
        value = bits.map_or_else(|| random_value(random, ty, value), |bits| bits & ty.mask());
        bits = bits.map(|bits| bits >> ty.bits());
        values[index] = value;
        facts[index] = if term.is_known {
            KnownBits::exactly(ty, value)
        } else {
            random_facts(random, ty, value)
        };
    }
    Assignment { types, values, facts }
}

/// A value that is often at an edge, or next to an earlier one.
fn random_value(random: &mut Rng, ty: Type, earlier: u64) -> u64 {
    const REALS: [f64; 13] = [
        0.0,
        -0.0,
        1.0,
        -1.0,
        2.0,
        0.1,
        -2.5,
        2147483648.0,
        -2147483648.5,
        1e308,
        5e-324,
        f64::INFINITY,
        f64::NAN,
    ];
    let nudge = random.u64(..3).wrapping_sub(1);
    ty.mask()
        & match random.u64(..8) {
            0..4 if ty.is_float() => arithmetic::from_real(ty, REALS[random.usize(..REALS.len())]),
            0 => random.u64(..70),
            1 => random.u64(..9).wrapping_sub(4),
            2 => (1u64 << random.u32(..ty.bits())).wrapping_add(nudge),
            3 => ty.sign_bit().wrapping_add(nudge),
            4 => earlier.wrapping_add(nudge),
            5 => (random.u64(..) as i64 >> random.u64(..64)) as u64,
            6 => u64::from(ty.bits()).wrapping_sub(earlier),
            _ => random.u64(..),
        }
}

/// Facts that admit `bits`, from exact to none.
fn random_facts(random: &mut Rng, ty: Type, bits: u64) -> KnownBits {
    let number = i128::from(ty.signed(bits));
    let mut slack = || i128::from(random.u64(..) >> random.u64(..64) & ty.mask() >> 1);
    let range = KnownBits::between(ty, number - slack(), number + slack());
    [KnownBits::exactly(ty, bits), range, range, KnownBits::any(ty)][random.usize(..4)]
}
