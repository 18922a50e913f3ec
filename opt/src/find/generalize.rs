//! Generalization: turns an equality that holds at one site into conjectures for other constants.
//!
//! A constant of the result may be any template that has its value at the site. Tests with other
//! constants then sort into those where the equality holds and those where it fails, and a guard is
//! a conjunction of templates that holds at the site and rejects every failure. A constant for
//! which there is no such guard stays a number.

use std::collections::BTreeSet;

use super::expr::{Expr, Head};
use super::harvest::Site;
use super::samples::{Sample, Sampler};
use super::templates;

const TESTS: usize = 1500;
const MOST_GUARDS: usize = 3;
/// The most ways to compute the result's constants that are tried.
const MOST_SPELLINGS: usize = 6;
/// A guard that lets a constant have fewer values than this only spells a number badly.
const LEAST_VARIETY: usize = 4;

/// A claim that a shape equals `result`, which has passed its tests.
pub struct Conjecture {
    /// The constants that stay numbers, by their index among the inputs.
    pub fixed: Vec<(usize, u64)>,
    pub guards: Vec<Expr>,
    pub result: Expr,
}

impl Conjecture {
    pub fn applies_at(&self, site: &Site) -> bool {
        self.fixed.iter().all(|&(index, bits)| site.inputs[index].ones == bits)
            && self.guards.iter().all(|guard| guard.evaluate(&site.inputs) == 1)
    }
}

/// Conjectures that apply at `site`, those with the fewest fixed constants first.
pub fn conjectures<'a>(
    shape: &'a Expr,
    result: &Expr,
    site: &'a Site,
    templates: &'a [Expr],
) -> impl Iterator<Item = Conjecture> + use<'a> {
    let index =
        |term: &Expr| if let Head::Constant(index) = term.head { Some(index) } else { None };
    let constants: Vec<usize> = shape.subterms().into_iter().filter_map(index).collect();
    let subset = |bits: usize| -> Vec<usize> {
        (0..constants.len()).filter(|at| bits >> at & 1 == 1).map(|at| constants[at]).collect()
    };
    let mut subsets: Vec<Vec<usize>> = (0..1 << constants.len()).map(subset).collect();
    subsets.sort_by_key(Vec::len);
    let mut guards = templates::guards(shape);
    guards.retain(|guard| guard.evaluate(&site.inputs) == 1);
    let results = spellings(result, site, templates);
    subsets.into_iter().filter_map(move |fixed| {
        let mut sampler = Sampler::new(shape, &site.inputs, templates);
        let draw = |_| sampler.around(&site.inputs, |index| fixed.contains(&index));
        let samples: Vec<Sample> = (0..TESTS).map(draw).collect();
        let passed_by = |guard: &Expr| Tests::which(&samples, |it| guard.evaluate(it) == 1);
        let passes: Vec<Tests> = guards.iter().map(passed_by).collect();
        let guarded = results.iter().filter_map(|result| {
            let fails = Tests::which(&samples, |it| shape.evaluate(it) != result.evaluate(it));
            let (chosen, passing) = weakest_guards(&passes, &fails)?;
            let is_varied = |&index: &usize| {
                let values = passing.members().map(|test| samples[test][index].ones);
                fixed.contains(&index) || BTreeSet::from_iter(values).len() >= LEAST_VARIETY
            };
            constants.iter().all(is_varied).then_some((result, chosen, passing))
        });
        let (result, chosen, _) = guarded.min_by_key(|(.., passing)| TESTS - passing.count())?;
        Some(Conjecture {
            fixed: fixed.iter().map(|&index| (index, site.inputs[index].ones)).collect(),
            guards: chosen.into_iter().map(|guard| guards[guard].clone()).collect(),
            result: result.clone(),
        })
    })
}

/// Forms of `expr` with other templates for its constants, which are all the same at the site.
fn spellings(expr: &Expr, site: &Site, templates: &[Expr]) -> Vec<Expr> {
    if expr.is_known() {
        let value = expr.evaluate(&site.inputs);
        let is_same = |other: &&Expr| other.ty == expr.ty && other.evaluate(&site.inputs) == value;
        return templates.iter().filter(is_same).take(MOST_SPELLINGS).cloned().collect();
    }
    if site.kept.contains(expr) {
        return vec![expr.clone()];
    }
    let mut found = vec![expr.clone()];
    for (position, arg) in expr.args.iter().enumerate() {
        let with = |spelling: Expr| {
            found.clone().into_iter().map(move |mut expr| {
                expr.args[position] = spelling.clone();
                expr
            })
        };
        let all = spellings(arg, site, templates).into_iter().flat_map(with);
        found = all.take(MOST_SPELLINGS * MOST_SPELLINGS).collect();
    }
    found
}

/// The fewest guards that together reject all `failures`, and among those the ones that pass the
/// most tests. Returns their indices, and the tests that pass.
fn weakest_guards(passes: &[Tests], failures: &Tests) -> Option<(Vec<usize>, Tests)> {
    let mut conjunctions = vec![(Vec::new(), Tests::all())];
    for size in 0..=MOST_GUARDS {
        if size > 0 {
            let extend = |(chosen, passing): &(Vec<usize>, Tests)| -> Vec<_> {
                let later = chosen.last().map_or(0, |last| last + 1)..passes.len();
                let with = |next| ([chosen, &[next][..]].concat(), passing.and(&passes[next]));
                later.map(with).filter(|(_, fewer)| fewer != passing).collect()
            };
            conjunctions = conjunctions.iter().flat_map(extend).collect();
        }
        let sound = conjunctions.iter().filter(|(_, passing)| passing.and(failures).count() == 0);
        if let Some(weakest) = sound.min_by_key(|(_, passing)| TESTS - passing.count()) {
            return Some(weakest.clone());
        }
    }
    None
}

/// A set of tests, a bit for each.
#[derive(Clone, PartialEq)]
struct Tests([u64; TESTS.div_ceil(64)]);

impl Tests {
    fn which<T>(tests: &[T], holds: impl Fn(&T) -> bool) -> Self {
        let mut words = [0; TESTS.div_ceil(64)];
        for (index, test) in tests.iter().enumerate() {
            words[index / 64] |= u64::from(holds(test)) << (index % 64);
        }
        Self(words)
    }

    fn all() -> Self {
        Self::which(&[(); TESTS], |()| true)
    }

    fn and(&self, other: &Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] & other.0[word]))
    }

    fn count(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    fn members(&self) -> impl Iterator<Item = usize> {
        (0..TESTS).filter(|test| self.0[test / 64] >> (test % 64) & 1 == 1)
    }
}
