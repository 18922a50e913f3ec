//! The table of built-in passes. A row has the name, the other names that the pass is known by,
//! what it works on, its code and its line in the manual.

use mplc_ir::Module;

use super::pass::{Code, Pass};
use crate::passes::{cfg, idioms, ipo, late, loops, memory, nests, recursion, scalar};

macro_rules! passes {
    ($($group:literal { $($name:literal $aliases:tt $kind:ident($run:expr) $summary:literal;)* })*) => {
        static PASSES: &[Pass] = &[$($(Pass {
            name: $name,
            summary: $summary,
            aliases: &$aliases,
            group: $group,
            code: Code::$kind($run),
            is_follow_up: false,
        },)*)*];
    };
}

passes! {
    "Values" {
        "dce" [] Function(scalar::dce::run) "Removes instructions whose values are not needed";
        "sccp" [] Function(scalar::sccp::run) "Propagates constants and copies along the edges that can run";
        "hoist-extensions" [] Function(scalar::hoist_extensions::run) "Moves a constant out of the extension of a sum that cannot wrap";
        "gvn" ["cse"] Function(scalar::gvn::run) "Shares equal computations";
        "egraph" ["instcombine"] Function(scalar::egraph::run) "Rewrites arithmetic by the rules and keeps the cheapest form";
        "saturate" ["equality-saturation"] Function(scalar::saturate::run) "Applies the rules and the laws of algebra until they find nothing new, also across branches";
        "fold-ranges" ["vrp"] Function(scalar::vrp::run) "Decides tests by the ranges that earlier tests establish";
        "reassociate" [] Function(scalar::reassociate::run) "Regroups sums and products in loops, with invariants first and the last iteration's values last";
        "sink" ["gcm"] Function(scalar::sink::run) "Moves a computation or a load down to its uses, where it runs less often";
        "library-calls" ["simplify-libcalls"] Function(scalar::library_calls::run) "Replaces calls of C functions by instructions or by their results";
    }
    "Control flow" {
        "simplify-cfg" ["simplifycfg"] Function(cfg::simplify_cfg::run) "Folds branches, skips empty blocks and joins blocks";
        "thread-jumps" ["jump-threading"] Function(cfg::jump_threading::run) "Sends an edge that decides a branch straight to its target";
        "form-switches" [] Function(cfg::form_switches::run) "Turns a chain of equality tests into a jump table or a search";
        "merge-range-tests" ["ifcombine"] Function(cfg::range_tests::run) "Makes one test of two branches on the same integer";
        "if-convert" ["if-conversion"] Function(cfg::if_convert::run) "Turns short branches into selects";
        "merge-tails" ["tail-merging", "cross-jumping"] Function(cfg::tail_merging::run) "Makes one block of blocks that do the same and go to the same places";
    }
    "Memory" {
        "drop-lifetimes" [] Module(memory::lifetimes::run) "Removes the markers that say when a slot is in use";
        "split-copies" ["sroa"] Function(memory::sroa::run) "Splits small copies and fills of slots into fields";
        "unmerge-loads" ["speculate-phi-loads"] Function(memory::speculate_phi_loads::run) "Turns a load from a phi of slots into a phi of loads";
        "promote-slots" ["mem2reg"] Function(memory::mem2reg::run) "Turns the fields of stack slots into SSA values";
        "forward-loads" ["load-elimination"] Function(memory::load_elimination::run) "Replaces loads by what is known to be in memory";
        "load-pre" ["pre"] Function(memory::load_elimination::with_pre) "Also moves a load that is known on all ways but one to that way";
        "dead-stores" ["dse"] Function(memory::dse::run) "Removes writes that nothing reads";
        "share-slots" ["stack-coloring"] Function(memory::stack_coloring::run) "Gives one place in the frame to slots that never live together";
    }
    "Across calls" {
        "dead-symbols" ["globaldce"] Module(Module::remove_unused_symbols) "Removes functions and data that nothing reaches";
        "type-addresses" [] Module(ipo::type_addresses::run) "Makes pointers of the addresses that C functions take and give as integers";
        "constant-globals" [] Module(ipo::constant_globals::run) "Makes variables that are never written constants";
        "constant-arguments" ["ipcp"] Module(ipo::ipcp::run) "Moves a constant that every call passes into the function";
        "specialize" ["function-specialization"] ModuleWithRemarks(ipo::specialize::run) "Copies a function for the calls whose constant arguments make it faster";
        "trim-signatures" ["dead-arguments", "deadargelim"] Module(ipo::dead_arguments::run) "Removes parameters and results that nothing needs";
        "inline-once" [] Module(ipo::inline_once::run) "Moves a function that has a single call into its caller";
        "inline" [] Function(ipo::inline::run) "Inlines calls where the gain is worth the size";
    }
    "Recursion" {
        "merge-recursions" ["merge-functions"] Module(recursion::merge_recursions::run) "Makes one function of recursive functions that have the same code";
        "memoize" ["memoization"] ModuleWithRemarks(recursion::memoize::run) "Gives a table of results to a recursion that asks for the same ones in a loop";
        "inline-base-cases" ["partial-inlining"] Function(recursion::inline_base_cases::run) "Tests for the base case of a recursion before each recursive call";
        "inline-recursion" [] Function(recursion::inline_recursion::run) "Inlines a small recursive function into itself";
        "share-recursion" [] ModuleWithRemarks(recursion::share_recursion::run) "Unrolls a recursion that writes nothing, and makes each distinct call once";
        "unwind-recursion" [] Function(recursion::unwind_recursion::run) "Turns a recursion that steps by constants into a loop down and a loop up";
        "tail-recursion" ["tailcallelim"] Function(recursion::tail_recursion::run) "Turns tail calls of a function to itself into a loop";
    }
    "Loops" {
        "rotate-loops" ["loop-rotate"] Function(loops::rotate::run) "Moves the test of a loop to its bottom";
        "licm" [] Function(loops::licm::run) "Hoists invariant code out of loops";
        "unswitch" ["loop-unswitch"] Function(loops::unswitch::run) "Moves a test that never changes out of a loop, which it copies";
        "promote-loop-memory" ["scalar-promotion"] Function(loops::scalar_promotion::run) "Keeps a place in memory that a loop updates in a register";
        "closed-forms" ["final-value-replacement"] Function(loops::closed_forms::run) "Replaces a loop that sums polynomials by a formula";
        "dead-loops" ["loop-deletion"] Function(loops::delete::run) "Removes loops that end and have no effect";
        "widen-counters" ["widen-induction", "indvars"] Function(loops::widen_induction::run) "Makes an induction variable that is used as an index 64 bits wide";
        "reduce-strength" ["lsr", "strength-reduction"] Function(loops::strength_reduce::run) "Takes multiplications and invariants out of addresses in loops";
        "unroll-fully" ["loop-unroll-full"] Function(loops::unroll::fully) "Replaces a short loop of known length by copies of its body";
        "unroll" ["loop-unroll"] Function(loops::unroll::partly) "Repeats the body of a small loop of known length";
    }
    "Loop idioms" {
        "convert-filters" [] Function(idioms::convert_filters::run) "Takes the branch out of a loop that picks items by their values";
        "count-bits" [] Function(idioms::count_bits::run) "Replaces a loop that takes a number apart bit by bit with `popcount`, `clz` or `ctz`";
        "loop-idioms" ["memset-memcpy", "loop-idiom"] Function(idioms::memset_memcpy::run) "Turns a loop that fills or copies memory into one operation";
        "divide-by-floats" [] Function(idioms::divide_by_floats::run) "Divides integers in a loop as floats, whenever that is exact";
        "invariant-divisors" [] Function(idioms::invariant_divisors::run) "Divides by a value that a loop does not change by multiplying";
    }
    "Loop nests" {
        "distribute" ["loop-distribute"] Function(nests::distribute::run) "Splits a loop so that an inner loop stands alone in it";
        "interchange" ["loop-interchange"] Function(nests::interchange::run) "Swaps two loops so that the inner one walks along rows";
        "tile" ["loop-tiling"] Function(nests::tile::run) "Cuts an inner loop into pieces that stay in the cache";
        "unroll-and-jam" [] Function(nests::unroll_and_jam::run) "Lets several iterations of an outer loop share its inner loops";
        "vectorize" ["loop-vectorize"] Function(nests::vectorize::run) "Runs the iterations of a loop in the lanes of vectors";
        "carry-stores" ["predictive-commoning"] Function(nests::predictive_commoning::run) "Hands what one iteration stores to the next in a register";
        "unroll-counted" ["runtime-unroll"] Function(nests::runtime_unroll::run) "Repeats the body of a small loop whose length is known on entry";
    }
    "Before the back end" {
        "slp-vectorize" ["slp", "slp-vectorizer"] Function(late::slp::run) "Does like operations of straight-line code in the lanes of vectors";
        "order-branches" [] Function(late::order_branches::run) "Puts the arm that writes memory second, where it is reached by a jump";
        "split-latches" ["tail-duplication"] Function(late::split_latches::run) "Gives each path through a loop its own jump back";
        "compose-switches" [] Function(late::compose_switches::run) "Lets a `switch` on an entry of a constant table switch on the index";
        "schedule" [] Function(late::schedule::run) "Reorders a long block so that it needs fewer registers";
    }
}

impl Pass {
    /// Every built-in pass. Those of a group stand together.
    pub fn all() -> &'static [Pass] {
        PASSES
    }

    /// The built-in pass with that name or alias. After a `+` it is a [follow-up](Pass::follow_up).
    pub fn named(name: &str) -> Option<&'static Pass> {
        let plain = name.strip_prefix('+').unwrap_or(name);
        let pass =
            PASSES.iter().find(|pass| pass.name == plain || pass.aliases.contains(&plain))?;
        Some(if plain == name { pass } else { pass.follow_up() })
    }
}
