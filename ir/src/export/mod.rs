//! Writes the IR in the languages of other tools: LLVM, MLIR and Graphviz.
//!
//! LLVM and MLIR leave undefined much that our IR defines. `explicit` closes those gaps in the IR
//! itself, once for both, so that each printer only has to spell what is left.

mod data;
mod dot;
mod explicit;
mod llvm;
mod mlir;
mod names;

pub use dot::dot;
pub use llvm::llvm;
pub use mlir::mlir;

use crate::runtime::returns_twice;
use crate::{Attribute, Declaration, Function, Linkage, Module, Op, Symbol, Type, Value};

/// A slot up to this size starts as zeros, which LLVM removes where they are not read. A larger
/// one is "written" by a call that does nothing, but keeps the slot in memory. Either way, reading
/// it gives some fixed value and never `undef`.
const MAX_ZEROED_SLOT: u64 = 256;

/// Whether LLVM takes `ty` for a vector. To it an `f80` is a float.
fn has_lanes(ty: Type) -> bool {
    ty.is_vector() && ty != Type::F80
}

/// Whether a conversion between floats is one to a wider type.
fn widens(from: Type, to: Type) -> bool {
    to.bytes() > from.bytes()
}

/// The 20 hexadecimal digits of the `f80` that has `bits` in both lanes.
fn x87_digits(bits: u64) -> String {
    format!("{:04X}{bits:016X}", bits as u16)
}

/// The words for linkage and visibility, which LLVM and MLIR spell alike. Each ends in a space.
fn linkage_words(module: &Module, symbol: Symbol) -> String {
    let has = |attribute| module.attributes(symbol).has(attribute);
    let declaration = &module.symbols[symbol];
    let linkage = match declaration.linkage {
        Linkage::Local => "internal ",
        Linkage::Export if has(Attribute::Weak) => "weak ",
        Linkage::Import if has(Attribute::Weak) => "extern_weak ",
        Linkage::Import if module.signature(symbol).is_none() => "external ",
        _ => "",
    };
    let hidden = if has(Attribute::Hidden) { "hidden " } else { "" };
    let thread_local = if has(Attribute::ThreadLocal) { "thread_local " } else { "" };
    [linkage, hidden, thread_local].concat()
}

/// The attributes of a function, by LLVM's names.
fn function_attributes(module: &Module, symbol: Symbol) -> Vec<&'static str> {
    use Attribute::*;
    let has = |attribute| module.attributes(symbol).has(attribute);
    let holds = |&attribute: &Attribute| match attribute {
        ReturnsTwice => has(attribute) || returns_twice(&module.symbols[symbol]),
        // LLVM refuses the two together.
        AlwaysInline => has(attribute) && !has(NoInline),
        _ => has(attribute),
    };
    let known = [ReturnsTwice, AlwaysInline, InlineHint, NoInline, Cold, NoReturn];
    let mut names: Vec<&str> = known.into_iter().filter(holds).map(Attribute::name).collect();
    names.extend(is_not_builtin(&module.symbols[symbol]).then_some("nobuiltin"));
    names
}

/// Whether LLVM must not go by what it knows of the C function with this name.
fn is_not_builtin(declaration: &Declaration) -> bool {
    match declaration.linkage {
        Linkage::Local => false,
        // It does what its body says.
        Linkage::Export => true,
        // LLVM takes these to write nothing, but glibc's set `errno`.
        Linkage::Import => ["atoi", "atol", "atoll", "atof"].contains(&&*declaration.name),
    }
}

/// The members of the array `llvm.used`.
fn used_symbols(module: &Module) -> Vec<Symbol> {
    let is_used = |&symbol: &Symbol| {
        module.attributes(symbol).has(Attribute::Used)
            && module.symbols[symbol].linkage != Linkage::Import
    };
    module.symbols.handles().filter(is_used).collect()
}

/// The constants and addresses that `function` uses, each once.
fn unplaced_operands(function: &Function) -> Vec<Value> {
    let mut seen = crate::Table::filled(function.value_count(), false);
    let operands = function.placed().flat_map(|value| &function[value].args).copied();
    operands
        .filter(|&arg| !function[arg].is_placed() && function[arg].op != Op::Param)
        .filter(|&arg| !std::mem::replace(&mut seen[arg], true))
        .collect()
}

fn commas(items: impl IntoIterator<Item = String>) -> String {
    items.into_iter().collect::<Vec<_>>().join(", ")
}

/// The predicate of a comparison, which LLVM and MLIR spell alike.
fn predicate(op: Op) -> &'static str {
    match op {
        Op::FEq => "oeq",
        Op::FNe => "une",
        Op::FLt => "olt",
        Op::FLe => "ole",
        _ => op.name(),
    }
}

/// A string literal, which LLVM and MLIR also spell alike.
fn quoted(bytes: &[u8]) -> String {
    let mut text = String::from('"');
    for &byte in bytes {
        match byte {
            b' '..=b'~' if byte != b'"' && byte != b'\\' => text.push(byte.into()),
            _ => text += &format!("\\{byte:02X}"),
        }
    }
    text + "\""
}
