//! Unrolls a small loop over memory whose number of trips is known only on entry.
//!
//! The unrolled loop is a [`VersionedLoop`]. Its conditions show that no narrow index wraps, so each
//! address becomes a fixed pointer plus a multiple of one 64-bit counter, which x86-64 computes for
//! free. They also stand in for the loop's bounds checks, which is worth a copy even without unrolling.

use mplc_ir::analysis::LoopId;
use mplc_ir::{Effect, Function, Op, Value};

use crate::context::{Context, LoopMark};
use crate::nest::{LoopWorklist, Nest, ROOT, Uniformities, VersionedLoop};

/// A body below these sizes is repeated four times, and twice.
const SMALL: usize = 20;
const LARGE: usize = 36;
/// Fewer trips do not repay the conditions and the second loop exit.
const MIN_TRIP_COUNT: usize = 17;

pub fn run(function: &mut Function, context: &Context) -> bool {
    LoopWorklist::visit(function, context, (1..=1, LoopMark::Free), |worklist, id| {
        unroll(worklist, id).is_some()
    })
}

fn unroll(worklist: &mut LoopWorklist, id: LoopId) -> Option<()> {
    let mut nest = Nest::new(worklist, id).ok().filter(|nest| nest.bodies.len() == 1)?;
    let factor = factor(&nest)?;
    nest.require_trip_count(MIN_TRIP_COUNT).ok()?;
    let uniformities = Uniformities::side_by_side(&nest, false).ok()?;
    worklist.afford(&nest, factor).ok()?;
    worklist.mark(&nest, LoopMark::Finished);
    let unrolled = if factor > 1 { &format!("unrolled {factor} times")[..] } else { "copied" };
    let unchecked = if nest.has_checks { ", with its checks made once before it" } else { "" };
    worklist.report(id, "", Ok(format!("{unrolled}{unchecked}")));
    let context = worklist.context;
    let mut start = VersionedLoop::new(worklist, &nest);
    let headers = start.emit_widened_loop(&uniformities, (1, factor), true);
    start.finish();
    context.mark(headers[ROOT], LoopMark::Finished);
    Some(())
}

/// Unrolling saves only the loop's own overhead, which anything slow in it would hide.
fn factor(nest: &Nest) -> Option<usize> {
    let mut addresses = nest.references.iter().filter_map(|reference| reference.address.as_ref());
    addresses.find(|address| address.moves_in(ROOT))?;
    let is_slow = |op: Op| matches!(op, Op::FDiv | Op::FSqrt) || op.effect() == Effect::Traps;
    let is_quick_chain = |phi: Value| {
        let next = nest.operands_of_phi(phi)[1];
        nest.contains(next) && nest.inst(next).args.contains(&phi) && !nest.inst(next).ty.is_float()
    };
    let ops = || nest.values().map(|(value, _)| nest.inst(value).op).filter(|&op| op != Op::Phi);
    let is_quick = !ops().any(is_slow) && nest.carried(ROOT).all(is_quick_chain);
    match ops().count() {
        ..SMALL if is_quick => Some(4),
        ..LARGE if is_quick => Some(2),
        _ => nest.has_checks.then_some(1),
    }
}
