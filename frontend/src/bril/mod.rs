//! The front end for Bril's text form, with the float, memory, char and bitcast extensions.
//!
//! A Bril function `@f` becomes the local function `bril.f`. No C name holds a dot, so a program
//! may call its functions `printf` or `exit`.

mod division;
mod entry;
mod inspect;
mod lexer;
mod lower;
mod operations;
mod parser;
mod print;
mod runtime;
mod syntax;
mod variables;

use mplc_ir::{Crash, Diagnostic, Linkage, Module, Pos, Signature};

pub(crate) use inspect::{syntax_tree, tokens};
use lower::Callees;
use runtime::Runtime;

type Fallible<T> = Result<T, Diagnostic>;

/// Compiles `text`, which starts at `file`.
pub(crate) fn compile(text: &str, file: Pos) -> Fallible<Module> {
    let program = parser::parse(text, file)?;
    let mut runtime = Runtime::default();
    let mut callees = Callees::default();
    for function in &program {
        let name = function.name;
        let params = function.params.iter().map(|(_, ty)| ty.lowered());
        let signature = Signature::new(params, function.result.map(|ty| ty.lowered()));
        let local_name = format!("bril.{}", &name.text[1..]);
        let symbol = runtime.module.declare_function(local_name, Linkage::Local, signature);
        if let Some((_, first)) = callees.insert(name.text, (symbol, function)) {
            let error = name.error(format!("`{}` is defined twice", name.text));
            return Err(error.with_note(Some(first.name.span()), "it is first defined here"));
        }
    }
    for function in &program {
        let name = function.name;
        let body = Crash::catch(|| lower::function(function, &callees, &mut runtime))
            .unwrap_or_else(|it| {
                it.resume_in("the front end", Some(name.text), name.span().start)
            })?;
        runtime.module.functions.push(body);
    }
    if let Some(&(symbol, main)) = callees.get("@main") {
        entry::define_main(&mut runtime, symbol, main)?;
    }
    Ok(runtime.module)
}
