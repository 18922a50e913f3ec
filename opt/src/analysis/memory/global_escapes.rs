//! Escape analysis for global variables: finds those whose address the program never holds.
//!
//! If every mention of a local variable only loads, stores or compares, then no pointer that is
//! passed or loaded anywhere can point into it.
//!
//! ```text
//! store (ptradd @count, 4), 1        @count does not escape
//! call @sort(@table)                 @table does
//! ```
//!
//! A function pass may later merge such an address in a phi. Alias analysis sees that for itself,
//! since the address still does not leave the function.

use mplc_ir::{Attribute, Declaration, Linkage, Module, Op, Symbol, SymbolKind, Table, Value};

/// The most offsets that are followed back from a pointer.
const LONGEST_CHAIN: usize = 16;

/// Whether each symbol is a variable whose address does not escape.
pub fn find_unescaped_globals(module: &Module) -> Table<Symbol, bool> {
    let is_candidate = |(symbol, declaration): (Symbol, &Declaration)| {
        matches!(&declaration.kind, SymbolKind::Data(data) if data.writable)
            && declaration.linkage == Linkage::Local
            && !module.attributes(symbol).has(Attribute::Used)
    };
    let mut is_unescaped: Table<Symbol, bool> = module.symbols.iter().map(is_candidate).collect();
    for (_, declaration) in module.symbols.iter() {
        if let SymbolKind::Data(data) = &declaration.kind {
            data.pointers.iter().for_each(|&(_, target)| is_unescaped[target] = false);
        }
    }
    if is_unescaped.iter().all(|(_, &unescaped)| !unescaped) {
        return is_unescaped;
    }
    for function in &module.functions {
        let base = |&it: &Value| (function[it].op == Op::PtrAdd).then(|| function[it].args[0]);
        for inst in function.placed().map(|value| &function[value]) {
            let handed_on = match inst.op {
                Op::Load | Op::Copy | Op::Fill | Op::PtrAdd => continue,
                op if op.is_comparison() => continue,
                Op::Store => &inst.args[1..],
                _ => &inst.args[..],
            };
            for &operand in handed_on {
                let chain = std::iter::successors(Some(operand), base);
                let root = chain.take(LONGEST_CHAIN).last().unwrap_or(operand);
                match function.as_symbol(root) {
                    Some(symbol) => is_unescaped[symbol] = false,
                    None if base(&root).is_some() => {
                        return Table::filled(is_unescaped.len(), false);
                    }
                    None => {}
                }
            }
        }
    }
    is_unescaped
}
