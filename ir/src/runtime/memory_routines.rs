//! Stand-ins for `memmove` and `memset`, for a module that defines such a function itself.
//!
//! A long `copy` or `fill` is normally a call of the C library. In a module that *is* that library
//! the call could lead back to itself, so the module gets two plain loops of its own instead.

use std::sync::Arc;

use crate::{Builder, Function, Linkage, Module, Op, Signature, Symbol, Type, Value};

/// The functions that a compiler may call on its own, and those that may be built on them.
const NAMES: [&str; 6] = ["memcpy", "memmove", "memset", "mempcpy", "bcopy", "bzero"];

/// Local functions that take what `memmove` and `memset` take, and return nothing.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct MemoryRoutines {
    /// The stand-in for `memmove`.
    pub copy: Symbol,
    /// The stand-in for `memset`.
    pub fill: Symbol,
}

/// Whether the module exports something under the name of a C function that copies or fills.
pub fn defines_memory_routine(module: &Module) -> bool {
    let mut declarations = module.symbols.iter().map(|(_, declaration)| declaration);
    declarations.any(|it| it.linkage == Linkage::Export && NAMES.contains(&it.name.as_str()))
}

/// Adds the stand-ins to the module.
pub fn add_memory_routines(module: &mut Module) -> MemoryRoutines {
    let copy = add_function(module, "copy_bytes", [Type::Ptr, Type::Ptr, Type::I64], copy_bytes);
    let fill = add_function(module, "fill_bytes", [Type::Ptr, Type::I8, Type::I64], fill_bytes);
    MemoryRoutines { copy, fill }
}

fn add_function(
    module: &mut Module,
    name: &str,
    params: [Type; 3],
    write_body: fn(&mut Builder, [Value; 3]),
) -> Symbol {
    let mut name = String::from(name);
    while module.symbols.iter().any(|(_, declaration)| declaration.name == name) {
        name.push('_');
    }
    let signature = Arc::new(Signature::new(params, []));
    let symbol = module.declare_function(name, Linkage::Local, signature.clone());
    let mut builder = Builder::new(Function::new(symbol, signature));
    let params = std::array::from_fn(|index| builder.function.params()[index]);
    write_body(&mut builder, params);
    module.functions.push(builder.function);
    symbol
}

/// Goes backward when the target lies above the source, so no byte is overwritten before it is read.
fn copy_bytes(builder: &mut Builder, [to, from, size]: [Value; 3]) {
    let is_backward = builder.binary(Op::ULt, from, to);
    for_each_index(builder, size, |builder, index| {
        let complement = builder.emit(Op::Not, Type::I64, &[index]);
        let from_the_end = builder.binary(Op::Add, size, complement);
        let offset = builder.emit(Op::Select, Type::I64, &[is_backward, from_the_end, index]);
        let [target, source] = [to, from].map(|base| builder.binary(Op::PtrAdd, base, offset));
        let byte = builder.emit(Op::Load, Type::I8, &[source]);
        builder.store(target, byte);
    });
}

fn fill_bytes(builder: &mut Builder, [to, byte, size]: [Value; 3]) {
    for_each_index(builder, size, |builder, index| {
        let target = builder.binary(Op::PtrAdd, to, index);
        builder.store(target, byte);
    });
}

/// Writes a loop from zero up to `count`, and a return after it.
fn for_each_index(builder: &mut Builder, count: Value, body: impl FnOnce(&mut Builder, Value)) {
    let [header, round, exit] = [(); 3].map(|()| builder.function.add_block());
    let [zero, one] = [0, 1].map(|bits| builder.function.constant(Type::I64, bits));
    let entry = builder.block;
    builder.jump(header);
    builder.block = header;
    let index = builder.phi(Type::I64, &[(entry, zero)]);
    let goes_on = builder.binary(Op::ULt, index, count);
    builder.branch(goes_on, round, exit);
    builder.block = round;
    body(builder, index);
    let next = builder.binary(Op::Add, index, one);
    builder.function[index].add_incoming(round, next);
    builder.jump(header);
    builder.block = exit;
    builder.ret(&[]);
}
