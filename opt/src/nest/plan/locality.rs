//! Cache locality: the profitability tests for loop interchange and tiling.
//!
//! A reference lacks spatial locality, or leaps, if each iteration of the innermost loop moves it
//! by a cache line or more. It then uses one item of each line that it fetches, and cannot be
//! loaded as a vector. Interchange pays if it leaves fewer such references.
//!
//! A reference has temporal reuse if every iteration of the root reads the same items. Tiling pays
//! if those items do not fit in the cache, or if a reference leaps in `level` but not in the root.

use crate::nest::{Nest, ROOT, Reference};

const LINE: i64 = 64;
/// What a tile should reach: about a quarter of a second-level cache.
const TILE_BYTES: i64 = 128 << 10;
/// The guess for a trip count that is known only at run time.
const ASSUMED_TRIP_COUNT: i64 = 512;
/// Loops that are known to be shorter stay where they are.
const MIN_TRIP_COUNT: i64 = 16;
/// The tile length for a reference that walks down a column.
const COLUMN_TILE: i64 = 32;

/// Whether each iteration of `level` takes the reference to another cache line.
pub fn leaps_in(reference: &Reference, level: usize) -> bool {
    let stride = reference.address.as_ref().map(|address| address.stride(level));
    stride.is_some_and(|stride| stride.as_constant().is_none_or(|stride| stride.abs() >= LINE))
}

fn known_trip_count(nest: &Nest, level: usize) -> Option<i64> {
    nest.levels[level].trip_count().as_constant()
}

/// The references in `level` and in the loops inside it.
fn references_in(nest: &Nest, level: usize) -> impl Iterator<Item = &Reference> {
    nest.references.iter().filter(move |r| nest.lies_in(r.level, level))
}

/// Whether a loop directly in the root could change places with it, as far as control flow and
/// values in registers go.
fn can_swap(nest: &Nest, level: usize) -> bool {
    let is_long =
        |level| known_trip_count(nest, level).is_none_or(|trip_count| trip_count >= MIN_TRIP_COUNT);
    nest.levels[level].parent == Some(ROOT)
        && nest.levels[level].backedge_count.is_invariant()
        && [ROOT, level].into_iter().all(|l| is_long(l) && nest.carried(l).next().is_none())
        && nest.bodies.iter().all(|body| body.level != ROOT || body.end.targets().len() < 2)
}

/// Whether fewer references would leap if the innermost loop `level` went outside the root. A store
/// must go on moving, or else each iteration would wait for the one before.
pub fn gains_by_interchange(nest: &Nest, level: usize) -> bool {
    let leaping = |inner| references_in(nest, level).filter(|r| leaps_in(r, inner)).count();
    can_swap(nest, level)
        && references_in(nest, level).all(|r| r.level == level && !(r.is_store && r.stays_in(ROOT)))
        && leaping(ROOT) < leaping(level)
}

/// How many iterations of `level` a tile should have, if tiles would keep in the cache what the
/// next iteration of the root uses again.
pub fn tile_length(nest: &Nest, level: usize) -> Option<i64> {
    let (mut bytes_per_iteration, mut has_column) = (0, false);
    for reference in references_in(nest, level).filter(|r| !r.stays_in(level)) {
        let inner = nest.outward(reference.level).take_while(|&inner| inner != level);
        let moving = inner.filter(|&inner| !reference.stays_in(inner));
        let items = moving.fold(1, |n: i64, l| {
            n.saturating_mul(known_trip_count(nest, l).unwrap_or(ASSUMED_TRIP_COUNT))
        });
        if reference.stays_in(ROOT) && reference.level != level {
            bytes_per_iteration += items.min(TILE_BYTES) * reference.size();
        }
        has_column |= reference.level == level
            && reference.is_adjacent_in(ROOT)
            && leaps_in(reference, level);
    }
    let length = match bytes_per_iteration {
        0 => has_column.then_some(COLUMN_TILE)?,
        _ => (TILE_BYTES / bytes_per_iteration) & !7,
    };
    let is_larger = known_trip_count(nest, level).is_none_or(|trip_count| trip_count >= 4 * length);
    (can_swap(nest, level) && length > 0 && is_larger).then_some(length)
}
