//! Hands a value that one trip stores straight to the next trip, which would load it again.
//!
//! ```text
//! for i { a[i] = a[i - 1] * x + b[i] }        last = a[-1]; for i { last = last * x + b[i]; a[i] = last }
//! ```
//!
//! The way through memory takes several cycles, and lies on the chain that such a loop waits for.

use mplc_ir::analysis::LoopId;
use mplc_ir::{Function, Op, Type};

use crate::context::{Context, LoopMark};
use crate::nest::{LoopWorklist, Nest, ROOT, Reference, Uniformities, VersionedLoop};

/// Fewer trips do not repay the conditions.
const MIN_TRIP_COUNT: usize = 8;
/// More values would not all get registers.
const MOST_CARRIED: usize = 4;

pub fn run(function: &mut Function, context: &Context) -> bool {
    LoopWorklist::visit(function, context, (1..=1, LoopMark::Placed), |worklist, id| {
        carry(worklist, id).is_some()
    })
}

fn carry(worklist: &mut LoopWorklist, id: LoopId) -> Option<()> {
    let mut nest = Nest::new(worklist, id).ok().filter(|nest| nest.bodies.len() == 1)?;
    let loads = nest.references.iter().filter(|reference| !reference.is_store);
    let with_source = |load: &Reference| Some((load.clone(), source(&nest, load)?.clone()));
    let pairs: Vec<_> = loads.filter_map(with_source).take(MOST_CARRIED).collect();
    pairs.first()?;
    for (load, store) in &pairs {
        nest.require_only_writer(worklist, store, load).ok()?;
    }
    nest.require_trip_count(MIN_TRIP_COUNT).ok()?;
    pairs.iter().for_each(|(load, store)| nest.carry(load.value, store.value));
    let uniformities = Uniformities::side_by_side(&nest, false).ok()?;
    worklist.afford(&nest, 1).ok()?;
    worklist.mark(&nest, LoopMark::Finished);
    worklist.report(id, "", Ok("keeps what a trip stores in a register for the next".into()));
    let context = worklist.context;
    let mut start = VersionedLoop::new(worklist, &nest);
    // The first trip is sure to load these items.
    for (first, (load, _)) in start.carried.iter_mut().rev().zip(pairs.iter().rev()) {
        let address = start.expander.value(&load.address.as_ref()?.first(), Type::Ptr);
        *first = start.expander.emit(Op::Load, load.ty, &[address]);
    }
    let headers = start.emit_widened_loop(&uniformities, (1, 1), true);
    start.finish();
    context.mark(headers[ROOT], LoopMark::Finished);
    Some(())
}

/// The store that wrote the load's item one trip earlier.
fn source<'n>(nest: &'n Nest, load: &Reference) -> Option<&'n Reference> {
    let address = load.address.as_ref()?;
    let stride = address.stride(ROOT);
    stride.as_constant().filter(|stride| stride.unsigned_abs() >= load.ty.bytes())?;
    let next = Some(address.clone() + &stride);
    nest.stores().find(|store| store.ty == load.ty && store.address == next)
}
