//! Library prototype recovery: declares known C functions with pointer types.
//!
//! MPL imports `malloc` and similar functions with integers for addresses, which hides from alias
//! analysis what they touch. This pass changes the declarations and adds conversions at each call.
//! Later passes cancel those against the program's own conversions.
//!
//! ```text
//! a = call i64 @malloc(i64 8)          q = call ptr @malloc(i64 8)
//! p = inttoptr i64 a to ptr      =>    a = ptrtoint ptr q to i64
//!                                      p = inttoptr i64 a to ptr
//! ```
//!
//! It relies on the calling convention, which passes `i64` and `ptr` in the same registers.

use std::sync::Arc;

use mplc_ir::{
    Detail, Function, Inst, Module, Op, Signature, Symbol, SymbolKind, Table, Type, Value,
};

use crate::analysis::libc::Library;

/// The old and the new signature of an import.
type Change = (Arc<Signature>, Arc<Signature>);

pub fn run(module: &mut Module) -> bool {
    let mut changes: Table<Symbol, Option<Change>> = Table::filled(module.symbols.len(), None);
    let library = Library::new(module);
    for symbol in module.symbols.handles() {
        let declaration = &mut module.symbols[symbol];
        if let Some(new) = library.with_pointers(declaration)
            && let SymbolKind::Function(old) = &mut declaration.kind
            && new != **old
        {
            let new = Arc::new(new);
            changes[symbol] = Some((std::mem::replace(old, new.clone()), new));
        }
    }
    if changes.iter().all(|(_, change)| change.is_none()) {
        return false;
    }
    for function in &mut module.functions {
        for block in function.blocks.handles() {
            let mut insts = Vec::with_capacity(function.blocks[block].len());
            for value in std::mem::take(&mut function.blocks[block]) {
                if let Some((old, new)) =
                    function.direct_callee(value).and_then(|callee| changes[callee].as_ref())
                    && function[value].signature() == Some(old)
                {
                    retype(function, value, new, &mut insts);
                }
                insts.push(value);
            }
            function.blocks[block] = insts;
        }
    }
    true
}

/// Gives `call` the signature `new`, appending to `before` the instructions that must precede it.
/// If the result type changes, the call moves to `before` and `call` becomes the conversion of its
/// result, so that its users need not change.
fn retype(function: &mut Function, call: Value, new: &Arc<Signature>, before: &mut Vec<Value>) {
    let mut inst = function[call].clone().with(Detail::Signature(new.clone()));
    for (arg, param) in inst.args[1..].iter_mut().zip(&new.params) {
        if function[*arg].ty != param.ty() {
            *arg = function.add(Inst::new(Op::IntToPtr, Type::Ptr, &[*arg], inst.pos));
            before.push(*arg);
        }
    }
    if inst.ty == Type::I64 && new.results == [Type::Ptr] {
        let pos = inst.pos;
        let pointer = function.add(Inst { ty: Type::Ptr, ..inst });
        before.push(pointer);
        inst = Inst::new(Op::PtrToInt, Type::I64, &[pointer], pos);
    }
    function[call] = inst;
}
