//! Global constant inference: marks a global variable read-only if nothing can write it.
//!
//! Loads from it can then be folded or hoisted, whatever is stored or called around them.
//!
//! ```text
//! variable @limit size 1 = "d"    =>    constant @limit size 1 = "d"
//! ```
//!
//! The variable must be local to the module, and its address must not escape, neither in code nor
//! through a pointer in data. Alias analysis then sees every write to it.

use mplc_ir::{Attribute, Declaration, Linkage, Module, Symbol, SymbolKind, Table};

use crate::analysis::{Aliases, CallGraph, FlowAnalyses, Object, Program};

/// Trailing zeros can be left out of the object file for a variable, but not for a constant.
const MOST_ZEROS: u64 = 4096;

pub fn run(module: &mut Module) -> bool {
    let mut is_constant: Table<Symbol, bool> =
        module.symbols.iter().map(|(_, declaration)| is_candidate(declaration)).collect();
    if is_constant.iter().all(|(_, &candidate)| !candidate) {
        return false;
    }
    for (symbol, declaration) in module.symbols.iter() {
        is_constant[symbol] &= !module.attributes(symbol).has(Attribute::Used);
        if let SymbolKind::Data(data) = &declaration.kind {
            data.pointers.iter().for_each(|&(_, target)| is_constant[target] = false);
        }
    }
    let graph = CallGraph::new(module);
    let program = Program::new(module, &graph);
    for function in &module.functions {
        let operands = function.placed().flat_map(|value| &function[value].args);
        let symbols = operands.filter_map(|&operand| function.as_symbol(operand));
        let mentioned: Vec<_> = symbols.filter(|&symbol| is_constant[symbol]).collect();
        if mentioned.is_empty() {
            continue;
        }
        let aliases = Aliases::new(function, &program, &FlowAnalyses::new(function));
        for symbol in mentioned {
            is_constant[symbol] &= !aliases.escapes(Object::Global(symbol));
        }
        for object in function.placed().flat_map(|value| aliases.written(function, value)) {
            if let Object::Global(symbol) = object {
                is_constant[symbol] = false;
            }
        }
    }
    let mut changed = false;
    for symbol in module.symbols.handles().filter(|&symbol| is_constant[symbol]) {
        if let SymbolKind::Data(data) = &mut module.symbols[symbol].kind {
            (data.writable, changed) = (false, true);
        }
    }
    changed
}

/// Whether this is a module-local variable that would not take much more room as a constant.
fn is_candidate(declaration: &Declaration) -> bool {
    matches!(&declaration.kind, SymbolKind::Data(data) if declaration.linkage == Linkage::Local
        && data.writable
        && data.size <= data.bytes.len() as u64 + MOST_ZEROS)
}
