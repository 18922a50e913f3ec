//! Inference of `noalias` parameters: pointer parameters that, in every call, point into a
//! different object than all the other parameters.
//!
//! Every parameter starts as `noalias`, and loses that at any call where its argument may alias
//! another. Callers are visited before callees, so they pass on what is known about their own
//! parameters.
//!
//! ```text
//! a = malloc(n);  b = malloc(n)
//! call @add(a, a, b)               only the third parameter of @add is noalias
//! ```
//!
//! Only non-recursive functions whose calls are all known take part. The result is a fact about
//! every run of the program, so later passes do not invalidate it.

use std::slice;

use mplc_ir::{Function, Module, Op, Symbol, Table, Type, Value};

use crate::analysis::{Aliases, Bodies, CallGraph, FlowAnalyses, ModRef, Program};

/// For each function, the bits of [`Program::noalias_params`].
pub fn find_noalias_params(
    module: &Module,
    graph: &CallGraph,
    bodies: &Bodies,
) -> Table<Symbol, u64> {
    let mut program = Program::new(module, graph);
    let functions = || graph.components().iter().flatten().filter_map(|&s| bodies[s].as_ref());
    let is_candidate = |function: &&Function| {
        let pointers = function.params().iter().filter(|&&param| function[param].ty == Type::Ptr);
        graph.known_calls(function.symbol).is_some()
            && !graph.is_recursive(function.symbol)
            && pointers.count() > 1
    };
    let writes_in_loop = |function: &Function| {
        function.placed().any(|value| function[value].op == Op::Store)
            && FlowAnalyses::new(function).has_cycle()
    };
    // The result pays off only in loops that store, so skip the work if there are none.
    if !functions().filter(is_candidate).any(writes_in_loop) {
        return program.noalias_params;
    }
    // Find the wrappers of `malloc`, whose results are distinct objects too.
    for function in functions().filter(|function| !graph.is_recursive(function.symbol)) {
        if function.signature.results == [Type::Ptr] {
            ModRef::infer(slice::from_ref(function), &mut program);
        }
    }
    functions()
        .filter(is_candidate)
        .for_each(|function| program.noalias_params[function.symbol] = u64::MAX);
    for caller in functions().rev() {
        let candidate_callee =
            |call| caller.direct_callee(call).filter(|&callee| program.noalias_params[callee] != 0);
        let calls: Vec<_> =
            caller.placed().filter_map(|call| Some((call, candidate_callee(call)?))).collect();
        if calls.is_empty() {
            continue;
        }
        let aliases = Aliases::new(caller, &program, &FlowAnalyses::new(caller));
        let shared: Vec<u64> =
            calls.iter().map(|&(call, _)| shared_arguments(caller, call, &aliases)).collect();
        for ((_, callee), shared) in calls.into_iter().zip(shared) {
            program.noalias_params[callee] &= !shared;
        }
    }
    program.noalias_params
}

/// The mask of the call's pointer arguments that may alias another argument.
fn shared_arguments(caller: &Function, call: Value, aliases: &Aliases) -> u64 {
    let args = &caller[call].args[1..];
    let pointers = || args.iter().enumerate().filter(|&(_, &arg)| caller[arg].ty == Type::Ptr);
    let is_shared = |&(index, &arg): &(usize, &Value)| {
        let overlaps =
            |other: Value| aliases.may_overlap(aliases.object(arg), aliases.object(other));
        pointers().any(|(other, &pointer)| other != index && overlaps(pointer))
    };
    let bit = |(index, _)| 2u64.checked_shl(index as u32).unwrap_or(0);
    pointers().take_while(|&(index, _)| index < 64).filter(is_shared).map(bit).sum()
}
