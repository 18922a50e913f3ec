//! The module under construction, and what each global name of the text stands for in it.

use std::sync::Arc;

use mplc_ir::runtime::Intrinsic;
use mplc_ir::{Attributes, Linkage, Module, Signature, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::llvm::syntax::{Kind, Parsed, Parser, Token, unescape};

/// What `@name` stands for.
#[derive(Clone, Copy)]
pub struct Global {
    pub symbol: Symbol,
    /// An alias may point into the middle of its symbol.
    pub offset: u64,
    /// A local copy of an imported function, which direct calls can use and so inline.
    pub inline_copy: Option<Symbol>,
    /// Other compilers would call it with AVX registers, so its address must not get out.
    pub needs_avx: bool,
}

impl From<Symbol> for Global {
    fn from(symbol: Symbol) -> Self {
        Self { symbol, offset: 0, inline_copy: None, needs_avx: false }
    }
}

#[derive(Default)]
pub struct Symbols {
    pub module: Module,
    /// By their names as written.
    globals: FxHashMap<Box<str>, Global>,
    /// By their names in the object.
    by_name: FxHashMap<String, Symbol>,
    intrinsics: FxHashMap<Intrinsic, Symbol>,
    /// By function and label, the numbers that stand for the addresses of blocks.
    block_numbers: FxHashMap<Box<str>, FxHashMap<Box<str>, u64>>,
    /// Tables of distances from their own start, which have been made tables of pointers.
    pub relative_tables: FxHashSet<Symbol>,
}

impl Symbols {
    pub fn resolve(&self, parser: &Parser, name: Token) -> Parsed<Global> {
        match self.globals.get(name.name()) {
            Some(&global) => Ok(global),
            None => parser.fail(name, format!("`{}` is not declared", name.text)),
        }
    }

    /// [`Symbols::resolve`] for a use other than a direct call.
    pub fn address_of(&self, parser: &Parser, name: Token) -> Parsed<Global> {
        let global = self.resolve(parser, name)?;
        if global.needs_avx { parser.refuse_avx_call(name) } else { Ok(global) }
    }

    pub fn bind(&mut self, parser: &Parser, name: Token, global: Global) -> Parsed<()> {
        match self.globals.insert(name.name().into(), global) {
            Some(_) => parser.fail(name, format!("`{}` is declared twice", name.text)),
            None => Ok(()),
        }
    }

    /// The name in the object for `@name`.
    pub fn object_name(parser: &Parser, name: Token) -> Parsed<String> {
        let bytes = unescape(name.name());
        // A leading 1 says that the name is not to be decorated, which on Linux none is.
        match String::from_utf8(bytes.strip_prefix(&[1]).unwrap_or(&bytes).into()) {
            Ok(text) if !text.is_empty() && !text.contains('\0') => Ok(text),
            _ => parser.fail(name, "a name must be UTF-8, not empty, and without a zero byte"),
        }
    }

    /// Adds a symbol with `declare`. If two want the same name, a local one gives way.
    pub fn declare(
        &mut self,
        mut name: String,
        linkage: Linkage,
        declare: impl FnOnce(&mut Module, &str) -> Symbol,
    ) -> Symbol {
        if let Some(&holder) = self.by_name.get(&name) {
            let mut other = (self.by_name.len()..).map(|number| format!("{name}.{number}"));
            let other = other.find(|it| !self.by_name.contains_key(it)).unwrap_or_default();
            if linkage == Linkage::Local {
                name = other;
            } else if self.module.symbols[holder].linkage == Linkage::Local {
                self.module.symbols[holder].name.clone_from(&other);
                self.by_name.insert(other, holder);
            } else if linkage == Linkage::Import {
                return holder;
            }
        }
        let symbol = declare(&mut self.module, &name);
        self.by_name.insert(name, symbol);
        symbol
    }

    pub fn declare_function(
        &mut self,
        name: String,
        linkage: Linkage,
        signature: &Arc<Signature>,
    ) -> Symbol {
        self.declare(name, linkage, |module, name| {
            module.declare_function(name, linkage, signature.clone())
        })
    }

    /// Adds those of `attributes` that mean something for the symbol's linkage.
    pub fn add_attributes(&mut self, symbol: Symbol, attributes: Attributes) {
        use mplc_ir::Attribute::{Hidden, Weak};
        let is_local = self.module.symbols[symbol].linkage == Linkage::Local;
        for attribute in attributes.iter().filter(|it| !is_local || !matches!(it, Hidden | Weak)) {
            self.module.attributes_mut(symbol).insert(attribute);
        }
    }

    /// The function of the system's libraries with this name.
    pub fn library_function(&mut self, name: &str, signature: &Arc<Signature>) -> Symbol {
        self.declare_function(name.into(), Linkage::Import, signature)
    }

    pub fn intrinsic(&mut self, intrinsic: Intrinsic) -> (Symbol, Arc<Signature>) {
        let symbol = match self.intrinsics.get(&intrinsic) {
            Some(&symbol) => symbol,
            None => self.declare(intrinsic.name(), Linkage::Import, |it, _| intrinsic.declare(it)),
        };
        self.intrinsics.insert(intrinsic, symbol);
        let declared = self.module.signature(symbol).filter(|&it| **it == intrinsic.signature());
        (symbol, declared.cloned().unwrap_or_else(|| intrinsic.signature().into()))
    }

    /// What the address of a block is. Counting from 1 keeps it apart from null, and lets an
    /// `indirectbr` be a jump table.
    pub fn block_number(&mut self, function: &str, label: &str) -> u64 {
        let numbers = self.block_numbers.entry(function.into()).or_default();
        let next = numbers.len() as u64 + 1;
        *numbers.entry(label.into()).or_insert(next)
    }

    /// Reads `(@function, %label)`, which follows `blockaddress`.
    pub fn block_address(&mut self, parser: &mut Parser) -> Parsed<u64> {
        parser.expect("(")?;
        let function = parser.take(Kind::Global, "a function")?;
        self.resolve(parser, function)?;
        parser.expect(",")?;
        let label = parser.take(Kind::Local, "a label")?;
        parser.expect(")")?;
        Ok(self.block_number(function.name(), label.name()))
    }
}
