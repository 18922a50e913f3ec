//! Loop interchange: swaps two nested loops so that the inner one walks along rows, not columns.
//!
//! ```text
//! for j { for k { c[j] += a[k] * b[k][j] } }
//! for k { for j { c[j] += a[k] * b[k][j] } }
//! ```
//!
//! The two loops must form a perfect, rectangular nest, and the outer loop's iterations must be
//! independent. The operations of each such iteration keep their order, so floating-point sums do
//! not change. The nest is versioned on what cannot be proved at compile time.

use mplc_ir::Function;

use crate::context::{Context, LoopMark};
use crate::nest::locality::gains_by_interchange;
use crate::nest::{ClonedNest, IterationRange, LoopWorklist, Nest, Outcome, VersionedLoop};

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
    let mut versioned = VersionedLoop::new(worklist, &nest);
    let expander = &mut versioned.expander;
    let outer = expander.open_loop(&0.into());
    let inner = expander.open_loop(&0.into());
    let mut clone = ClonedNest::new(expander, &nest, &uniformities, inner.counter);
    clone.set_range(1, IterationRange::One(outer.counter.into()));
    clone.write();
    expander.close_loop(inner, 1, &versioned.trip_count);
    expander.close_loop(outer, 1, &nest.levels[1].trip_count());
    versioned.finish_all();
    Ok("interchanged with its inner loop".into())
}
