//! The table of passes. Each is one file with one `run`, which is correct on any verified IR,
//! tells whether it changed anything, and keeps source positions.

mod carry_stores;
mod closed_forms;
mod constant_arguments;
mod constant_globals;
mod convert_filters;
mod count_bits;
mod dce;
mod dead_loops;
mod dead_stores;
mod distribute;
mod divide_by_floats;
mod fold_ranges;
mod form_switches;
mod forward_loads;
mod gvn;
mod if_convert;
mod inline;
mod inline_base_cases;
mod inline_once;
mod inline_recursion;
mod interchange;
mod invariant_divisors;
mod licm;
mod loop_idioms;
mod memoize;
mod merge_recursions;
mod order_branches;
mod promote_loop_memory;
mod promote_slots;
mod reassociate;
mod reduce_strength;
mod rotate_loops;
mod sccp;
mod schedule;
mod share_recursion;
mod share_slots;
mod simplify_cfg;
mod sink;
mod specialize;
mod split_copies;
mod split_latches;
mod tail_recursion;
mod thread_jumps;
mod tile;
mod trim_signatures;
mod type_addresses;
mod unmerge_loads;
mod unroll;
mod unroll_and_jam;
mod unroll_counted;
mod unswitch;
mod unwind_recursion;
mod vectorize;
mod widen_counters;

use mplc_ir::{Function, Module};

use crate::context::Context;
use crate::observe::Remarker;

/// What a pass works on, and its code.
#[derive(Clone, Copy)]
pub enum Scope {
    Function(fn(&mut Function, &Context) -> bool),
    Module(fn(&mut Module) -> bool),
    ModuleWithRemarks(fn(&mut Module, Remarker) -> bool),
}

/// A pass of the optimizer.
pub struct Pass {
    /// Its name on the command line.
    pub name: &'static str,
    /// The manual's line about it.
    pub summary: &'static str,
    pub(crate) scope: Scope,
}

macro_rules! passes {
    ($($name:literal $scope:ident($run:expr) $summary:literal;)*) => {
        /// Every pass.
        pub static PASSES: &[Pass] =
            &[$(Pass { name: $name, summary: $summary, scope: Scope::$scope($run) },)*];
    };
}

passes! {
    "dead-symbols" Module(Module::remove_unused_symbols) "Removes functions and data that nothing reaches";
    "merge-recursions" Module(merge_recursions::run) "Makes one function of recursive functions that have the same code";
    "type-addresses" Module(type_addresses::run) "Makes pointers of the addresses that C functions take and give as integers";
    "constant-globals" Module(constant_globals::run) "Makes variables that are never written constants";
    "constant-arguments" Module(constant_arguments::run) "Moves a constant that every call passes into the function";
    "specialize" ModuleWithRemarks(specialize::run) "Copies a function for the calls whose constant arguments make it faster";
    "memoize" ModuleWithRemarks(memoize::run) "Gives a table of results to a recursion that asks for the same ones in a loop";
    "trim-signatures" Module(trim_signatures::run) "Removes parameters and results that nothing needs";
    "inline-once" Module(inline_once::run) "Moves a function that has a single call into its caller";
    "inline" Function(inline::run) "Inlines calls where the gain is worth the size";
    "inline-base-cases" Function(inline_base_cases::run) "Tests for the base case of a recursion before each recursive call";
    "inline-recursion" Function(inline_recursion::run) "Inlines a small recursive function into itself";
    "share-recursion" ModuleWithRemarks(share_recursion::run) "Unrolls a recursion that writes nothing, and makes each distinct call once";
    "unwind-recursion" Function(unwind_recursion::run) "Turns a recursion that steps by constants into a loop down and a loop up";
    "tail-recursion" Function(tail_recursion::run) "Turns tail calls of a function to itself into a loop";
    "simplify-cfg" Function(simplify_cfg::run) "Folds branches, skips empty blocks and joins blocks";
    "thread-jumps" Function(thread_jumps::run) "Sends an edge that decides a branch straight to its target";
    "form-switches" Function(form_switches::run) "Turns a chain of equality tests into a jump table or a search";
    "if-convert" Function(if_convert::run) "Turns short branches into selects";
    "convert-filters" Function(convert_filters::run) "Takes the branch out of a loop that picks items by their values";
    "dce" Function(dce::run) "Removes instructions whose values are not needed";
    "sccp" Function(sccp::run) "Propagates constants and copies along the edges that can run";
    "gvn" Function(gvn::run) "Shares equal computations";
    "egraph" Function(crate::egraph::run) "Rewrites arithmetic by the rules and keeps the cheapest form";
    "fold-ranges" Function(fold_ranges::run) "Decides tests by the ranges that earlier tests establish";
    "split-copies" Function(split_copies::run) "Splits small copies and fills of slots into fields";
    "unmerge-loads" Function(unmerge_loads::run) "Turns a load from a phi of slots into a phi of loads";
    "promote-slots" Function(promote_slots::run) "Turns the fields of stack slots into SSA values";
    "forward-loads" Function(forward_loads::run) "Replaces loads by what is known to be in memory";
    "dead-stores" Function(dead_stores::run) "Removes writes that nothing reads";
    "rotate-loops" Function(rotate_loops::run) "Moves the test of a loop to its bottom";
    "licm" Function(licm::run) "Hoists invariant code out of loops";
    "unswitch" Function(unswitch::run) "Moves a test that never changes out of a loop, which it copies";
    "promote-loop-memory" Function(promote_loop_memory::run) "Keeps a cell that a loop updates in a register";
    "count-bits" Function(count_bits::run) "Replaces a loop that takes a number apart bit by bit with `popcount`, `clz` or `ctz`";
    "closed-forms" Function(closed_forms::run) "Replaces a loop that sums polynomials by a formula";
    "dead-loops" Function(dead_loops::run) "Removes loops that end and have no effect";
    "widen-counters" Function(widen_counters::run) "Makes a counter that is used as an index 64 bits wide";
    "reduce-strength" Function(reduce_strength::run) "Takes multiplications and invariants out of addresses in loops";
    "distribute" Function(distribute::run) "Splits a loop so that an inner loop stands alone in it";
    "interchange" Function(interchange::run) "Swaps two loops so that the inner one walks along rows";
    "tile" Function(tile::run) "Cuts an inner loop into pieces that stay in the cache";
    "unroll-and-jam" Function(unroll_and_jam::run) "Lets several trips of an outer loop share its inner loops";
    "vectorize" Function(vectorize::run) "Runs the trips of a loop in the lanes of vectors";
    "carry-stores" Function(carry_stores::run) "Hands what one trip stores to the next trip in a register";
    "loop-idioms" Function(loop_idioms::run) "Turns a loop that fills or copies memory into one operation";
    "unroll-fully" Function(unroll::fully) "Replaces a short loop of known length by copies of its body";
    "unroll" Function(unroll::partly) "Repeats the body of a small loop of known length";
    "unroll-counted" Function(unroll_counted::run) "Repeats the body of a small loop whose length is known on entry";
    "divide-by-floats" Function(divide_by_floats::run) "Divides integers in a loop as floats, whenever that is exact";
    "invariant-divisors" Function(invariant_divisors::run) "Divides by a value that a loop does not change by multiplying";
    "reassociate" Function(reassociate::run) "Regroups sums and products in loops, with invariants first and the last trip's values last";
    "sink" Function(sink::run) "Moves a computation to the one block that uses it";
    "order-branches" Function(order_branches::run) "Puts the arm that writes memory second, where it is reached by a jump";
    "split-latches" Function(split_latches::run) "Gives each path through a loop its own jump back";
    "schedule" Function(schedule::run) "Reorders a long block so that it needs fewer registers";
    "share-slots" Function(share_slots::run) "Gives one place in the frame to slots that never live together";
}

impl PartialEq for Pass {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl std::fmt::Debug for Pass {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(self.name)
    }
}

impl Pass {
    /// Every pass.
    pub fn all() -> &'static [Pass] {
        PASSES
    }

    /// Whether it works on the whole module, and not on one function at a time.
    pub fn is_module_pass(&self) -> bool {
        !matches!(self.scope, Scope::Function(_))
    }

    /// The pass of that name.
    pub fn named(name: &str) -> Option<&'static Pass> {
        PASSES.iter().find(|pass| pass.name == name)
    }
}
