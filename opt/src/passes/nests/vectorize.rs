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

use crate::context::{Claim, Context};
use crate::nest::{HeadStart, Outcome, Site, VectorPlan};

pub fn run(function: &mut Function, context: &Context) -> bool {
    Site::visit(function, context, (1..=2, Claim::Placed), |site, id| {
        let outcome = vectorize(site, id);
        (outcome.is_ok() || site.is_innermost(id)) && site.report(id, "not vectorized", outcome)
    })
}

fn vectorize(site: &mut Site, id: LoopId) -> Outcome<String> {
    let VectorPlan { nest, shapes, lanes, copies, .. } = VectorPlan::new(site, id)?;
    let copies = if site.is_spare(id) && site.is_innermost(id) { 1 } else { copies };
    site.afford(&nest, copies + 1)?;
    site.claim(&nest, Claim::Finished);
    let context = site.context;
    let mut start = HeadStart::new(site, &nest);
    let mut headers = start.run_in_lockstep(&shapes, (lanes, copies), copies == 1);
    if copies > 1 {
        headers.extend(start.run_in_lockstep(&shapes, (lanes, 1), false));
    }
    start.finish();
    headers.into_iter().for_each(|header| context.claim(header, Claim::Finished));
    let around = if nest.levels.len() > 1 { " around its inner loop" } else { "" };
    let checked =
        if nest.conditions.overlap_checks() > 0 { ", if its arrays do not overlap" } else { "" };
    Ok(format!("vectorized{around} with {lanes} lanes{checked}"))
}
