//! Hands a value that one trip stores straight to the next trip, which would load it again.
//!
//! ```text
//! for i { a[i] = a[i - 1] * x + b[i] }        last = a[-1]; for i { last = last * x + b[i]; a[i] = last }
//! ```
//!
//! The way through memory takes several cycles, and lies on the chain that such a loop waits for.

use mplc_ir::analysis::LoopId;
use mplc_ir::{Function, Op, Type};

use crate::context::{Claim, Context};
use crate::nest::{HeadStart, Nest, ROOT, Reference, Shapes, Site};

/// Fewer trips do not repay the conditions.
const FEWEST_TRIPS: usize = 8;
/// More values would not all get registers.
const MOST_CARRIED: usize = 4;

pub fn run(function: &mut Function, context: &Context) -> bool {
    Site::visit(function, context, (1..=1, Claim::Placed), |site, id| carry(site, id).is_some())
}

fn carry(site: &mut Site, id: LoopId) -> Option<()> {
    let mut nest = Nest::new(site, id).ok().filter(|nest| nest.bodies.len() == 1)?;
    let loads = nest.references.iter().filter(|reference| !reference.is_store);
    let with_source = |load: &Reference| Some((load.clone(), source(&nest, load)?.clone()));
    let pairs: Vec<_> = loads.filter_map(with_source).take(MOST_CARRIED).collect();
    pairs.first()?;
    for (load, store) in &pairs {
        nest.require_only_writer(site, store, load).ok()?;
    }
    nest.require_trips(FEWEST_TRIPS).ok()?;
    pairs.iter().for_each(|(load, store)| nest.carry(load.value, store.value));
    let shapes = Shapes::side_by_side(&nest, false).ok()?;
    site.afford(&nest, 1).ok()?;
    site.claim(&nest, Claim::Finished);
    site.report(id, "", Ok("keeps what a trip stores in a register for the next".into()));
    let context = site.context;
    let mut start = HeadStart::new(site, &nest);
    // The first trip is sure to load these items.
    for (first, (load, _)) in start.carried.iter_mut().rev().zip(pairs.iter().rev()) {
        let address = start.writer.value(&load.address.as_ref()?.first(), Type::Ptr);
        *first = start.writer.emit(Op::Load, load.ty, &[address]);
    }
    let headers = start.run_in_lockstep(&shapes, (1, 1), true);
    start.finish();
    context.claim(headers[ROOT], Claim::Finished);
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
