//! Which passes run at each level, and in what order.
//!
//! A name after `+` is a follow-up: it runs only where the last pass without `+` changed something.

use std::sync::LazyLock;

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
        static PIPELINES: [LazyLock<Vec<&'static Pass>>; 2] = [
            LazyLock::new(|| resolve(O1)),
            LazyLock::new(|| resolve(&[O2_EARLY, O2_LATE].concat())),
        ];
        match self {
            Self::O0 => Vec::new(),
            Self::O1 => PIPELINES[0].clone(),
            Self::O2 => PIPELINES[1].clone(),
        }
    }

    /// The pipeline of `-O3`: that of [`Level::O2`] with equality saturation.
    pub fn saturating_passes() -> Vec<&'static Pass> {
        [resolve(O2_EARLY), resolve(&[SATURATE]), resolve(O2_LATE)].concat()
    }
}

/// Gets from what a front end leaves to clean SSA form with natural loops.
const TIDY: &str =
    "simplify-cfg unmerge-loads dce split-copies promote-slots sccp simplify-cfg hoist-extensions";

/// Threading one join can expose the next, as in `a && b && c`.
const THREAD: &str =
    "thread-jumps +simplify-cfg +thread-jumps +simplify-cfg +thread-jumps +simplify-cfg";

/// Later on there are fewer such joins.
const THREAD_AGAIN: &str = "thread-jumps +simplify-cfg +thread-jumps +simplify-cfg";

/// Removes redundant work.
const SIMPLIFY: &str =
    "gvn library-calls forward-loads egraph fold-ranges simplify-cfg dead-stores dce";

/// Rotation comes first, because only a rotated loop is sure to run its body.
const LOOPS: &str = "rotate-loops sccp simplify-cfg licm gvn";

/// With a path gone, phis turn into plain values and more code is invariant, so that another test
/// may leave the loop.
const UNSWITCH_AGAIN: &str = "+sccp +simplify-cfg +licm +unswitch";

/// Loops change places while their sums are still in memory, and only then keep them in registers.
const NESTS: &str = "distribute interchange tile licm gvn promote-loop-memory";

/// Removes the innermost level of small branches and loops, which can expose another.
const FLATTEN: &str = "if-convert simplify-cfg unroll-fully sccp simplify-cfg";

/// Once an inner loop has become a formula, the loop around it may be a polynomial too.
const NEXT_LEVEL: &str =
    "+sccp +dce +simplify-cfg +licm +unswitch +sccp +simplify-cfg +licm +closed-forms";

/// Iterations run side by side from the outside in: first those of outer loops, then in vectors.
const WIDEN: &str = "unroll-and-jam loop-idioms vectorize carry-stores";

const O1: &[&str] =
    &["drop-lifetimes dead-symbols type-addresses", TIDY, THREAD, "dce", SIMPLIFY, "dead-symbols"];

/// Loops wait until inlining is over, so that no time goes into functions that then vanish.
const O2_EARLY: &[&str] = &[
    "drop-lifetimes dead-symbols merge-recursions +dead-symbols type-addresses",
    TIDY,
    "dce inline-once +dead-symbols constant-globals inline",
    TIDY,
    THREAD,
    "dce",
    SIMPLIFY,
    "share-recursion memoize unwind-recursion tail-recursion",
    "dead-symbols constant-arguments specialize dead-symbols trim-signatures constant-globals",
    // A function may have shrunk by now, lost its other callers, or ceased to be recursive.
    "inline-once +dead-symbols inline split-copies promote-slots forward-loads sccp simplify-cfg",
    "dead-symbols constant-arguments",
    "inline-base-cases inline-recursion simplify-cfg",
    THREAD_AGAIN,
    "form-switches merge-range-tests",
    LOOPS,
    "thread-jumps +simplify-cfg",
    "unswitch",
    UNSWITCH_AGAIN,
    UNSWITCH_AGAIN,
    "+sccp +simplify-cfg +licm",
    NESTS,
    FLATTEN,
    FLATTEN,
    "promote-slots widen-counters count-bits closed-forms",
    NEXT_LEVEL,
    NEXT_LEVEL,
    "dce dead-loops convert-filters",
    WIDEN,
    "divide-by-floats invariant-divisors",
    "unroll-counted dce reduce-strength unroll dce simplify-cfg",
    SIMPLIFY,
];

/// Saturation comes when the other passes have made all the arithmetic that they will.
const SATURATE: &str = "saturate +dce +simplify-cfg +dce";

/// What is left arranges the code for the machine.
const O2_LATE: &[&str] = &[
    "slp-vectorize +dce load-pre +simplify-cfg +dce",
    "reassociate +dce licm sink simplify-cfg merge-tails",
    "order-branches +dce split-latches simplify-cfg compose-switches +dce schedule share-slots",
    "dead-symbols",
];

fn resolve(groups: &[&str]) -> Vec<&'static Pass> {
    let names = groups.iter().flat_map(|group| group.split(' '));
    names.map(|name| Pass::named(name).expect("pipelines name passes of the table")).collect()
}
