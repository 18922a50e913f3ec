//! Prints a module in MLIR's upstream dialects.
//!
//! Arithmetic is in `arith` and `math`, control flow in `cf`, and memory in `llvm`. A function is a
//! `func.func` if that dialect can say all that there is to say of it, and else an `llvm.func`.

mod body;
mod words;

use crate::runtime::returns_twice;
use crate::{
    Data, Function, Inst, Linkage, Module, Op, Signature, Symbol, SymbolKind, Table, Type,
};

use super::data::{Piece, pieces};
use super::explicit::{Explicit, make_explicit};
use super::{DIVIDE_BY_ZERO, commas, names, quoted};

/// The module as MLIR text.
pub fn mlir(module: &Module) -> String {
    let Explicit { mut module, guard, stand_ins } = make_explicit(module);
    words::pass_bytes_as_words(&mut module);
    let module = &module;
    let (names, plain) = (names::spell(module), plain_functions(module));
    let symbols = Symbols { module, names, plain, is_freestanding: stand_ins.is_some() };
    let mut text = String::new();
    for (symbol, declaration) in module.symbols.iter() {
        let name = &symbols.names[symbol];
        match &declaration.kind {
            SymbolKind::Data(data) => text += &symbols.global(name, declaration.linkage, data),
            SymbolKind::Function(signature) if declaration.linkage == Linkage::Import => {
                let (params, results) = (declared_params(signature), declared_results(signature));
                let twice = r#" attributes {passthrough = ["returns_twice"]}"#;
                let twice = if returns_twice(declaration) { twice } else { "" };
                text += &format!("llvm.func {name}({params}){results}{twice}\n");
            }
            SymbolKind::Function(_) => {}
        }
    }
    for (list, hook) in [("ctors", module.initializer), ("dtors", module.finalizer)] {
        if let Some(name) = hook.map(|hook| &symbols.names[hook]) {
            let entries = format!("{list} = [{name}], priorities = [65535 : i32]");
            text += &format!("llvm.mlir.global_{list} {{{entries}}}\n");
        }
    }
    text.extend(module.functions.iter().map(|function| body::print(&symbols, function)));
    text.extend(guard.map(|guard| division_guard(&symbols.names[guard])));
    text
}

fn division_guard(name: &str) -> String {
    format!(
        "
func.func private {name}(%traps: i1) attributes {{{INTERNAL}}} {{
  cf.cond_br %traps, ^trap, ^safe
^trap:
  llvm.inline_asm has_side_effects {DIVIDE_BY_ZERO} : () -> ()
  llvm.unreachable
^safe:
  func.return
}}
"
    )
}

const INTERNAL: &str = "llvm.linkage = #llvm.linkage<internal>";

/// Which symbols can be a `func.func`: those defined here, with at most one result, that
/// are only ever called, and called as they are declared.
fn plain_functions(module: &Module) -> Table<Symbol, bool> {
    let mut plain = Table::filled(module.symbols.len(), false);
    let mut addressed: Vec<Symbol> =
        module.initializer.into_iter().chain(module.finalizer).collect();
    for (symbol, declaration) in module.symbols.iter() {
        match &declaration.kind {
            SymbolKind::Data(data) => addressed.extend(data.pointers.iter().map(|&(_, to)| to)),
            SymbolKind::Function(signature) => {
                plain[symbol] =
                    declaration.linkage != Linkage::Import && signature.results.len() < 2;
            }
        }
    }
    for function in &module.functions {
        for inst in function.placed().map(|value| &function[value]) {
            let callee = usize::from(direct_callee(module, function, inst).is_some());
            addressed.extend(inst.args[callee..].iter().filter_map(|&arg| function.as_symbol(arg)));
        }
    }
    addressed.into_iter().for_each(|symbol| plain[symbol] = false);
    plain
}

/// The function that `inst` calls by name and with its declared signature, as MLIR requires.
fn direct_callee(module: &Module, function: &Function, inst: &Inst) -> Option<Symbol> {
    let callee = (inst.op == Op::Call).then(|| function.as_symbol(inst.args[0]))??;
    (module.signature(callee) == inst.signature()).then_some(callee)
}

struct Symbols<'a> {
    module: &'a Module,
    names: Table<Symbol, String>,
    plain: Table<Symbol, bool>,
    /// Whether the module defines `memset` or one of its kind.
    is_freestanding: bool,
}

impl Symbols<'_> {
    fn global(&self, name: &str, linkage: Linkage, data: &Data) -> String {
        let visibility = if linkage == Linkage::Local { "internal" } else { "external" };
        let constant = if data.writable { "" } else { " constant" };
        let heading = |value: &str, ty: &str| {
            let alignment = format!("{{alignment = {} : i64}}", data.align);
            format!("llvm.mlir.global {visibility}{constant} {name}({value}) {alignment} : {ty}")
        };
        let pieces = pieces(data);
        match pieces[..] {
            _ if linkage == Linkage::Import => heading("", &byte_array(data.size)) + "\n",
            [Piece::Bytes(bytes)] => heading(&quoted(bytes), &byte_array(data.size)) + "\n",
            _ => {
                let ty = commas(pieces.iter().map(piece_type));
                let ty = format!("!llvm.struct<packed ({ty})>");
                format!("{} {{\n{}}}\n", heading("", &ty), self.contents(&ty, &pieces))
            }
        }
    }

    /// The region that builds a struct of `pieces`. The type is repeated on each of its lines.
    fn contents(&self, ty: &str, pieces: &[Piece]) -> String {
        let mut text = format!("  %data0 = llvm.mlir.zero : {ty}\n");
        let mut last = 0;
        for (index, piece) in pieces.iter().enumerate() {
            let member = match *piece {
                Piece::Zeros(_) => continue,
                Piece::Bytes(bytes) => format!("llvm.mlir.constant({})", quoted(bytes)),
                Piece::Pointer(target) => format!("llvm.mlir.addressof {}", self.names[target]),
            };
            text += &format!("  %member{index} = {member} : {}\n", piece_type(piece));
            let insert = format!("llvm.insertvalue %member{index}, %data{last}[{index}]");
            last += 1;
            text += &format!("  %data{last} = {insert} : {ty}\n");
        }
        text + &format!("  llvm.return %data{last} : {ty}\n")
    }
}

fn byte_array(size: u64) -> String {
    format!("!llvm.array<{size} x i8>")
}

fn piece_type(piece: &Piece) -> String {
    match *piece {
        Piece::Bytes(bytes) => byte_array(bytes.len() as u64),
        Piece::Zeros(count) => byte_array(count),
        Piece::Pointer(_) => scalar(Type::Ptr).into(),
    }
}

fn scalar(ty: Type) -> &'static str {
    if ty == Type::Ptr { "!llvm.ptr" } else { ty.name() }
}

fn params(signature: &Signature) -> String {
    let fixed = signature.params.iter().map(|param| scalar(param.ty()).into());
    commas(fixed.chain(signature.variadic.then(|| "...".into())))
}

/// The type of a call, if it has results.
fn results(signature: &Signature) -> Option<String> {
    let types = commas(signature.results.iter().map(|&ty| scalar(ty).into()));
    match signature.call_type() {
        Type::Void => None,
        Type::Tuple => Some(format!("!llvm.struct<({types})>")),
        _ => Some(types),
    }
}

fn result_arrow(signature: &Signature) -> String {
    results(signature).map_or(String::new(), |results| format!(" -> {results}"))
}

/// What follows a type in a function's heading. An `i1` travels as a byte that is 0 or 1.
fn extension(ty: Type) -> &'static str {
    if ty == Type::I1 { " {llvm.zeroext}" } else { "" }
}

fn declared_params(signature: &Signature) -> String {
    let types = signature.params.iter().map(|param| param.ty());
    let fixed = types.map(|ty| format!("{}{}", scalar(ty), extension(ty)));
    commas(fixed.chain(signature.variadic.then(|| "...".into())))
}

fn declared_results(signature: &Signature) -> String {
    match signature.call_type() {
        Type::I1 => format!(" -> (i1{})", extension(Type::I1)),
        _ => result_arrow(signature),
    }
}
