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
use crate::context::{Claim, Context};
use crate::nest::locality::tile_length;
use crate::nest::{Course, HeadStart, Nest, Outcome, Replica, Site};

pub fn run(function: &mut Function, context: &Context) -> bool {
    Site::visit(function, context, (2..=4, Claim::Free), |site, id| {
        let Ok(nest) = Nest::new(site, id) else { return false };
        let length = (nest.levels.len() > 1).then(|| tile_length(&nest, 1)).flatten();
        let Some(length) = length else { return false };
        let outcome = tile(site, nest, length);
        site.report(id, "not tiled", outcome)
    })
}

fn tile(site: &mut Site, mut nest: Nest, length: i64) -> Outcome<String> {
    let shapes = nest.require_perfect(site)?;
    site.claim(&nest, Claim::Finished);
    let (context, all) = (site.context, nest.levels[1].trips());
    let mut start = HeadStart::new(site, &nest);
    let writer = &mut start.writer;
    let tiles = writer.open_loop(&0.into());
    let first = Polynomial::from(tiles.counter);
    let ends = [&(first.clone() + length), &all].map(|end| writer.value(end, Type::I64));
    let is_whole = writer.emit(Op::SLt, Type::I1, &ends);
    let end = writer.emit(Op::Select, Type::I64, &[is_whole, ends[0], ends[1]]);
    let outer = writer.open_loop(&0.into());
    let mut replica = Replica::new(writer, &nest, &shapes, outer.counter);
    replica.set_course(1, Course::Part(first, end.into()));
    replica.write();
    writer.close_loop(outer, 1, &start.trips);
    writer.close_loop(tiles, length, &all);
    start.finish_all();
    context.claim(tiles.header, Claim::Finished);
    Ok(format!("tiled: its inner loop runs {length} trips at a time"))
}
