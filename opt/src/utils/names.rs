//! Names for the functions that passes make.

use mplc_ir::{Module, Symbol};
use rustc_hash::FxHashSet;

/// The names that are taken, which are gathered when the first new one is wanted.
#[derive(Default)]
pub struct FreshNames(FxHashSet<String>);

impl FreshNames {
    /// The name of `original` with the least number that makes it new.
    pub fn after(&mut self, module: &Module, original: Symbol) -> String {
        if self.0.is_empty() {
            self.0.extend(module.symbols.iter().map(|(_, symbol)| symbol.name.clone()));
        }
        let stem = &module.symbols[original].name;
        let mut names = (1u64..).map(|number| format!("{stem}.{number}"));
        names.find(|name| self.0.insert(name.clone())).expect("some number is free")
    }
}
