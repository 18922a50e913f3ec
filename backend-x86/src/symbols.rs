//! The symbols of the object: the module's, and the C functions that selected code may call.

use mplc_ir::runtime::MemoryRoutines;
use mplc_ir::{Linkage, Module, Symbol, Table};
use rustc_hash::FxHashSet;

use crate::section::Section;

#[derive(Debug)]
pub struct Entry {
    pub name: String,
    pub linkage: Linkage,
}

/// The symbol table. A symbol of the module has the same handle here.
#[derive(Debug)]
pub struct Symbols {
    pub entries: Table<Symbol, Entry>,
    pub memmove: Symbol,
    pub memset: Symbol,
}

impl Symbols {
    /// `stand_ins` are local routines to call in place of `memmove` and `memset`, for a module that
    /// defines those itself.
    pub fn new(module: &Module, stand_ins: Option<MemoryRoutines>) -> Self {
        let declared = module.symbols.iter().map(|(_, declared)| declared);
        let mut entries: Table<Symbol, Entry> = declared
            .map(|declared| Entry { name: declared.name.clone(), linkage: declared.linkage })
            .collect();
        free_reserved_names(&mut entries);
        if let Some(MemoryRoutines { copy, fill, .. }) = stand_ins {
            return Self { entries, memmove: copy, memset: fill };
        }
        let [memmove, memset] = LIBRARY.map(|name| {
            let declared = entries.handles().find(|&symbol| entries[symbol].name == name);
            declared.unwrap_or_else(|| {
                entries.push(Entry { name: name.into(), linkage: Linkage::Import })
            })
        });
        Self { entries, memmove, memset }
    }

    /// Whether code can reach `symbol` directly. Even an exported one may end up in another
    /// object, when the dynamic linker copies a variable into the executable.
    pub fn is_local(&self, symbol: Symbol) -> bool {
        self.entries[symbol].linkage == Linkage::Local
    }

    pub fn name(&self, symbol: Symbol) -> &str {
        &self.entries[symbol].name
    }
}

const LIBRARY: [&str; 2] = ["memmove", "memset"];

/// Renames each local symbol that has the name of a section or of a C function that we call.
/// Nothing outside the object can see the change.
fn free_reserved_names(entries: &mut Table<Symbol, Entry>) {
    let is_reserved = |name: &str| LIBRARY.contains(&name) || Section::is_name(name);
    for symbol in entries.handles() {
        if entries[symbol].linkage == Linkage::Local && is_reserved(&entries[symbol].name) {
            let taken = entries.iter().map(|(_, entry)| entry.name.as_str()).collect();
            entries[symbol].name = unused_name(format!("{}.local", entries[symbol].name), &taken);
        }
    }
}

/// `name`, lengthened until it is none of those `taken`.
pub fn unused_name(mut name: String, taken: &FxHashSet<&str>) -> String {
    while taken.contains(name.as_str()) {
        name.push('_');
    }
    name
}
