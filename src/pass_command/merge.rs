//! Makes our module equal to the one that a command wrote, and disturbs it as little as possible.
//!
//! Symbols are matched by name, and keep their order. A function that prints as it did keeps its
//! body, with its handles and positions.

use std::collections::{HashMap, HashSet};

use mplc_ir::reduce::{Edit, Site};
use mplc_ir::{Function, Module, SourceFile, Symbol, SymbolKind, Table, Value, print_function};

use super::positions::Origins;

/// For each symbol of the command's module, the one of ours that has its name.
type Namesakes = Table<Symbol, Symbol>;

/// `written` was parsed from `output`.
pub fn merge(module: &mut Module, mut written: Module, output: &SourceFile) {
    let namesakes = declare_new_symbols(module, &written);
    module.functions = bodies(module, &mut written, &namesakes, output);
    for (symbol, declaration) in written.symbols.iter() {
        let ours = &mut module.symbols[namesakes[symbol]];
        ours.clone_from(declaration);
        if let SymbolKind::Data(data) = &mut ours.kind {
            data.pointers.iter_mut().for_each(|(_, target)| *target = namesakes[*target]);
        }
    }
    module.initializer = written.initializer.map(|symbol| namesakes[symbol]);
    module.finalizer = written.finalizer.map(|symbol| namesakes[symbol]);

    let kept: HashSet<Symbol> = namesakes.iter().map(|(_, &ours)| ours).collect();
    let dropped = module.symbols.handles().filter(|symbol| !kept.contains(symbol));
    let dropped: Vec<Site> = dropped.map(Site::Symbol).collect();
    Edit::RemoveSymbol.apply(module, &dropped);
}

fn declare_new_symbols(module: &mut Module, written: &Module) -> Namesakes {
    let by_name: HashMap<String, Symbol> =
        module.symbols.iter().map(|(symbol, it)| (it.name.clone(), symbol)).collect();
    let declarations = written.symbols.iter().map(|(_, declaration)| declaration);
    declarations
        .map(|it| by_name.get(&it.name).copied().unwrap_or_else(|| module.symbols.push(it.clone())))
        .collect()
}

/// The functions of `written`, as they must be to stand in `module`.
fn bodies(
    module: &Module,
    written: &mut Module,
    namesakes: &Namesakes,
    output: &SourceFile,
) -> Vec<Function> {
    let old_bodies: HashMap<Symbol, &Function> =
        module.functions.iter().map(|function| (function.symbol, function)).collect();
    let origins = Origins::new(module, output);
    let mut bodies = std::mem::take(&mut written.functions);
    for function in &mut bodies {
        match old_bodies.get(&namesakes[function.symbol]).copied() {
            Some(old) if print_function(module, old) == print_function(written, function) => {
                function.clone_from(old);
            }
            old => {
                origins.restore(written, function, old);
                relink(function, namesakes);
            }
        }
    }
    bodies
}

/// Makes a function of the command's module refer to our symbols.
fn relink(function: &mut Function, namesakes: &Namesakes) {
    function.symbol = namesakes[function.symbol];
    for value in function.placed().collect::<Vec<Value>>() {
        for index in 0..function[value].args.len() {
            if let Some(symbol) = function.as_symbol(function[value].args[index]) {
                function[value].args[index] = function.symbol_address(namesakes[symbol]);
            }
        }
    }
}
