//! Names for the functions that passes make.

use mplc_ir::{Module, Symbol};
use rustc_hash::FxHashSet;

/// A source of unused symbol names. The names in use are collected on the first request.
#[derive(Default)]
pub struct FreshNames(FxHashSet<String>);

impl FreshNames {
    /// The name of `original` with the smallest numeric suffix that is unused, such as `f.1`.
    pub fn after(&mut self, module: &Module, original: Symbol) -> String {
        if self.0.is_empty() {
            self.0.extend(module.symbols.iter().map(|(_, symbol)| symbol.name.clone()));
        }
        let stem = &module.symbols[original].name;
        let mut names = (1u64..).map(|number| format!("{stem}.{number}"));
        names.find(|name| self.0.insert(name.clone())).expect("some number is free")
    }
}
