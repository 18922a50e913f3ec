//! Loop interchange: a loop that walks down columns changes places with the one around it.
//!
//! ```text
//! for j { for k { c[j] += a[k] * b[k][j] } }      for k { for j { c[j] += a[k] * b[k][j] } }
//! ```
//!
//! The outer loop's trips must be independent, and each keeps the order of its own operations.

use mplc_ir::Function;

use crate::context::{Context, LoopMark};
use crate::nest::locality::gains_by_interchange;
use crate::nest::{ClonedNest, Course, LoopWorklist, Nest, Outcome, VersionedLoop};

pub fn run(function: &mut Function, context: &Context) -> bool {
    LoopWorklist::visit(function, context, (2..=2, LoopMark::Free), |worklist, id| {
        let gains = |nest: &Nest| nest.levels.len() == 2 && gains_by_interchange(nest, 1);
        let Some(nest) = Nest::new(worklist, id).ok().filter(gains) else { return false };
        let outcome = interchange(worklist, nest);
        worklist.report(id, "not interchanged", outcome)
    })
}

fn interchange(worklist: &mut LoopWorklist, mut nest: Nest) -> Outcome<String> {
    let uniformities = nest.require_perfect(worklist)?;
    worklist.mark(&nest, LoopMark::Finished);
    let mut start = VersionedLoop::new(worklist, &nest);
    let expander = &mut start.expander;
    let outer = expander.open_loop(&0.into());
    let inner = expander.open_loop(&0.into());
    let mut clone = ClonedNest::new(expander, &nest, &uniformities, inner.counter);
    clone.set_course(1, Course::One(outer.counter.into()));
    clone.write();
    expander.close_loop(inner, 1, &start.trips);
    expander.close_loop(outer, 1, &nest.levels[1].trips());
    start.finish_all();
    Ok("interchanged with its inner loop".into())
}
