//! Exit value rewriting (final value replacement): computes the results of a loop without running
//! it, given a formula for its backedge-taken count.
//!
//! A value that is a polynomial of degree `d` in the iteration number is fixed by its first `d + 1`
//! values, so copies of the body compute those. Newton's forward difference formula then gives the
//! value in iteration `k`, as the sum over `j` of `C(k, j)` times the `j`th difference.
//!
//! ```text
//! s = 0;  for i in 0..n { s += i }    =>    s = C(n, 2)
//! ```
//!
//! All of this is exact in wrapping arithmetic. The loop must have one exit and no side effects.

use mplc_ir::analysis::{Loop, LoopId};
use mplc_ir::{Block, Cursor, Function, Op, Type, Value};
use rustc_hash::FxHashMap;

use super::BlockCloner;
use crate::analysis::{
    Degrees, ExitTest, FlowAnalyses, ScalarEvolution, SoleExit, Users, def_blocks, has_no_effect,
    loop_predecessor,
};
use crate::context::Context;

/// The most instructions of a loop, all of which may be copied for each degree.
const LARGEST_LOOP: usize = 60;

/// A small innermost loop with no effect and one exit.
pub struct ExitValueRewrite {
    pub id: LoopId,
    pub preheader: Block,
    pub exit: SoleExit,
    /// The test at that exit, if the loop is a counted one.
    pub exit_test: Option<ExitTest>,
    /// The values that are used after the loop.
    pub results: Vec<Value>,
    polynomials: Degrees,
}

impl ExitValueRewrite {
    /// A quick test, which needs no canonical form.
    pub fn is_possible(function: &Function, context: &Context) -> bool {
        let flow = context.flow(function);
        flow.has_cycle()
            && flow.loops().iter().any(|(id, _)| exit_of(function, context, &flow, id).is_some())
    }

    /// Every such loop of a function whose loops are in canonical form.
    pub fn all(function: &Function, context: &Context) -> Vec<Self> {
        let (flow, def_blocks, users) =
            (context.flow(function), def_blocks(function), Users::new(function));
        let candidate = |(id, natural_loop): (LoopId, &Loop)| {
            let (exit, preheader) =
                (exit_of(function, context, &flow, id)?, loop_predecessor(&flow, natural_loop)?);
            let is_outside =
                |&user: &Value| def_blocks[user].is_some_and(|it| !flow.loops().contains(id, it));
            let body =
                natural_loop.blocks.iter().flat_map(|&block| &function.blocks[block]).copied();
            let results = body.filter(|&it| users.of(it).iter().any(is_outside)).collect();
            let mut evolution = ScalarEvolution::new(function, &flow, &def_blocks, vec![id]);
            Some(Self {
                exit_test: evolution.certain_exit_test(0, exit.test),
                id,
                preheader,
                exit,
                results,
                polynomials: evolution.degrees(),
            })
        };
        flow.loops().iter().filter_map(candidate).collect()
    }

    /// The results that are not polynomials.
    pub fn other_results(&self) -> impl Iterator<Item = Value> {
        self.results.iter().copied().filter(|&result| self.polynomials.degree(result).is_none())
    }

    /// Makes the preheader compute the results and jump straight to the exit. `formula` emits the
    /// unsigned backedge-taken count, and a value for each result that is not a polynomial. It may
    /// begin by branching to the loop, as a fallback.
    pub fn build(
        &self,
        function: &mut Function,
        flow: &FlowAnalyses,
        cloner: &mut BlockCloner,
        formula: impl FnOnce(&mut Cursor) -> (Value, Vec<(Value, Value)>),
    ) {
        let (natural_loop, SoleExit { from, to, .. }) = (&flow.loops()[self.id], self.exit);
        let mut cursor = Cursor::reopen(function, self.preheader);
        let (last_iteration, others) = formula(&mut cursor);
        let last_iteration = cursor.resize(Op::ZExt, last_iteration, Type::I64);
        let highest = self.results.iter().filter_map(|&it| self.polynomials.degree(it)).max();
        let count = highest.map_or(0, |degree| degree + 1);
        let iterations =
            first_iterations(&mut cursor, natural_loop, self.preheader, &self.polynomials, count);
        let weights = binomials(&mut cursor, last_iteration);
        for &result in &self.results {
            let samples = match self.polynomials.degree(result) {
                Some(degree) => {
                    iterations[..=degree].iter().map(|iteration| iteration[&result]).collect()
                }
                None => Vec::from_iter(others.iter().find(|it| it.0 == result).map(|it| it.1)),
            };
            let value = extrapolate(&mut cursor, samples, &weights);
            cloner.assign(cursor.function, result, value);
        }
        cursor.jump(to);
        let end = cursor.block;
        function.edit_phis(to, |phi| {
            let value = phi.incoming_from(from).expect("the loop goes to its exit");
            phi.add_incoming(end, value);
        });
        if !function.successors(self.preheader).contains(&natural_loop.header) {
            function.edit_phis(natural_loop.header, |phi| _ = phi.remove_incoming(self.preheader));
        }
    }
}

/// The only exit of the loop, if the loop is small, innermost and free of side effects.
fn exit_of(
    function: &Function,
    context: &Context,
    flow: &FlowAnalyses,
    id: LoopId,
) -> Option<SoleExit> {
    let (natural_loop, mut size) = (&flow.loops()[id], 0);
    let only_computes = natural_loop.blocks.iter().all(|&block| {
        size += function.blocks[block].len();
        size <= LARGEST_LOOP
            && (block == natural_loop.header || !flow.starts_cycle(block))
            && has_no_effect(function, context.program, block)
    });
    only_computes.then(|| SoleExit::new(function, flow, id))?
}

/// The multiplicative inverse of an odd number modulo 2^64. The number is its own inverse in the
/// low three bits, and each Newton step doubles the number of correct bits.
pub fn odd_inverse(odd: u64) -> u64 {
    (0..5).fold(odd, |guess, _| guess.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(guess))))
}

/// Emits the value of each polynomial in each of the first `count` iterations.
fn first_iterations(
    cursor: &mut Cursor,
    natural_loop: &Loop,
    preheader: Block,
    polynomials: &Degrees,
    count: usize,
) -> Vec<FxHashMap<Value, Value>> {
    let body =
        natural_loop.blocks.iter().flat_map(|&block| &cursor.function.blocks[block]).copied();
    let body: Vec<Value> = body.filter(|&value| polynomials.degree(value).is_some()).collect();
    let mut iterations: Vec<FxHashMap<Value, Value>> = Vec::new();
    for _ in 0..count {
        let mut iteration = FxHashMap::default();
        for &value in &body {
            let mut inst = cursor.function[value].clone();
            let copy = match (inst.op, iterations.last()) {
                (Op::Phi, None) => inst.incoming_from(preheader),
                (Op::Phi, Some(last)) => inst
                    .incoming_from(natural_loop.latches[0])
                    .map(|it| *last.get(&it).unwrap_or(&it)),
                _ => {
                    inst.args.iter_mut().for_each(|arg| *arg = *iteration.get(arg).unwrap_or(arg));
                    Some(cursor.append(inst))
                }
            };
            iteration.insert(value, copy.expect("a header phi has both operands"));
        }
        iterations.push(iteration);
    }
    iterations
}

/// `C(k, 1)` to `C(k, 4)`. Even factors are halved before they can wrap, and an exact division by
/// 3 is a multiplication by its inverse.
fn binomials(cursor: &mut Cursor, k: Value) -> [Value; 4] {
    // Of `n` and `n - 1`, half the even one and the odd one.
    let mut factors = |n: Value| {
        let below = cursor.with_constant(Op::Sub, n, 1);
        (cursor.with_constant(Op::LShr, n, 1), cursor.with_constant(Op::Or, below, 1))
    };
    let (half, odd) = factors(k);
    let (quarter, odd_half) = factors(half);
    let [k_less_two, odd_less_two] = [k, odd].map(|n| cursor.with_constant(Op::Sub, n, 2));
    let third = cursor.constant_like(k, odd_inverse(3));
    let mut product = |first: Value, others: &[Value]| {
        others.iter().fold(first, |product, &factor| cursor.binary(Op::Mul, product, factor))
    };
    let pairs = product(half, &[odd]);
    let triples = product(pairs, &[k_less_two, third]);
    [k, pairs, triples, product(quarter, &[odd_half, odd, odd_less_two, third])]
}

/// Emits Newton's formula for a polynomial with these first values. `weights` are the binomial
/// coefficients.
fn extrapolate(cursor: &mut Cursor, mut samples: Vec<Value>, weights: &[Value]) -> Value {
    // The sum is a new instruction even at degree 0, since it is assigned to a variable.
    let mut sum = cursor.with_constant(Op::Add, samples[0], 0);
    for &weight in &weights[..samples.len() - 1] {
        samples = samples.windows(2).map(|it| cursor.binary(Op::Sub, it[1], it[0])).collect();
        let weight = cursor.resize(Op::ZExt, weight, cursor.function[sum].ty);
        let term = cursor.binary(Op::Mul, samples[0], weight);
        sum = cursor.binary(Op::Add, sum, term);
    }
    sum
}
