//! Vectorization: the trips of a loop run in the lanes of vectors.
//!
//! The loop is an innermost one, or the one around it when that does better:
//!
//! ```text
//! for j { s = 0; for k { s += a[k] * b[k][j] }; c[j] = s }
//! for j by 4 { s = {0,0,0,0}; for k { s += splat(a[k]) * b[k][j..j+4] }; c[j..j+4] = s }
//! ```
//!
//! Each lane adds what its trip added, in the same order, so the sums are the same to the bit. A
//! loop with several vectors on each trip comes first, then one with a single vector, and the
//! original takes the rest.

use mplc_ir::Function;
use mplc_ir::analysis::LoopId;

use crate::context::{Context, LoopMark};
use crate::nest::{LoopWorklist, Outcome, VectorPlan, VersionedLoop};

pub fn run(function: &mut Function, context: &Context) -> bool {
    LoopWorklist::visit(function, context, (1..=2, LoopMark::Placed), |worklist, id| {
        let outcome = vectorize(worklist, id);
        (outcome.is_ok() || worklist.is_innermost(id))
            && worklist.report(id, "not vectorized", outcome)
    })
}

fn vectorize(worklist: &mut LoopWorklist, id: LoopId) -> Outcome<String> {
    let VectorPlan { nest, uniformities, lanes, copies, .. } = VectorPlan::new(worklist, id)?;
    let copies = if worklist.is_spare(id) && worklist.is_innermost(id) { 1 } else { copies };
    worklist.afford(&nest, copies + 1)?;
    worklist.mark(&nest, LoopMark::Finished);
    let context = worklist.context;
    let mut start = VersionedLoop::new(worklist, &nest);
    let mut headers = start.emit_widened_loop(&uniformities, (lanes, copies), copies == 1);
    if copies > 1 {
        headers.extend(start.emit_widened_loop(&uniformities, (lanes, 1), false));
    }
    start.finish();
    headers.into_iter().for_each(|header| context.mark(header, LoopMark::Finished));
    let around = if nest.levels.len() > 1 { " around its inner loop" } else { "" };
    let checked =
        if nest.conditions.overlap_checks() > 0 { ", if its arrays do not overlap" } else { "" };
    Ok(format!("vectorized{around} with {lanes} lanes{checked}"))
}
