//! Enumerative synthesis: looks for a cheaper term that agrees with a shape at one site.
//!
//! Terms are built bottom-up, by their number of operations, from the shape's subterms and the
//! constants that it can compute. A term is known by its values on a few tests, and of the terms
//! that agree on all of them only the cheapest is built upon. One that agrees with the shape there
//! has to pass many more tests. It is then a conjecture, which nothing has proved yet.

use std::collections::BTreeMap;

use mplc_ir::{Op, Type};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::cost::{LEAST_SAVING, Prices};
use super::expr::{Expr, Head, apply};
use super::harvest::Site;
use super::samples::{Sample, Sampler};

const QUICK_TESTS: usize = 16;
const TESTS: usize = 600;
const MOST_OPERATIONS: usize = 3;

const BITWISE: [Op; 3] = [Op::And, Op::Or, Op::Xor];
const ARITHMETIC: [Op; 7] = [Op::Add, Op::Sub, Op::Shl, Op::LShr, Op::AShr, Op::Mul, Op::Rotl];
const COMPARISONS: [Op; 6] = [Op::Eq, Op::Ne, Op::ULt, Op::SLt, Op::ULe, Op::SLe];

type Values = [u64; QUICK_TESTS];

enum Recipe<'a> {
    Given(&'a Expr),
    /// An operation on earlier terms.
    Apply(Op, SmallVec<[usize; 3]>),
}

struct Term<'a> {
    recipe: Recipe<'a>,
    ty: Type,
    cost: u32,
    is_constant: bool,
    values: Values,
}

struct Enumerator<'a> {
    prices: &'a mut Prices,
    types: Vec<Type>,
    terms: Vec<Term<'a>>,
    /// The terms of each number of operations and type.
    sized: BTreeMap<(usize, Type), Vec<usize>>,
    cheapest: FxHashMap<(Type, Values), u32>,
    /// The shape's type, and the tests, each with the shape's value. The quick ones come first.
    goal: Type,
    tests: Vec<(Sample, u64)>,
    /// Only a term that costs less than this is of use.
    bound: u32,
    candidates_left: usize,
    best: Option<Expr>,
}

/// The cheapest term found that saves something at the site, after at most `candidates` tries.
pub fn cheaper_term(
    shape: &Expr,
    site: &Site,
    templates: &[Expr],
    prices: &mut Prices,
    candidates: usize,
) -> Option<Expr> {
    let bound = (prices.at(site, shape) + 1).saturating_sub(LEAST_SAVING);
    let mut enumerator = Enumerator {
        prices,
        types: shape.types(),
        terms: Vec::new(),
        sized: BTreeMap::new(),
        cheapest: FxHashMap::default(),
        goal: shape.ty,
        tests: tests(shape, site, templates),
        bound,
        candidates_left: candidates,
        best: None,
    };
    let subterms = shape.subterms().into_iter().skip(1).filter(|term| !term.is_known());
    for given in templates.iter().chain(subterms) {
        enumerator.give(given, site);
    }
    for size in 1..=MOST_OPERATIONS {
        // Most candidates fail the first test, so trying them is much faster than keeping them.
        enumerator.build(size, shape.ty, false);
        if enumerator.best.is_some() || size == MOST_OPERATIONS {
            break;
        }
        for ty in shape.types() {
            enumerator.build(size, ty, true);
        }
    }
    enumerator.best
}

/// Tests in an order that soon shows every combination of the shape's truth values.
fn tests(shape: &Expr, site: &Site, templates: &[Expr]) -> Vec<(Sample, u64)> {
    let mut sampler = Sampler::new(shape, &site.inputs, templates);
    let truths: Vec<&Expr> = shape.subterms().into_iter().filter(|it| it.ty == Type::I1).collect();
    let mut seen: FxHashMap<u64, usize> = FxHashMap::default();
    let mut draw = |_| {
        let sample = sampler.within(&site.inputs);
        let combination = truths.iter().fold(0, |bits, term| bits << 1 | term.evaluate(&sample));
        let repeats = seen.entry(combination).or_default();
        *repeats += 1;
        (*repeats, shape.evaluate(&sample), sample)
    };
    let mut drawn: Vec<_> = (0..TESTS).map(&mut draw).collect();
    drawn.sort_by_key(|&(repeats, ..)| repeats);
    drawn.into_iter().map(|(_, value, sample)| (sample, value)).collect()
}

impl<'a> Enumerator<'a> {
    fn give(&mut self, expr: &'a Expr, site: &Site) {
        let values = std::array::from_fn(|test| expr.evaluate(&self.tests[test].0));
        let (cost, is_constant) = (self.prices.at(site, expr), expr.is_known());
        let term = Term { recipe: Recipe::Given(expr), ty: expr.ty, cost, is_constant, values };
        if expr.ty == self.goal && cost < self.bound {
            self.examine(&term.recipe, cost);
        }
        self.keep(term, 0);
    }

    fn keep(&mut self, term: Term<'a>, size: usize) {
        let cheapest = self.cheapest.entry((term.ty, term.values)).or_insert(u32::MAX);
        if term.cost < *cheapest {
            *cheapest = term.cost;
            self.sized.entry((size, term.ty)).or_default().push(self.terms.len());
            self.terms.push(term);
        }
    }

    /// Makes the terms of one size and type, and keeps them or else compares them with the shape.
    fn build(&mut self, size: usize, ty: Type, keeps: bool) {
        let is_truth = ty == Type::I1;
        let mut build = |op, operands: &[Type]| {
            self.choose(op, ty, operands, size - 1, &mut Vec::new(), (size, keeps))
        };
        build(Op::Not, &[ty]);
        BITWISE.into_iter().for_each(|op| build(op, &[ty, ty]));
        if !is_truth {
            build(Op::Neg, &[ty]);
            ARITHMETIC.into_iter().for_each(|op| build(op, &[ty, ty]));
            build(Op::Select, &[Type::I1, ty, ty]);
        }
        for from in self.types.clone() {
            let conversions: &[Op] = match from.bits().cmp(&ty.bits()) {
                std::cmp::Ordering::Less => &[Op::ZExt, Op::SExt],
                std::cmp::Ordering::Greater if is_truth => &COMPARISONS,
                std::cmp::Ordering::Greater => &[Op::Trunc],
                std::cmp::Ordering::Equal => &[],
            };
            for &op in conversions {
                let operands = &[from; 2][..1 + usize::from(op.is_comparison())];
                self.choose(op, ty, operands, size - 1, &mut Vec::new(), (size, keeps));
            }
        }
    }

    /// Extends `chosen` in every way with terms of the types `open` that have `left` operations.
    fn choose(
        &mut self,
        op: Op,
        ty: Type,
        open: &[Type],
        left: usize,
        chosen: &mut Vec<usize>,
        (size, keeps): (usize, bool),
    ) {
        let Some((&next, rest)) = open.split_first() else {
            return self.try_candidate(op, ty, chosen, keeps.then_some(size));
        };
        // A term that is kept must leave room for an operation on top of it.
        let spent = chosen.iter().map(|&term| self.terms[term].cost).sum::<u32>()
            + self.prices.of(op, ty, Some(1))
            + u32::from(keeps);
        for own in if rest.is_empty() { left } else { 0 }..=left {
            for term in self.sized.get(&(own, next)).cloned().unwrap_or_default() {
                let is_mirrored = op.is_commutative() && chosen.first().is_some_and(|&a| a <= term);
                if self.candidates_left > 0
                    && !is_mirrored
                    && spent + self.terms[term].cost < self.bound
                {
                    chosen.push(term);
                    self.choose(op, ty, rest, left - own, chosen, (size, keeps));
                    chosen.pop();
                }
            }
        }
    }

    fn try_candidate(&mut self, op: Op, ty: Type, operands: &[usize], kept_size: Option<usize>) {
        self.candidates_left -= 1;
        let terms = &self.terms;
        let value = |test: usize| {
            let mut args = [0; 3];
            for (bits, &operand) in args.iter_mut().zip(operands) {
                *bits = terms[operand].values[test];
            }
            apply(op, terms[operands[0]].ty, ty, args)
        };
        let fails = || (0..QUICK_TESTS).any(|test| value(test) != self.tests[test].1);
        if operands.iter().all(|&it| terms[it].is_constant) || (kept_size.is_none() && fails()) {
            return;
        }
        let last = &terms[operands[operands.len() - 1]];
        let cost = self.prices.of(op, ty, last.is_constant.then_some(last.values[0]))
            + operands.iter().map(|&operand| terms[operand].cost).sum::<u32>();
        let (recipe, values) = (Recipe::Apply(op, operands.into()), std::array::from_fn(value));
        match kept_size {
            Some(size) => self.keep(Term { recipe, ty, cost, is_constant: false, values }, size),
            None if cost < self.bound => self.examine(&recipe, cost),
            None => {}
        }
    }

    /// Takes a term of the shape's type for the best, if it passes all the tests.
    fn examine(&mut self, recipe: &Recipe, cost: u32) {
        let expr = self.expr(recipe, self.goal);
        if self.tests.iter().all(|(sample, value)| expr.evaluate(sample) == *value) {
            (self.best, self.bound) = (Some(expr), cost);
        }
    }

    fn expr(&self, recipe: &Recipe, ty: Type) -> Expr {
        match recipe {
            Recipe::Given(expr) => (*expr).clone(),
            Recipe::Apply(op, operands) => {
                let terms = operands.iter().map(|&operand| &self.terms[operand]);
                let args = terms.map(|term| self.expr(&term.recipe, term.ty)).collect();
                Expr { head: Head::Op(*op), ty, args }
            }
        }
    }
}
