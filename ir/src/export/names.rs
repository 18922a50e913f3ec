//! Spells the names of symbols so that LLVM gives them no meaning of its own.

use std::collections::HashSet;

use crate::{Linkage, Module, Symbol, Table};

/// LLVM takes what follows this as the name in the object, whatever it is.
const VERBATIM: char = '\u{1}';

/// The name of each symbol, with its `@`.
///
/// A local one gets a suffix. Otherwise a function called `memcpy` would receive the calls that
/// LLVM itself makes of the C library.
pub fn spell(module: &Module) -> Table<Symbol, String> {
    let declarations = || module.symbols.iter().map(|(_, declaration)| declaration);
    let visible = declarations().filter(|declaration| declaration.linkage != Linkage::Local);
    let mut taken: HashSet<String> = visible.map(|declaration| declaration.name.clone()).collect();
    declarations()
        .map(|declaration| {
            let mut name = declaration.name.clone();
            if declaration.linkage == Linkage::Local {
                name += ".local";
                while !taken.insert(name.clone()) {
                    name.push('_');
                }
            }
            if name.starts_with("llvm.") || name.starts_with(VERBATIM) {
                name.insert(0, VERBATIM);
            }
            let is_bare = name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
                && name.chars().all(|c| c.is_ascii_alphanumeric() || "_.".contains(c));
            format!("@{}", if is_bare { name } else { super::quoted(name.as_bytes()) })
        })
        .collect()
}
