//! The module of a lowered program: its constants as data, and the parts of the library it uses.
//!
//! An entry point into the library is a line of MPL, such as `43 -1 -1 FALSE command`. Each becomes
//! an exported function of a generated MPL program. Its numbers are known there, so the MPL compiler
//! keeps only the one command, and compiles no part of the library that nothing calls.

use std::collections::BTreeMap;
use std::sync::Arc;

use mplc_ir::{Data, Diagnostic, Linkage, Module, Signature, Sources, Symbol, SymbolKind, Type};
use rustc_hash::FxHashMap;

use super::inspect::Tracer;
use super::{Constant, Constants, Tag};
use crate::{Options, Trace};

/// The layout of `Header` and `Value` in `runtime/values.mpl`.
const CODE_OFFSET: u64 = 8;
const HEADER_SIZE: u64 = 32;
const VALUE_SIZE: u64 = 16;
const VARIABLE_SIZE: u64 = 48;

/// The reference count of a constant, which no run can bring down to zero.
const IMMORTAL: i64 = 1 << 62;

const SHARED_MODULES: [(&str, &str); 3] = [
    ("runtime/values", include_str!("runtime/values.mpl")),
    ("runtime/stack", include_str!("runtime/stack.mpl")),
    ("runtime/text", include_str!("runtime/text.mpl")),
];

/// A language's part of the run-time library.
pub struct Runtime {
    /// The name and the text of each module.
    pub modules: &'static [(&'static str, &'static str)],
    /// Known values that they can use.
    pub defines: Vec<(&'static str, String)>,
}

#[derive(Default)]
pub struct Output {
    pub(super) module: Module,
    entry_points: BTreeMap<String, (Symbol, Arc<Signature>)>,
    c_strings: FxHashMap<String, Symbol>,
    variables: FxHashMap<Constant, Symbol>,
    objects: BTreeMap<Constant, Symbol>,
    functions: FxHashMap<Constant, Symbol>,
    to_compile: Vec<(Constant, Symbol)>,
    pub(super) tracer: Option<Tracer>,
    /// The constants that have become run-time values.
    pub escaped: Vec<Constant>,
}

impl Output {
    pub(super) fn entry_point(
        &mut self,
        words: &str,
        params: Vec<Type>,
        results: &[Type],
    ) -> (Symbol, Arc<Signature>) {
        if let Some(known) = self.entry_points.get(words) {
            return known.clone();
        }
        let signature = Arc::new(Signature::new(params, results.iter().copied()));
        let symbol =
            self.module.declare_function(entry_name(words), Linkage::Import, signature.clone());
        self.entry_points.entry(words.into()).or_insert((symbol, signature)).clone()
    }

    pub(super) fn c_string(&mut self, text: &str) -> Symbol {
        *self.c_strings.entry(text.into()).or_insert_with(|| {
            let data = Data::constant([text.as_bytes(), &[0]].concat(), 1);
            self.module.declare_data("text", Linkage::Local, data)
        })
    }

    pub(super) fn variable(&mut self, name: Constant, constants: &Constants) -> Symbol {
        *self.variables.entry(name).or_insert_with(|| {
            let data = Data::zeroed(VARIABLE_SIZE, 8);
            self.module.declare_data(&constants[name].text, Linkage::Local, data)
        })
    }

    /// The object of a constant that becomes a run-time value. Code in it may now be called.
    pub(super) fn let_escape(&mut self, constant: Constant, constants: &Constants) -> Symbol {
        self.escaped.push(constant);
        let wrapped = constants[constant].items.first().filter(|_| constant.tag > Tag::CODE);
        let code = wrapped.copied().unwrap_or(constant);
        if code.tag == Tag::CODE && !self.functions.contains_key(&code) {
            let signature = Signature::new([], [Type::I32]);
            let symbol = self.module.declare_function("code", Linkage::Local, signature);
            self.functions.insert(code, symbol);
            self.to_compile.push((code, symbol));
        }
        self.object(constant).0
    }

    pub(super) fn next_to_compile(&mut self) -> Option<(Constant, Symbol)> {
        self.to_compile.pop()
    }

    /// The symbol of an object, and whether it is new.
    fn object(&mut self, constant: Constant) -> (Symbol, bool) {
        let count = self.objects.len();
        let declare = || self.module.declare_data("object", Linkage::Local, Data::zeroed(0, 8));
        (*self.objects.entry(constant).or_insert_with(declare), self.objects.len() > count)
    }

    /// Lays out each object that has escaped, and each object inside those.
    pub(super) fn define_objects(&mut self, constants: &Constants) {
        let mut pending: Vec<Constant> = self.objects.keys().copied().collect();
        while let Some(constant) = pending.pop() {
            let object = &constants[constant];
            let size = object.items.len() as i64;
            let mut words = vec![IMMORTAL, 0, object.extra, size | size << 32];
            let attached = match constant.tag {
                Tag::NAME => Some(self.variable(constant, constants)),
                _ => self.functions.get(&constant).copied(),
            };
            let mut pointers = Vec::from_iter(attached.map(|symbol| (CODE_OFFSET, symbol)));
            for (index, &item) in (0..).zip(&object.items) {
                let is_object = item.object().is_some();
                words.extend([if is_object { 0 } else { item.bits as i64 }, item.tag.0.into()]);
                if is_object {
                    let (symbol, is_new) = self.object(item);
                    pointers.push((HEADER_SIZE + VALUE_SIZE * index, symbol));
                    pending.extend(is_new.then_some(item));
                }
            }
            let bytes = words.iter().flat_map(|word| word.to_le_bytes()).collect();
            let data = Data { writable: true, pointers, ..Data::constant(bytes, 8) };
            self.module.symbols[self.objects[&constant]].kind = SymbolKind::Data(data);
        }
    }

    /// Compiles the entry points into the module.
    pub fn link(
        self,
        runtime: Runtime,
        sources: &mut Sources,
        trace: Option<&mut Trace>,
    ) -> Result<Module, Diagnostic> {
        let modules = [&SHARED_MODULES, runtime.modules].concat();
        let mut program: String =
            modules.iter().map(|(name, _)| format!("\"{name}\" use\n")).collect();
        for (words, (_, signature)) in &self.entry_points {
            let input = |param: &mplc_ir::Param| format!("input: {};", sample(param.ty()));
            let inputs: String = signature.params.iter().map(input).collect();
            let output = match signature.results[..] {
                [] => "()",
                [only] => sample(only),
                _ => "Bits",
            };
            let name = entry_name(words);
            program += &format!("{{{inputs}}} {output} {{}} [{words}] \"{name}\" exportFunction\n");
        }
        let tags = Tag::NAMES.into_iter().zip(0..).map(|(name, tag)| (name, tag.to_string()));
        let defines = tags.chain(runtime.defines).map(|(name, value)| (name.into(), Some(value)));
        let options = Options { defines: defines.collect(), debug: false, ..Options::default() };
        let module = crate::mpl::link(self.module, &program, &modules, sources, &options)?;
        if let (Some(tracer), Some(trace)) = (self.tracer, trace) {
            *trace = tracer.finish(&module);
        }
        Ok(module)
    }
}

/// An export defines its name, so this is one that no code can mention.
fn entry_name(words: &str) -> String {
    format!("entry {words}")
}

fn sample(ty: Type) -> &'static str {
    match ty {
        Type::I32 => "0",
        Type::F64 => "0.0",
        Type::Ptr => "\"\"",
        _ => "0nx",
    }
}
