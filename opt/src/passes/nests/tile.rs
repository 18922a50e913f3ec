//! Loop tiling (blocking): strip-mines an inner loop, and moves the loop over the strips outermost.
//!
//! The data of one tile then stays in the cache from one outer iteration to the next.
//!
//! ```text
//! for i { for k in 0..n { for j { c[i][j] += a[i][k] * b[k][j] } } }
//! for t in 0..n by 32 { for i { for k in t..min(t + 32, n) { ... } } }      32 rows of b at a time
//! ```
//!
//! As for interchange, the nest must be perfect and the outer loop's iterations independent. The
//! operations of each such iteration keep their order.

use mplc_ir::{Function, Op, Type};

use crate::analysis::Polynomial;
use crate::context::{Context, LoopMark};
use crate::nest::locality::tile_length;
use crate::nest::{ClonedNest, IterationRange, LoopWorklist, Nest, Outcome, VersionedLoop};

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
    let (context, all) = (worklist.context, nest.levels[1].trip_count());
    let mut versioned = VersionedLoop::new(worklist, &nest);
    let expander = &mut versioned.expander;
    let tiles = expander.open_loop(&0.into());
    let first = Polynomial::from(tiles.counter);
    let ends = [&(first.clone() + length), &all].map(|end| expander.value(end, Type::I64));
    let is_whole = expander.emit(Op::SLt, Type::I1, &ends);
    let end = expander.emit(Op::Select, Type::I64, &[is_whole, ends[0], ends[1]]);
    let outer = expander.open_loop(&0.into());
    let mut clone = ClonedNest::new(expander, &nest, &uniformities, outer.counter);
    clone.set_range(1, IterationRange::Part(first, end.into()));
    clone.write();
    expander.close_loop(outer, 1, &versioned.trip_count);
    expander.close_loop(tiles, length, &all);
    versioned.finish_all();
    context.mark(tiles.header, LoopMark::Finished);
    Ok(format!("tiled: its inner loop runs {length} iterations at a time"))
}
