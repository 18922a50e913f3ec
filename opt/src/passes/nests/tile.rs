//! Tiling: a long inner loop is cut into pieces, and the loop around it runs for one piece at a time.
//! What a piece reaches then stays in the cache from one outer trip to the next.
//!
//! ```text
//! for i { for k in 0..n { for j { c[i][j] += a[i][k] * b[k][j] } } }
//! for t in 0..n by 32 { for i { for k in t..min(t + 32, n) { ... } } }      32 rows of b at a time
//! ```
//!
//! The outer loop's trips must be independent, and each keeps the order of its own operations.

use mplc_ir::{Function, Op, Type};

use crate::analysis::Polynomial;
use crate::context::{Context, LoopMark};
use crate::nest::locality::tile_length;
use crate::nest::{ClonedNest, Course, LoopWorklist, Nest, Outcome, VersionedLoop};

pub fn run(function: &mut Function, context: &Context) -> bool {
    LoopWorklist::visit(function, context, (2..=4, LoopMark::Free), |worklist, id| {
        let Ok(nest) = Nest::new(worklist, id) else { return false };
        let length = (nest.levels.len() > 1).then(|| tile_length(&nest, 1)).flatten();
        let Some(length) = length else { return false };
        let outcome = tile(worklist, nest, length);
        worklist.report(id, "not tiled", outcome)
    })
}

fn tile(worklist: &mut LoopWorklist, mut nest: Nest, length: i64) -> Outcome<String> {
    let uniformities = nest.require_perfect(worklist)?;
    worklist.mark(&nest, LoopMark::Finished);
    let (context, all) = (worklist.context, nest.levels[1].trips());
    let mut start = VersionedLoop::new(worklist, &nest);
    let expander = &mut start.expander;
    let tiles = expander.open_loop(&0.into());
    let first = Polynomial::from(tiles.counter);
    let ends = [&(first.clone() + length), &all].map(|end| expander.value(end, Type::I64));
    let is_whole = expander.emit(Op::SLt, Type::I1, &ends);
    let end = expander.emit(Op::Select, Type::I64, &[is_whole, ends[0], ends[1]]);
    let outer = expander.open_loop(&0.into());
    let mut clone = ClonedNest::new(expander, &nest, &uniformities, outer.counter);
    clone.set_course(1, Course::Part(first, end.into()));
    clone.write();
    expander.close_loop(outer, 1, &start.trips);
    expander.close_loop(tiles, length, &all);
    start.finish_all();
    context.mark(tiles.header, LoopMark::Finished);
    Ok(format!("tiled: its inner loop runs {length} trips at a time"))
}
