//! Interprocedural constant propagation (IPCP): replaces a parameter by the constant that every
//! call passes for it.
//!
//! Callers are visited before callees, so a constant travels down a chain of calls in one run. A
//! recursive call that passes a parameter on unchanged adds no new value for it.
//!
//! ```text
//! scale(x, k):  return mul x, k              scale(x, k):  return mul x, 8
//! call @scale(a, 8);  call @scale(b, 8)  =>  call @scale(a, 8);  call @scale(b, 8)
//! ```
//!
//! All calls must be known, so the function must be local and its address not taken. The unused
//! parameters stay, for dead argument elimination (`trim-signatures`) to remove.

use mplc_ir::{Function, Module, Param, Substitution, Symbol, Table};

use crate::analysis::CallGraph;

/// The lattice of one parameter: what the calls seen so far pass for it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Passed {
    Nothing,
    Bits(u64),
    Address(Symbol),
    Various,
}

pub fn run(module: &mut Module) -> bool {
    let graph = CallGraph::new(module);
    let mut places = Table::filled(module.symbols.len(), None);
    let mut passed = Table::filled(module.symbols.len(), Vec::new());
    for (place, function) in module.functions.iter().enumerate() {
        places[function.symbol] = Some(place);
        if graph.known_calls(function.symbol).is_some() {
            passed[function.symbol] = vec![Passed::Nothing; function.params().len()];
        }
    }
    let mut changed = false;
    for component in graph.components().iter().rev() {
        let members = || component.iter().filter_map(|&symbol| places[symbol]);
        let is_recursive = graph.is_recursive(component[0]);
        // The recursive calls must be counted before any member's parameters are replaced.
        for place in members().filter(|_| is_recursive) {
            note_calls(&module.functions[place], &mut passed, |callee| {
                graph.are_in_one_component(callee, component[0])
            });
        }
        for place in members() {
            let function = &mut module.functions[place];
            changed |= substitute(function, &std::mem::take(&mut passed[function.symbol]));
        }
        members().for_each(|place| note_calls(&module.functions[place], &mut passed, |_| true));
    }
    changed
}

/// Merges into `passed` the arguments of the calls that `function` makes to wanted callees.
fn note_calls(
    function: &Function,
    passed: &mut Table<Symbol, Vec<Passed>>,
    is_wanted: impl Fn(Symbol) -> bool,
) {
    for call in function.placed() {
        let Some(callee) = function.direct_callee(call).filter(|&callee| is_wanted(callee)) else {
            continue;
        };
        for (index, (known, &arg)) in
            passed[callee].iter_mut().zip(&function[call].args[1..]).enumerate()
        {
            if callee == function.symbol && function.params()[index] == arg {
                continue;
            }
            let new = (function.as_constant(arg).map(Passed::Bits))
                .or(function.as_symbol(arg).map(Passed::Address))
                .unwrap_or(Passed::Various);
            *known = if [Passed::Nothing, new].contains(known) { new } else { Passed::Various };
        }
    }
}

/// Replaces each parameter that has a single known value by that value.
fn substitute(function: &mut Function, passed: &[Passed]) -> bool {
    let mut substitution = Substitution::default();
    for (index, &known) in passed.iter().enumerate() {
        let param = function.params()[index];
        let constant = match (function.signature.params[index], known) {
            (Param::Scalar(ty), Passed::Bits(bits)) => function.constant(ty, bits),
            (Param::Scalar(_), Passed::Address(symbol)) => function.symbol_address(symbol),
            _ => continue,
        };
        substitution.replace(param, constant);
    }
    substitution.apply(function)
}
