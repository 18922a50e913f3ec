//! Unroll-and-jam: unrolls an outer loop, and fuses the copies of its inner loops into one.
//!
//! ```text
//! for i { for j { y[j] += a[i][j] * x[i] } }
//! for i by 2 { for j { y[j] = (y[j] + a[i][j] * x[i]) + a[i+1][j] * x[i+1] } }
//! ```
//!
//! That pays when the copies load or update the same items, or neighbouring ones, and when each is
//! a chain of floating-point operations whose latency the others can hide. Two rounds give a matrix
//! product its register tiling.
//!
//! The outer iterations must be independent except for memory reductions, such as `y[j]` above, and
//! must all take the same path through the inner loops. The original is the remainder loop.

use mplc_ir::analysis::LoopId;
use mplc_ir::{Function, Op, Value};
use rustc_hash::FxHashSet;

use crate::context::{Context, LoopMark};
use crate::nest::locality::leaps_in;
use crate::nest::{
    LoopWorklist, Nest, Outcome, ROOT, Reference, Uniformities, Uniformity, VectorPlan,
    VersionedLoop, ensure,
};

const ROUNDS: usize = 2;
/// What the copies together may keep in registers across an inner loop: values, and pointers.
const MOST_VALUES: usize = 10;
const MOST_POINTERS: usize = 9;
/// The most instructions that an inner loop may grow to.
const LARGEST_BODY: usize = 80;

pub fn run(function: &mut Function, context: &Context) -> bool {
    let round = |_: &usize| {
        LoopWorklist::visit(function, context, (2..=4, LoopMark::Free), |worklist, id| {
            let Ok((nest, factor)) = choose(worklist, id) else { return false };
            let outcome = jam(worklist, nest, factor);
            worklist.report(id, "not unrolled and jammed", outcome)
        })
    };
    (0..ROUNDS).take_while(round).count() > 0
}

/// The nest and its unroll factor, if jamming would pay. Dependences are not tested yet.
fn choose(worklist: &mut LoopWorklist, id: LoopId) -> Outcome<(Nest, usize)> {
    let nest = Nest::new(worklist, id)?;
    let uniformities = Uniformities::interleaved(&nest, true)?;
    let depth = |level: usize| nest.outward(level).count();
    let deepest = (0..nest.levels.len()).map(depth).max().unwrap_or(0);
    let hot = || (0..nest.levels.len()).filter(|&level| depth(level) == deepest);
    ensure(hot().any(|level| gains(&nest, &uniformities, level)), "its iterations share nothing")?;
    let fits_all = |&factor: &usize| hot().all(|level| fits(&nest, &uniformities, level, factor));
    // Stores cost more than loads. If this round would multiply them, take a small factor, and
    // leave the registers to the next round, whose copies share their stores.
    let multiplies = |store: &Reference| depth(store.level) == deepest && !store.stays_in(ROOT);
    let factors = if deepest > 2 && nest.stores().any(multiplies) { &[2][..] } else { &[4, 2] };
    let factor = factors.iter().copied().find(fits_all).ok_or("it needs too many registers")?;
    ensure(deepest > 2 || VectorPlan::new(worklist, id).is_err(), "vectors do better")?;
    Ok((nest, factor))
}

fn jam(worklist: &mut LoopWorklist, mut nest: Nest, factor: usize) -> Outcome<String> {
    nest.require_trip_count(2 * factor)?;
    nest.require_independent(worklist, &(factor as i64).into(), |_, _| true)?;
    let uniformities = Uniformities::interleaved(&nest, true)?;
    worklist.afford(&nest, factor)?;
    worklist.mark(&nest, LoopMark::Placed);
    let context = worklist.context;
    let mut versioned = VersionedLoop::new(worklist, &nest);
    let headers = versioned.emit_widened_loop(&uniformities, (1, factor), true);
    versioned.finish();
    context.mark(headers[ROOT], LoopMark::Finished);
    Ok(format!("unrolled {factor} times and jammed"))
}

/// The needed instructions of an innermost level.
fn work<'n>(
    nest: &'n Nest,
    uniformities: &'n Uniformities,
    level: usize,
) -> impl Iterator<Item = Value> {
    let values = nest.values().filter(move |(_, body)| body.level == level);
    values.map(|(value, _)| value).filter(|&value| uniformities.of(value).is_some())
}

/// Whether the level has a floating-point recurrence, or the copies share an eighth of its work.
fn gains(nest: &Nest, uniformities: &Uniformities, level: usize) -> bool {
    let is_shared = |&value: &Value| match nest.reference(value) {
        Some(own) => own.stays_in(ROOT) || (own.is_adjacent_in(ROOT) && leaps_in(own, level)),
        None => uniformities.of(value) == Some(Uniformity::Uniform),
    };
    let waits = nest
        .carried(level)
        .any(|phi| nest.inst(phi).ty.is_float() && uniformities.varies(nest, phi));
    let shared = work(nest, uniformities, level).filter(is_shared).count();
    waits || 8 * shared >= work(nest, uniformities, level).count()
}

/// Whether `factor` copies of the level stay within the limits on registers and code size.
fn fits(nest: &Nest, uniformities: &Uniformities, level: usize, factor: usize) -> bool {
    let inside: FxHashSet<Value> = work(nest, uniformities, level).collect();
    let mut kept: FxHashSet<Value> =
        nest.carried(level).filter(|phi| inside.contains(phi)).collect();
    for inst in inside.iter().map(|&value| nest.inst(value)).filter(|inst| inst.op != Op::Phi) {
        kept.extend(
            inst.args
                .iter()
                .filter(|&&arg| uniformities.of(arg).is_some() && !inside.contains(&arg)),
        );
    }
    let copies = |&value: &Value| if uniformities.varies(nest, value) { factor } else { 1 };
    // Addresses that differ by a constant share a pointer.
    let addresses = inside.iter().filter_map(|&value| nest.reference(value)?.address.as_ref());
    let in_all_copies =
        addresses.flat_map(|a| (0..factor as i64).map(|iteration| a.at(ROOT, &iteration.into())));
    let pointers: FxHashSet<_> =
        in_all_copies.map(|address| &address - &address.offset().into()).collect();
    kept.iter().map(copies).sum::<usize>() <= MOST_VALUES
        && pointers.len() <= MOST_POINTERS
        && inside.iter().map(copies).sum::<usize>() <= LARGEST_BODY
}
