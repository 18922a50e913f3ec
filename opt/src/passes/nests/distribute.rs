//! Loop distribution (fission): splits an outer loop so that its inner loop forms a perfect nest,
//! which can then be interchanged or tiled.
//!
//! ```text
//! for j { c[j] = 0; for k { c[j] += ... } }
//! for j { c[j] = 0 }  for j { for k { c[j] += ... } }
//! ```
//!
//! There are up to three parts: before, inside and after the inner loop. Each becomes a loop with
//! its stores and their backward slice. No dependence between parts may cross iterations, and a
//! value that two parts share must be one that can be recomputed. The loop is versioned on that.

use mplc_ir::Function;

use crate::analysis::Polynomial;
use crate::context::{Context, LoopMark};
use crate::nest::locality::{gains_by_interchange, tile_length};
use crate::nest::{
    Body, ClonedNest, IterationRange, LoopWorklist, Nest, Outcome, ROOT, Uniformities,
    VersionedLoop, ensure,
};

pub fn run(function: &mut Function, context: &Context) -> bool {
    LoopWorklist::visit(function, context, (2..=4, LoopMark::Free), |worklist, id| {
        let Ok(nest) = Nest::new(worklist, id) else { return false };
        let gains = |&level: &usize| {
            gains_by_interchange(&nest, level) || tile_length(&nest, level).is_some()
        };
        let Some(level) = (1..nest.levels.len()).find(gains) else { return false };
        if nest.stores().all(|store| nest.lies_in(store.level, level)) || nest.has_forks() {
            return false;
        }
        let outcome = distribute(worklist, nest, level);
        worklist.report(id, "not distributed", outcome)
    })
}

/// Where a body lies with respect to the inner loop.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
    Before,
    Inside,
    After,
}

fn distribute(worklist: &mut LoopWorklist, mut nest: Nest, level: usize) -> Outcome<String> {
    let parts = parts(&nest, level);
    let mut slices = Vec::new();
    for part in [Part::Before, Part::Inside, Part::After] {
        if nest.stores().any(|store| parts[store.body] == part) {
            slices.push((part, slice(worklist, &mut nest, &parts, part)?));
        }
    }
    let trip_count = nest.levels[ROOT].trip_count();
    // The inner loop gains nothing by standing alone unless its own part is independent too.
    nest.require_independent(worklist, &trip_count, |a, b| {
        parts[a.body] != parts[b.body] || parts[a.body] == Part::Inside
    })?;
    worklist.afford(&nest, slices.len())?;
    worklist.mark(&nest, LoopMark::Finished);
    let mut versioned = VersionedLoop::new(worklist, &nest);
    for (part, uniformities) in &slices {
        let open = versioned.expander.open_loop(&0.into());
        let mut clone = ClonedNest::new(&mut versioned.expander, &nest, uniformities, open.counter);
        // The loops of the other parts are empty here, and one iteration passes through them.
        for (body, own) in nest.bodies.iter().zip(&parts) {
            if body.level != ROOT && own != part {
                clone.set_range(body.level, IterationRange::One(0.into()));
            }
        }
        clone.write();
        versioned.expander.close_loop(open, 1, &versioned.trip_count);
    }
    versioned.finish_all();
    Ok(format!("distributed into {} loops", slices.len()))
}

fn parts(nest: &Nest, level: usize) -> Vec<Part> {
    let mut outer = Part::Before;
    let part = |body: &Body| match nest.lies_in(body.level, level) {
        true => {
            outer = Part::After;
            Part::Inside
        }
        false => outer,
    };
    nest.bodies.iter().map(part).collect()
}

/// The backward slice of a part's stores. From other parts it may take only recomputable values.
fn slice(
    worklist: &LoopWorklist,
    nest: &mut Nest,
    parts: &[Part],
    part: Part,
) -> Outcome<Uniformities> {
    let stores = nest.stores().filter(|store| parts[store.body] == part);
    let uniformities = Uniformities::plain(nest, stores.map(|store| store.value));
    for (body, &own) in nest.bodies.clone().iter().zip(parts) {
        for &value in body.values.iter().filter(|&&value| uniformities.of(value).is_some()) {
            let exprs = nest.inst(value).args.iter().filter_map(|&arg| nest.affine(arg));
            let is_own = exprs.flat_map(Polynomial::levels).all(|l| nest.lies_in(body.level, l));
            ensure(
                is_own && (own == part || body.level == ROOT),
                "a value passes between its parts",
            )?;
            if own != part {
                nest.require_movable(worklist, value)?;
            }
        }
    }
    Ok(uniformities)
}
