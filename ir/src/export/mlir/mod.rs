//! Prints a module in MLIR's upstream dialects.
//!
//! Arithmetic is in `arith` and `math`, control flow in `cf`, and memory in `llvm`. A function is a
//! `func.func` if that dialect can say all that there is to say of it, and else an `llvm.func`.

mod body;
mod words;

use crate::runtime::Intrinsic;
use crate::{
    Attribute, Data, Function, Inst, Linkage, Module, Op, Param, Signature, Symbol, SymbolKind,
    Table, Type,
};

use super::data::{Piece, pieces};
use super::explicit::{Explicit, make_explicit, provide_pretended_write};
use super::{commas, function_attributes, has_lanes, linkage_words, names, quoted, used_symbols};

/// The module as MLIR text.
pub fn mlir(module: &Module) -> String {
    let Explicit { mut module, stand_ins, .. } = make_explicit(module);
    words::pass_bytes_as_words(&mut module);
    let pretended_write = provide_pretended_write(&mut module);
    let module = &module;
    let (names, plain) = (names::spell(module), plain_functions(module));
    let symbols =
        Symbols { module, names, plain, pretended_write, is_freestanding: stand_ins.is_some() };
    let mut text = String::new();
    for (symbol, declaration) in module.symbols.iter() {
        let name = &symbols.names[symbol];
        match &declaration.kind {
            SymbolKind::Data(data) => text += &symbols.global(symbol, data),
            _ if Intrinsic::of(declaration).is_some() => {}
            SymbolKind::Function(signature) if declaration.linkage == Linkage::Import => {
                let (params, results) = (declared_params(signature), declared_results(signature));
                let attributes = attribute_list(passthrough(&function_attributes(module, symbol)));
                let linkage = linkage_words(module, symbol);
                text += &format!("llvm.func {linkage}{name}({params}){results}{attributes}\n");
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
    text += &symbols.used_array();
    text.extend(module.functions.iter().map(|function| body::print(&symbols, function)));
    text
}

/// The attribute that hands these on to LLVM.
fn passthrough(attributes: &[&str]) -> Option<String> {
    let list = commas(attributes.iter().map(|attribute| format!("{attribute:?}")));
    (!list.is_empty()).then(|| format!("passthrough = [{list}]"))
}

fn attribute_list(attributes: impl IntoIterator<Item = String>) -> String {
    let list = commas(attributes);
    if list.is_empty() { list } else { format!(" attributes {{{list}}}") }
}

const INTERNAL: &str = "llvm.linkage = #llvm.linkage<internal>";

/// Which symbols can be a `func.func`: those defined here, with fixed parameters, at most one
/// result and nothing to tell the linker, that are only ever called, and called as declared.
fn plain_functions(module: &Module) -> Table<Symbol, bool> {
    let mut plain = Table::filled(module.symbols.len(), false);
    let mut addressed: Vec<Symbol> =
        module.initializer.into_iter().chain(module.finalizer).collect();
    for (symbol, declaration) in module.symbols.iter() {
        match &declaration.kind {
            SymbolKind::Data(data) => addressed.extend(data.pointers.iter().map(|&(_, to)| to)),
            SymbolKind::Function(signature) => {
                let for_linker = [Attribute::Weak, Attribute::Hidden, Attribute::Used];
                plain[symbol] = declaration.linkage != Linkage::Import
                    && !signature.variadic
                    && signature.results.len() < 2
                    && !for_linker.into_iter().any(|it| module.attributes(symbol).has(it));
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
    pretended_write: Option<Symbol>,
    /// Whether the module defines `memset` or one of its kind.
    is_freestanding: bool,
}

impl Symbols<'_> {
    fn global(&self, symbol: Symbol, data: &Data) -> String {
        let (name, linkage) = (&self.names[symbol], self.module.symbols[symbol].linkage);
        let words = linkage_words(self.module, symbol);
        let constant = if data.writable { "" } else { "constant " };
        let heading = |value: &str, ty: &str| {
            let alignment = format!("{{alignment = {} : i64}}", data.align);
            format!("llvm.mlir.global {words}{constant}{name}({value}) {alignment} : {ty}")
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

    fn used_array(&self) -> String {
        let used = used_symbols(self.module);
        if used.is_empty() {
            return String::new();
        }
        let pieces: Vec<Piece> = used.iter().map(|&symbol| Piece::Pointer(symbol, 0)).collect();
        let ty = format!("!llvm.array<{} x ptr>", used.len());
        let heading = r#"llvm.mlir.global appending @llvm.used() {section = "llvm.metadata"}"#;
        format!("{heading} : {ty} {{\n{}}}\n", self.contents(&ty, &pieces))
    }

    /// The region that builds an aggregate of `pieces`. The type is repeated on each of its lines.
    fn contents(&self, ty: &str, pieces: &[Piece]) -> String {
        let mut text = format!("  %data0 = llvm.mlir.zero : {ty}\n");
        let mut last = 0;
        for (index, piece) in pieces.iter().enumerate() {
            let member = match *piece {
                Piece::Zeros(_) => continue,
                Piece::Bytes(bytes) => {
                    format!("llvm.mlir.constant({}) : {}", quoted(bytes), piece_type(piece))
                }
                Piece::Pointer(target, 0) => self.address(target),
                Piece::Pointer(target, addend) => {
                    text += &format!("  %base{index} = {}\n", self.address(target));
                    text +=
                        &format!("  %addend{index} = llvm.mlir.constant({addend} : i64) : i64\n");
                    format!(
                        "llvm.getelementptr %base{index}[%addend{index}] : (!llvm.ptr, i64) -> !llvm.ptr, i8"
                    )
                }
            };
            text += &format!("  %member{index} = {member}\n");
            let insert = format!("llvm.insertvalue %member{index}, %data{last}[{index}]");
            last += 1;
            text += &format!("  %data{last} = {insert} : {ty}\n");
        }
        text + &format!("  llvm.return %data{last} : {ty}\n")
    }

    fn address(&self, symbol: Symbol) -> String {
        format!("llvm.mlir.addressof {} : !llvm.ptr", self.names[symbol])
    }
}

fn byte_array(size: u64) -> String {
    format!("!llvm.array<{size} x i8>")
}

fn piece_type(piece: &Piece) -> String {
    match *piece {
        Piece::Bytes(bytes) => byte_array(bytes.len() as u64),
        Piece::Zeros(count) => byte_array(count),
        Piece::Pointer(..) => type_name(Type::Ptr),
    }
}

/// The type with as many lanes as `shape`, each a `lane`.
fn shaped(shape: Type, lane: Type) -> String {
    format!("vector<{}x{lane}>", shape.lanes())
}

fn type_name(ty: Type) -> String {
    match ty {
        Type::Ptr => "!llvm.ptr".into(),
        _ if has_lanes(ty) => shaped(ty, ty.lane()),
        _ => ty.name().into(),
    }
}

fn params(signature: &Signature) -> String {
    let fixed = signature.params.iter().map(|param| type_name(param.ty()));
    commas(fixed.chain(signature.variadic.then(|| "...".into())))
}

/// The type of a call, if it has results.
fn results(signature: &Signature) -> Option<String> {
    let types = commas(signature.results.iter().map(|&ty| type_name(ty)));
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
fn passing(param: Param) -> String {
    match param {
        Param::Scalar(Type::I1) => " {llvm.zeroext}".into(),
        Param::Scalar(_) => String::new(),
        Param::Bytes(size) => format!(" {{llvm.byval = {}}}", byte_array(size.into())),
    }
}

fn declared_params(signature: &Signature) -> String {
    let fixed = signature.params.iter().map(|&param| type_name(param.ty()) + &passing(param));
    commas(fixed.chain(signature.variadic.then(|| "...".into())))
}

fn declared_results(signature: &Signature) -> String {
    match signature.call_type() {
        Type::I1 => format!(" -> (i1{})", passing(Param::Scalar(Type::I1))),
        _ => result_arrow(signature),
    }
}
