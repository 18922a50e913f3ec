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

use crate::{Function, Op, Value};

/// Raises SIGFPE as our own code does, by dividing by zero where no optimizer can see it.
const DIVIDE_BY_ZERO: &str = r#""xorl %ecx, %ecx; divl %ecx", "~{eax},~{ecx},~{edx},~{flags}""#;

/// A slot up to this size starts as zeros, which LLVM removes where they are not read. A larger
/// one is "written" by empty assembly, which takes no time but keeps the slot in memory. Either
/// way, reading it gives some fixed value and never `undef`.
const MAX_ZEROED_SLOT: u64 = 256;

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
