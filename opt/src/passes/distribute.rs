//! Loop distribution: a loop that holds an inner loop among other work becomes several loops, so
//! that the inner one stands alone and can be interchanged or tiled.
//!
//! ```text
//! for j { c[j] = 0; for k { c[j] += ... } }      for j { c[j] = 0 }  for j { for k { c[j] += ... } }
//! ```
//!
//! Each part takes its stores and all that they need. No trip of a later part may touch what another
//! trip of an earlier one does.

use mplc_ir::Function;

use crate::context::Context;
use crate::nest::locality::{gains_by_interchange, tile_length};
use crate::nest::{Claim, Course, HeadStart, Nest, Outcome, ROOT, Replica, Shapes, Site, ensure};

pub fn run(function: &mut Function, context: &Context) -> bool {
    Site::visit(function, context, (2..=4, Claim::Free), |site, id| {
        let Ok(nest) = Nest::new(site, id) else { return false };
        let gains = |&level: &usize| {
            gains_by_interchange(&nest, level) || tile_length(&nest, level).is_some()
        };
        let Some(level) = (1..nest.levels.len()).find(gains) else { return false };
        if nest.stores().all(|store| nest.lies_in(store.level, level)) || nest.has_forks() {
            return false;
        }
        let outcome = distribute(site, nest, level);
        site.report(id, "not distributed", outcome)
    })
}

fn distribute(site: &mut Site, mut nest: Nest, level: usize) -> Outcome<String> {
    // The part of each body: before the inner loop, in it, or after it.
    let is_inner = |index: &usize| nest.lies_in(nest.bodies[*index].level, level);
    let first = (0..nest.bodies.len()).find(is_inner).expect("the inner loop has code");
    let parts: Vec<usize> = (0..nest.bodies.len())
        .map(|i| {
            if is_inner(&i) {
                1
            } else if i < first {
                0
            } else {
                2
            }
        })
        .collect();
    let mut slices = Vec::new();
    for part in 0..3 {
        let stores = nest.stores().filter(|store| parts[store.body] == part);
        let shapes = Shapes::plain(&nest, stores.map(|store| store.value));
        for (index, body) in
            nest.bodies.clone().iter().enumerate().filter(|&(i, _)| parts[i] != part)
        {
            for &value in body.values.iter().filter(|&&value| shapes.of(value).is_some()) {
                ensure(nest.bodies[index].level == ROOT, "a value passes between its parts")?;
                nest.require_movable(site, value)?;
            }
        }
        if nest.stores().any(|store| parts[store.body] == part) {
            slices.push((part, shapes));
        }
    }
    let trips = nest.levels[ROOT].last.clone() + 1;
    // The inner loop gains nothing by standing alone unless its own part is independent too.
    nest.require_independent(site, &trips, |a, b| {
        parts[a.body] != parts[b.body] || parts[a.body] == 1
    })?;
    site.afford(&nest, slices.len())?;
    site.claim(&nest, Claim::Finished);
    let mut start = HeadStart::new(site, &nest);
    for (part, shapes) in &slices {
        let open = start.writer.open_loop(&0.into());
        let mut replica = Replica::new(&mut start.writer, &nest, shapes, open.counter);
        for (body, _) in
            nest.bodies.iter().zip(&parts).filter(|(body, own)| body.level != ROOT && *own != part)
        {
            replica.set_course(body.level, Course::One(0.into()));
        }
        replica.write();
        start.writer.close_loop(open, 1, &start.trips);
    }
    start.done = start.trips.clone();
    start.finish();
    Ok(format!("distributed into {} loops", slices.len()))
}
