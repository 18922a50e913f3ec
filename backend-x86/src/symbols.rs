//! The symbols of the object: the module's, and the C functions that selected code may call.

use mplc_ir::runtime::{Intrinsic, MemoryRoutines};
use mplc_ir::{Attribute, Attributes, Function, Linkage, Module, Op, Symbol, Table, Value};
use rustc_hash::FxHashSet;

use crate::section::Section;

#[derive(Debug)]
pub struct Entry {
    pub name: String,
    pub linkage: Linkage,
    attributes: Attributes,
    intrinsic: Option<Intrinsic>,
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
        let entries = module.symbols.iter().map(|(symbol, declared)| Entry {
            name: declared.name.clone(),
            linkage: declared.linkage,
            attributes: module.attributes(symbol),
            intrinsic: Intrinsic::of(declared),
        });
        let mut entries: Table<Symbol, Entry> = entries.collect();
        free_reserved_names(&mut entries);
        if let Some(MemoryRoutines { copy, fill, .. }) = stand_ins {
            return Self { entries, memmove: copy, memset: fill };
        }
        let [memmove, memset] = LIBRARY.map(|name| {
            let declared = entries.handles().find(|&symbol| entries[symbol].name == name);
            declared.unwrap_or_else(|| {
                let (linkage, attributes) = (Linkage::Import, Attributes::default());
                entries.push(Entry { name: name.into(), linkage, attributes, intrinsic: None })
            })
        });
        Self { entries, memmove, memset }
    }

    pub fn is_local(&self, symbol: Symbol) -> bool {
        self.entries[symbol].linkage == Linkage::Local
    }

    pub fn has(&self, symbol: Symbol, attribute: Attribute) -> bool {
        self.entries[symbol].attributes.has(attribute)
    }

    /// Whether `symbol` is at a fixed distance from the code. Even an exported one may end up in
    /// another object, when the dynamic linker copies a variable into the executable. A weak import
    /// may be nowhere.
    pub fn is_near(&self, symbol: Symbol) -> bool {
        let may_be_null =
            self.entries[symbol].linkage == Linkage::Import && self.has(symbol, Attribute::Weak);
        let is_ours = self.is_local(symbol) || self.has(symbol, Attribute::Hidden);
        is_ours && !may_be_null && !self.has(symbol, Attribute::ThreadLocal)
    }

    /// Whether only the linker knows which definition `symbol` stands for.
    pub fn is_left_to_linker(&self, symbol: Symbol) -> bool {
        self.entries[symbol].linkage == Linkage::Import || self.has(symbol, Attribute::Weak)
    }

    /// The intrinsic that the instruction `value` calls, if it does.
    pub fn intrinsic(&self, function: &Function, value: Value) -> Option<Intrinsic> {
        self.entries[function.direct_callee(value)?].intrinsic
    }

    /// Whether `value` is a call in machine code too, which that of an intrinsic is not.
    pub fn is_call(&self, function: &Function, value: Value) -> bool {
        function[value].op == Op::Call && self.intrinsic(function, value).is_none()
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
