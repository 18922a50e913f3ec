//! Loop interchange: a loop that walks down columns changes places with the one around it.
//!
//! ```text
//! for j { for k { c[j] += a[k] * b[k][j] } }      for k { for j { c[j] += a[k] * b[k][j] } }
//! ```
//!
//! The outer loop's trips must be independent, and each keeps the order of its own operations.

use mplc_ir::Function;

use crate::context::{Claim, Context};
use crate::nest::locality::gains_by_interchange;
use crate::nest::{Course, HeadStart, Nest, Outcome, Replica, Site};

pub fn run(function: &mut Function, context: &Context) -> bool {
    Site::visit(function, context, (2..=2, Claim::Free), |site, id| {
        let gains = |nest: &Nest| nest.levels.len() == 2 && gains_by_interchange(nest, 1);
        let Some(nest) = Nest::new(site, id).ok().filter(gains) else { return false };
        let outcome = interchange(site, nest);
        site.report(id, "not interchanged", outcome)
    })
}

fn interchange(site: &mut Site, mut nest: Nest) -> Outcome<String> {
    let shapes = nest.require_perfect(site)?;
    site.claim(&nest, Claim::Finished);
    let mut start = HeadStart::new(site, &nest);
    let writer = &mut start.writer;
    let outer = writer.open_loop(&0.into());
    let inner = writer.open_loop(&0.into());
    let mut replica = Replica::new(writer, &nest, &shapes, inner.counter);
    replica.set_course(1, Course::One(outer.counter.into()));
    replica.write();
    writer.close_loop(inner, 1, &start.trips);
    writer.close_loop(outer, 1, &nest.levels[1].trips());
    start.finish_all();
    Ok("interchanged with its inner loop".into())
}
