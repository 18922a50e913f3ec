//! The table of passes.

use mplc_ir::{Function, Module};

use crate::context::Context;
use crate::passes::{cfg, idioms, ipo, late, loops, memory, nests, recursion, scalar};
use crate::trace::Remarker;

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
        static PASSES: &[Pass] =
            &[$(Pass { name: $name, summary: $summary, scope: Scope::$scope($run) },)*];
    };
}

passes! {
    "dead-symbols" Module(Module::remove_unused_symbols) "Removes functions and data that nothing reaches";
    "merge-recursions" Module(recursion::merge_recursions::run) "Makes one function of recursive functions that have the same code";
    "type-addresses" Module(ipo::type_addresses::run) "Makes pointers of the addresses that C functions take and give as integers";
    "constant-globals" Module(ipo::constant_globals::run) "Makes variables that are never written constants";
    "constant-arguments" Module(ipo::ipcp::run) "Moves a constant that every call passes into the function";
    "specialize" ModuleWithRemarks(ipo::specialize::run) "Copies a function for the calls whose constant arguments make it faster";
    "memoize" ModuleWithRemarks(recursion::memoize::run) "Gives a table of results to a recursion that asks for the same ones in a loop";
    "trim-signatures" Module(ipo::dead_arguments::run) "Removes parameters and results that nothing needs";
    "inline-once" Module(ipo::inline_once::run) "Moves a function that has a single call into its caller";
    "inline" Function(ipo::inline::run) "Inlines calls where the gain is worth the size";
    "inline-base-cases" Function(recursion::inline_base_cases::run) "Tests for the base case of a recursion before each recursive call";
    "inline-recursion" Function(recursion::inline_recursion::run) "Inlines a small recursive function into itself";
    "share-recursion" ModuleWithRemarks(recursion::share_recursion::run) "Unrolls a recursion that writes nothing, and makes each distinct call once";
    "unwind-recursion" Function(recursion::unwind_recursion::run) "Turns a recursion that steps by constants into a loop down and a loop up";
    "tail-recursion" Function(recursion::tail_recursion::run) "Turns tail calls of a function to itself into a loop";
    "simplify-cfg" Function(cfg::simplify_cfg::run) "Folds branches, skips empty blocks and joins blocks";
    "thread-jumps" Function(cfg::jump_threading::run) "Sends an edge that decides a branch straight to its target";
    "form-switches" Function(cfg::form_switches::run) "Turns a chain of equality tests into a jump table or a search";
    "if-convert" Function(cfg::if_convert::run) "Turns short branches into selects";
    "convert-filters" Function(idioms::convert_filters::run) "Takes the branch out of a loop that picks items by their values";
    "dce" Function(scalar::dce::run) "Removes instructions whose values are not needed";
    "sccp" Function(scalar::sccp::run) "Propagates constants and copies along the edges that can run";
    "gvn" Function(scalar::gvn::run) "Shares equal computations";
    "egraph" Function(scalar::egraph::run) "Rewrites arithmetic by the rules and keeps the cheapest form";
    "fold-ranges" Function(scalar::vrp::run) "Decides tests by the ranges that earlier tests establish";
    "split-copies" Function(memory::sroa::run) "Splits small copies and fills of slots into fields";
    "unmerge-loads" Function(memory::speculate_phi_loads::run) "Turns a load from a phi of slots into a phi of loads";
    "promote-slots" Function(memory::mem2reg::run) "Turns the fields of stack slots into SSA values";
    "forward-loads" Function(memory::load_elimination::run) "Replaces loads by what is known to be in memory";
    "dead-stores" Function(memory::dse::run) "Removes writes that nothing reads";
    "rotate-loops" Function(loops::rotate::run) "Moves the test of a loop to its bottom";
    "licm" Function(loops::licm::run) "Hoists invariant code out of loops";
    "unswitch" Function(loops::unswitch::run) "Moves a test that never changes out of a loop, which it copies";
    "promote-loop-memory" Function(loops::scalar_promotion::run) "Keeps a cell that a loop updates in a register";
    "count-bits" Function(idioms::count_bits::run) "Replaces a loop that takes a number apart bit by bit with `popcount`, `clz` or `ctz`";
    "closed-forms" Function(loops::closed_forms::run) "Replaces a loop that sums polynomials by a formula";
    "dead-loops" Function(loops::delete::run) "Removes loops that end and have no effect";
    "widen-counters" Function(loops::widen_induction::run) "Makes a counter that is used as an index 64 bits wide";
    "reduce-strength" Function(loops::strength_reduce::run) "Takes multiplications and invariants out of addresses in loops";
    "distribute" Function(nests::distribute::run) "Splits a loop so that an inner loop stands alone in it";
    "interchange" Function(nests::interchange::run) "Swaps two loops so that the inner one walks along rows";
    "tile" Function(nests::tile::run) "Cuts an inner loop into pieces that stay in the cache";
    "unroll-and-jam" Function(nests::unroll_and_jam::run) "Lets several trips of an outer loop share its inner loops";
    "vectorize" Function(nests::vectorize::run) "Runs the trips of a loop in the lanes of vectors";
    "carry-stores" Function(nests::predictive_commoning::run) "Hands what one trip stores to the next trip in a register";
    "loop-idioms" Function(idioms::memset_memcpy::run) "Turns a loop that fills or copies memory into one operation";
    "unroll-fully" Function(loops::unroll::fully) "Replaces a short loop of known length by copies of its body";
    "unroll" Function(loops::unroll::partly) "Repeats the body of a small loop of known length";
    "unroll-counted" Function(nests::runtime_unroll::run) "Repeats the body of a small loop whose length is known on entry";
    "divide-by-floats" Function(idioms::divide_by_floats::run) "Divides integers in a loop as floats, whenever that is exact";
    "invariant-divisors" Function(idioms::invariant_divisors::run) "Divides by a value that a loop does not change by multiplying";
    "reassociate" Function(scalar::reassociate::run) "Regroups sums and products in loops, with invariants first and the last trip's values last";
    "sink" Function(scalar::sink::run) "Moves a computation to the one block that uses it";
    "order-branches" Function(late::order_branches::run) "Puts the arm that writes memory second, where it is reached by a jump";
    "split-latches" Function(late::split_latches::run) "Gives each path through a loop its own jump back";
    "schedule" Function(late::schedule::run) "Reorders a long block so that it needs fewer registers";
    "share-slots" Function(memory::stack_coloring::run) "Gives one place in the frame to slots that never live together";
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
