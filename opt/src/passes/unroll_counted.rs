//! Unrolls a small loop over memory whose number of trips is known only on entry.
//!
//! The unrolled loop is a [`HeadStart`]. Its checks show that no narrow index wraps, so each address
//! becomes a fixed pointer plus a multiple of one 64-bit counter, which x86-64 computes for free.
//! They also stand in for the loop's bounds checks, which is worth a copy even without unrolling.

use mplc_ir::{Function, Inst, Op, Type, Value};
use rustc_hash::FxHashMap;

use crate::analysis::CountedLoop;
use crate::context::Context;
use crate::transform::{HeadStart, canonicalize_loops};

/// A body below these sizes is repeated four times, and twice.
const SMALL: usize = 20;
const LARGE: usize = 36;
/// Fewer trips do not repay the checks and the second loop exit.
const FEWEST_PASSES: i64 = 16;
/// What one run of the pass may add to a function.
const GROWTH: usize = 1500;

pub fn run(function: &mut Function, context: &Context) -> bool {
    let mut changed = canonicalize_loops(function, context);
    let flow = context.flow(function);
    if !flow.has_cycle() {
        return changed;
    }
    let mut budget = GROWTH;
    for (_, found) in flow.loops().iter() {
        if let Some(counted) = CountedLoop::new(function, &flow, found)
            && let Some(factor) = factor(function, &counted)
            && let Some(left) = budget.checked_sub((factor + 2) * counted.body.len())
        {
            unroll(function, &counted, factor as i64);
            (budget, changed) = (left, true);
        }
    }
    changed
}

/// The addresses of loads and stores that move by a constant.
fn moving_addresses(function: &Function, counted: &CountedLoop) -> Vec<Value> {
    let insts = counted.body.iter().map(|&value| &function[value]);
    let accesses = insts.filter(|inst| matches!(inst.op, Op::Load | Op::Store));
    let moves = |&address: &Value| counted.stride(address).is_some_and(|stride| stride != 0);
    accesses.map(|inst| inst.args[0]).filter(moves).collect()
}

/// Unrolling saves only the loop's own overhead, which anything slow in it would hide.
fn factor(function: &Function, counted: &CountedLoop) -> Option<usize> {
    let has = |ops: &[Op]| counted.body.iter().any(|&value| ops.contains(&function[value].op));
    if has(&[Op::Call, Op::Copy, Op::Fill]) || moving_addresses(function, counted).is_empty() {
        return None;
    }
    let is_quick_chain = |&phi: &Value| {
        let next = function[phi].incoming_from(counted.latch).map(|next| &function[next]);
        counted.stride(phi).is_some()
            || next.is_some_and(|next| next.args.contains(&phi) && !next.ty.is_float())
    };
    let is_quick = !has(&[Op::FDiv, Op::FSqrt, Op::SDiv, Op::SRem, Op::UDiv, Op::URem])
        && function.phis(counted.header).iter().all(is_quick_chain);
    match counted.body.len() {
        ..SMALL if is_quick => Some(4),
        ..LARGE if is_quick => Some(2),
        _ => (!counted.checks.is_empty()).then_some(1),
    }
}

fn unroll(function: &mut Function, counted: &CountedLoop, factor: i64) {
    let addresses = moving_addresses(function, counted);
    let phis = function.phis(counted.header).to_vec();
    let pos = function[function.terminator(counted.latch)].pos;
    let mut start = HeadStart::new(function, counted, FEWEST_PASSES);
    addresses.iter().for_each(|&address| _ = start.first(address));
    start.enter();
    let trips = start.with_constant(Op::And, start.passes, -factor);
    let [entry, fast, exit] =
        [start.current, start.function.add_block(), start.function.add_block()];
    start.function.append(entry, Inst::terminator(Op::Jump, &[], &[fast], pos));
    start.current = fast;

    let zero = start.function.constant(Type::I64, 0);
    let inits: Vec<Value> = phis.iter().map(|&phi| start.first(phi)).chain([zero]).collect();
    let new_phi = |&init: &Value| {
        start.function.append(fast, Inst::phi(start.function[init].ty, [(entry, init)], pos))
    };
    let new_phis: Vec<Value> = inits.iter().map(new_phi).collect();
    let done = new_phis[phis.len()];
    let bases: FxHashMap<Value, Value> =
        addresses.iter().map(|&address| (address, start.after(address, done))).collect();
    let mut carried = new_phis[..phis.len()].to_vec();
    for trip in 0..factor {
        carried = copy_trip(&mut start, &phis, &carried, &bases, trip);
    }
    let next = start.with_constant(Op::Add, done, factor);
    for (&phi, &value) in new_phis.iter().zip(carried.iter().chain([&next])) {
        start.function[phi].add_incoming(fast, value);
    }
    let goes_on = start.emit(Op::SLt, Type::I1, &[next, trips]);
    start.function.append(fast, Inst::terminator(Op::Branch, &[goes_on], &[fast, exit], pos));

    // The old counters are computed afresh, so the fast loop need not keep them.
    start.current = exit;
    for (value, &phi) in carried.iter_mut().zip(&phis) {
        if counted.stride(phi).is_some() {
            *value = start.after(phi, trips);
        }
    }
    start.finish(&carried);
}

/// Appends the body, with `values` for the phis, and returns their next values. `bases` has the
/// moving addresses as they were `trip` trips earlier.
fn copy_trip(
    start: &mut HeadStart,
    phis: &[Value],
    values: &[Value],
    bases: &FxHashMap<Value, Value>,
    trip: i64,
) -> Vec<Value> {
    let counted = start.counted;
    let mut copies: FxHashMap<Value, Value> =
        phis.iter().copied().zip(values.iter().copied()).collect();
    for &value in &counted.body {
        let mut inst = start.function[value].clone();
        let moving = bases.get(&inst.args[0]).zip(counted.stride(inst.args[0]));
        inst.args.iter_mut().for_each(|arg| *arg = *copies.get(arg).unwrap_or(arg));
        if let (Op::Load | Op::Store, Some((&base, stride))) = (inst.op, moving) {
            inst.args[0] = start.with_constant(Op::PtrAdd, base, trip * stride);
        }
        copies.insert(value, start.function.append(start.current, inst));
    }
    let nexts = phis.iter().filter_map(|&phi| start.function[phi].incoming_from(counted.latch));
    nexts.map(|next| *copies.get(&next).unwrap_or(&next)).collect()
}
