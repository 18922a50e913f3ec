//! Replaces a counted loop that only computes polynomials by formulas for the values it leaves.
//!
//! A polynomial of degree `d` is fixed by its first `d + 1` values, so copies of the body compute
//! those. Newton's formula then gives the value on trip `k` as the sum of `C(k, j)` times the
//! `j`th difference. All of it is exact in wrapping arithmetic. Where the counter could wrap
//! instead of stopping, a test on entry keeps the loop for that case.

use std::cell::OnceCell;

use mplc_ir::analysis::{Loop, LoopId};
use mplc_ir::{Block, Function, Op, Type, Value};
use rustc_hash::FxHashMap;

use super::{dce, licm, sccp, simplify_cfg, unswitch};
use crate::analysis::{Countdown, Polynomials, Users, entry_of, has_no_effect, homes};
use crate::context::{Context, Flow};
use crate::transform::{Cursor, Duplicator, canonicalize_loops};

/// The most instructions of a loop, all of which may be copied for each degree.
const LARGEST_LOOP: usize = 60;
/// Each round can remove one level of a nest.
const ROUNDS: usize = 3;

struct Plan {
    id: LoopId,
    countdown: Countdown,
    is_finite: bool,
    polynomials: Polynomials,
    /// The values that are used after the loop.
    results: Vec<Value>,
}

pub fn run(function: &mut Function, context: &Context) -> bool {
    let mut changed = false;
    for _ in 0..ROUNDS {
        let flow = context.flow(function);
        let is_candidate = |(_, found): (_, &Loop)| only_computes(function, context, &flow, found);
        if !flow.has_cycle() || !flow.loops().iter().any(is_candidate) {
            break;
        }
        changed |= canonicalize_loops(function, context);
        let flow = context.flow(function);
        let plans = plan(function, context, &flow);
        let mut duplicator = Duplicator::default();
        plans.iter().for_each(|plan| bypass(function, &flow, &mut duplicator, plan));
        if plans.is_empty() {
            break;
        }
        changed = true;
        context.prune(function);
        duplicator.finish(function, context);
        if plans.iter().all(|plan| flow.loops()[plan.id].parent.is_none()) {
            break;
        }
        for tidy in [sccp::run, dce::run, simplify_cfg::run, licm::run, unswitch::run] {
            tidy(function, context);
            context.prune(function);
        }
    }
    changed
}

fn only_computes(function: &Function, context: &Context, flow: &Flow, found: &Loop) -> bool {
    let mut size = 0;
    found.blocks.iter().all(|&block| {
        size += function.blocks[block].len();
        size <= LARGEST_LOOP
            && (block == found.header || !flow.starts_cycle(block))
            && has_no_effect(function, context.program, block)
    })
}

fn plan(function: &Function, context: &Context, flow: &Flow) -> Vec<Plan> {
    let (homes, users, facts) = (homes(function), Users::new(function), OnceCell::new());
    let plan = |(id, found): (LoopId, &Loop)| {
        let countdown = Countdown::new(function, flow, &homes, id)?;
        let is_outside =
            |&user: &Value| homes[user].is_some_and(|it| !flow.loops().contains(id, it));
        let body = found.blocks.iter().flat_map(|&block| &function.blocks[block]).copied();
        let results: Vec<Value> = body.filter(|&it| users.of(it).iter().any(is_outside)).collect();
        let polynomials = Polynomials::new(function, found);
        results.iter().try_for_each(|&result| polynomials.degree(result).map(drop))?;
        context.remark_on_loop(function, found, || match results.len() {
            0 => "removed a loop with no effect".into(),
            _ => "replaced the loop by a formula for what it computes".into(),
        });
        let is_finite = countdown.ends(function, flow, &facts);
        Some(Plan { id, countdown, is_finite, polynomials, results })
    };
    let loops = flow.loops().iter();
    loops
        .filter(|(_, found)| only_computes(function, context, flow, found))
        .filter_map(plan)
        .collect()
}

/// Makes the preheader compute the results and go straight to the exit.
fn bypass(function: &mut Function, flow: &Flow, duplicator: &mut Duplicator, plan: &Plan) {
    let (found, countdown) = (&flow.loops()[plan.id], &plan.countdown);
    let preheader = entry_of(flow, found).expect("the loop is in canonical form");
    let mut cursor = Cursor::reopen(function, preheader);
    if !plan.is_finite {
        require_end(&mut cursor, countdown, found.header);
    }
    let last_trip = last_trip(&mut cursor, countdown);
    let degree = |&result: &Value| plan.polynomials.degree(result).unwrap_or(0);
    let highest = plan.results.iter().map(degree).max().unwrap_or(0);
    let trips = first_trips(&mut cursor, found, preheader, &plan.polynomials, highest + 1);
    let weights = binomials(&mut cursor, last_trip);
    for result in &plan.results {
        let samples = trips[..=degree(result)].iter().map(|trip| trip[result]).collect();
        let value = extrapolate(&mut cursor, samples, &weights);
        duplicator.assign(cursor.function, *result, value);
    }
    cursor.jump(countdown.exit);
    let end = cursor.block;
    function.edit_phis(countdown.exit, |phi| {
        let value = phi.incoming_from(countdown.exiting).expect("the loop goes to its exit");
        phi.add_incoming(end, value);
    });
    if !function.successors(preheader).contains(&found.header) {
        function.edit_phis(found.header, |phi| _ = phi.remove_incoming(preheader));
    }
}

/// Carries on only if the limit stops the counter before it wraps.
fn require_end(cursor: &mut Cursor, countdown: &Countdown, header: Block) {
    let (limit, step) = (countdown.limit, countdown.counter.step);
    let furthest = countdown.furthest_limit(cursor.function[limit].ty);
    let furthest = cursor.constant_like(limit, furthest.expect("some limit does not stop it"));
    let (low, high) = if step > 0 { (limit, furthest) } else { (furthest, limit) };
    let stops = cursor.binary(if countdown.is_signed() { Op::SLe } else { Op::ULe }, low, high);
    // With a step of one, the only other case is a test that every value passes.
    let otherwise = if step.unsigned_abs() == 1 {
        let mut forever = Cursor::in_new_block(cursor.function, cursor.pos);
        forever.jump(forever.block);
        forever.block
    } else {
        header
    };
    cursor.require(stops, otherwise);
}

/// The number, from zero, of the trip that leaves the loop, as an unsigned `i64`.
fn last_trip(cursor: &mut Cursor, countdown: &Countdown) -> Value {
    let (step, limit) = (countdown.counter.step, countdown.limit);
    let lead = if countdown.tests_next { step as u64 } else { 0 };
    let first = cursor.with_constant(Op::Add, countdown.counter.init, lead);
    let (low, high) = if step > 0 { (first, limit) } else { (limit, first) };
    let distance = cursor.binary(Op::Sub, high, low);
    let passes = if countdown.op == Op::Ne {
        cursor.with_constant(Op::Mul, distance, inverse(step.unsigned_abs()))
    } else {
        let room = cursor.with_constant(Op::Sub, distance, countdown.is_strict().into());
        let steps = cursor.with_constant(Op::UDiv, room, step.unsigned_abs());
        let passes = cursor.with_constant(Op::Add, steps, 1);
        let (goes_on, none) =
            (cursor.binary(countdown.op, low, high), cursor.constant_like(low, 0));
        cursor.select(goes_on, passes, none)
    };
    cursor.resize(Op::ZExt, passes, Type::I64)
}

/// What an odd number has to be multiplied with to give 1. Each of Newton's steps doubles the
/// number of right bits, of which there are three at first.
fn inverse(odd: u64) -> u64 {
    (0..5).fold(odd, |guess, _| guess.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(guess))))
}

/// The value of each polynomial on each of the first `count` trips.
fn first_trips(
    cursor: &mut Cursor,
    found: &Loop,
    preheader: Block,
    polynomials: &Polynomials,
    count: usize,
) -> Vec<FxHashMap<Value, Value>> {
    let body = found.blocks.iter().flat_map(|&block| &cursor.function.blocks[block]).copied();
    let body: Vec<Value> = body.filter(|&value| polynomials.degree(value).is_some()).collect();
    let mut trips: Vec<FxHashMap<Value, Value>> = Vec::new();
    for _ in 0..count {
        let mut trip = FxHashMap::default();
        for &value in &body {
            let mut inst = cursor.function[value].clone();
            let copy = match (inst.op, trips.last()) {
                (Op::Phi, None) => inst.incoming_from(preheader),
                (Op::Phi, Some(last)) => inst.incoming_from(found.latches[0]).map(|it| last[&it]),
                _ => {
                    inst.args.iter_mut().for_each(|arg| *arg = *trip.get(arg).unwrap_or(arg));
                    Some(cursor.append(inst))
                }
            };
            trip.insert(value, copy.expect("a header phi has both operands"));
        }
        trips.push(trip);
    }
    trips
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
    let third = cursor.constant_like(k, inverse(3));
    let mut product = |first: Value, others: &[Value]| {
        others.iter().fold(first, |product, &factor| cursor.binary(Op::Mul, product, factor))
    };
    let pairs = product(half, &[odd]);
    let triples = product(pairs, &[k_less_two, third]);
    [k, pairs, triples, product(quarter, &[odd_half, odd, odd_less_two, third])]
}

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
