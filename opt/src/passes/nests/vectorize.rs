//! Loop vectorization: runs consecutive iterations of a loop in the lanes of vectors.
//!
//! It takes an innermost loop, or the loop around one when the cost model prefers that:
//!
//! ```text
//! for j { s = 0; for k { s += a[k] * b[k][j] }; c[j] = s }
//! for j by 4 { s = {0,0,0,0}; for k { s += splat(a[k]) * b[k][j..j+4] }; c[j..j+4] = s }
//! ```
//!
//! Each lane does the floating-point operations of its iteration in their order, so the results are
//! the same to the bit. [`VectorPlan`] tests legality and chooses the vectorization factor and the
//! interleave count, and the loop is versioned on its run-time checks. The interleaved vector loop
//! runs first, then a vector epilogue with one copy, and the original loop takes the remainder.

use mplc_ir::Function;
use mplc_ir::analysis::LoopId;

use crate::context::{Context, LoopMark};
use crate::nest::{LoopWorklist, Outcome, VectorPlan, VersionedLoop};

/// Interleaving gains much less than the first vector loop does, so its code counts so many times.
const INTERLEAVING_PRICE: usize = 12;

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
    // Interleaving takes a second vector loop, which only a loop that runs often repays.
    let copies = if worklist.repays(&nest, INTERLEAVING_PRICE * copies) { copies } else { 1 };
    worklist.afford(&nest, copies + usize::from(copies > 1))?;
    worklist.mark(&nest, LoopMark::Finished);
    let context = worklist.context;
    let mut versioned = VersionedLoop::new(worklist, &nest);
    let mut headers = versioned.emit_widened_loop(&uniformities, (lanes, copies), copies == 1);
    if copies > 1 {
        headers.extend(versioned.emit_widened_loop(&uniformities, (lanes, 1), false));
    }
    versioned.finish();
    headers.into_iter().for_each(|header| context.mark(header, LoopMark::Finished));
    let around = if nest.levels.len() > 1 { " around its inner loop" } else { "" };
    let checked =
        if nest.checks.overlap_checks() > 0 { ", if its arrays do not overlap" } else { "" };
    Ok(format!("vectorized{around} with {lanes} lanes{checked}"))
}
