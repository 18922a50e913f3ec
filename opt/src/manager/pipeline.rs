//! Which passes run at each level, and in what order.

use super::Pass;

/// How hard to optimize.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Level {
    /// Leave the module as it is.
    O0,
    /// Clean up, without making code larger.
    O1,
    /// Make the fastest code.
    #[default]
    O2,
}

impl Level {
    /// The level's pipeline.
    pub fn passes(self) -> Vec<&'static Pass> {
        for_level(self)
    }
}

/// Gets from what a front end leaves to clean SSA form with natural loops.
const TIDY: &[&str] = &[
    "simplify-cfg",
    "unmerge-loads",
    "dce",
    "split-copies",
    "promote-slots",
    "sccp",
    "simplify-cfg",
    "thread-jumps",
    "dce",
];

/// Removes redundant work.
const SIMPLIFY: &[&str] =
    &["gvn", "forward-loads", "egraph", "fold-ranges", "simplify-cfg", "dead-stores", "dce"];

/// Rotation comes first, because only a rotated loop is sure to run its body.
const LOOPS: &[&str] = &["rotate-loops", "sccp", "simplify-cfg", "licm", "gvn"];

/// Loops change places while their sums are still in memory, and only then keep them in registers.
const NESTS: &[&str] = &["distribute", "interchange", "tile", "licm", "gvn", "promote-loop-memory"];

/// Trips run side by side from the outside in: first those of outer loops, then those in vectors.
const WIDEN: &[&str] = &["unroll-and-jam", "loop-idioms", "vectorize", "carry-stores"];

/// Removes the innermost level of small branches and loops, which can expose another.
const FLATTEN: &[&str] = &["if-convert", "simplify-cfg", "unroll-fully", "sccp", "simplify-cfg"];

const DEAD_SYMBOLS: &[&str] = &["dead-symbols"];

const O1: &[&[&str]] = &[DEAD_SYMBOLS, &["type-addresses"], TIDY, SIMPLIFY, DEAD_SYMBOLS];

/// Loops wait until inlining is over, so that no time goes into functions that then vanish.
const O2: &[&[&str]] = &[
    &["dead-symbols", "merge-recursions", "type-addresses"],
    &["inline-once", "constant-globals", "inline"],
    TIDY,
    SIMPLIFY,
    &["share-recursion", "memoize", "unwind-recursion", "tail-recursion"],
    &["dead-symbols", "constant-arguments", "specialize", "dead-symbols"],
    &["trim-signatures", "constant-globals"],
    // A function may have shrunk by now, lost its other callers, or ceased to be recursive.
    &["inline-once", "inline", "promote-slots", "sccp", "simplify-cfg", "dead-symbols"],
    &["inline-base-cases", "inline-recursion", "simplify-cfg", "thread-jumps", "form-switches"],
    LOOPS,
    &["thread-jumps", "unswitch"],
    NESTS,
    FLATTEN,
    FLATTEN,
    &["promote-slots", "widen-counters"],
    &["count-bits", "closed-forms", "dce", "dead-loops", "convert-filters"],
    WIDEN,
    &["divide-by-floats", "invariant-divisors"],
    &["unroll-counted", "dce", "reduce-strength", "unroll", "dce", "simplify-cfg"],
    SIMPLIFY,
    &["reassociate", "licm", "sink", "simplify-cfg"],
    &["order-branches", "split-latches", "simplify-cfg", "schedule", "share-slots"],
    DEAD_SYMBOLS,
];

/// The passes of a level.
fn for_level(level: Level) -> Vec<&'static Pass> {
    let groups = match level {
        Level::O0 => &[],
        Level::O1 => O1,
        Level::O2 => O2,
    };
    let names = groups.iter().copied().flatten();
    names.map(|name| Pass::named(name).expect("pipelines name passes of the table")).collect()
}
