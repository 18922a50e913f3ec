//! Passes `bytes N` arguments as 64-bit words, since MLIR 19 cannot say `byval` at a call.
//!
//! The words land where C puts the bytes, because padding first uses up the integer registers:
//!
//! ```text
//! @f(i32 a, bytes 12 p, f64 x)    becomes    @f(i32 a, 5 times i64 0, f64 x, i64 p0, i64 p1)
//! ```
//!
//! A variadic function keeps its `bytes N`, since `va_start` must know which registers are left.

use std::sync::Arc;

use crate::export::has_lanes;
use crate::{
    Block, Detail, Function, Inst, Module, Op, Param, Pos, Signature, SlotLayout, Substitution,
    SymbolKind, Type, Value,
};

const INTEGER_REGISTERS: usize = 6;
const FLOAT_REGISTERS: usize = 8;
const WORD: u32 = 8;

/// What a new parameter carries. The index is that of an old one.
#[derive(Clone, Copy)]
enum Part {
    Whole(usize, Type),
    Word { index: usize, offset: u32 },
    Padding,
}

impl Part {
    fn ty(self) -> Type {
        if let Self::Whole(_, ty) = self { ty } else { Type::I64 }
    }
}

pub fn pass_bytes_as_words(module: &mut Module) {
    for declaration in module.symbols.entries_mut() {
        if let SymbolKind::Function(signature) = &mut declaration.kind
            && has_bytes(signature)
            && !signature.variadic
        {
            *signature = with_parts(signature, &parts(&signature.params));
        }
    }
    for function in &mut module.functions {
        for block in function.blocks.handles() {
            for value in std::mem::take(&mut function.blocks[block]) {
                if let Some(signature) = function[value].signature().filter(|it| has_bytes(it)) {
                    send(function, block, value, &signature.clone());
                }
                function.blocks[block].push(value);
            }
        }
        if has_bytes(&function.signature) && !function.signature.variadic {
            receive(function);
        }
    }
}

fn has_bytes(signature: &Signature) -> bool {
    signature.params.iter().any(|param| matches!(param, Param::Bytes(_)))
}

fn parts(params: &[Param]) -> Vec<Part> {
    let (mut integers, mut floats, mut stack) = (Vec::new(), Vec::new(), Vec::new());
    for (index, &param) in params.iter().enumerate() {
        let ty = param.ty();
        let (whole, is_float) = (Part::Whole(index, ty), ty.is_float() || has_lanes(ty));
        match param {
            Param::Bytes(size) => {
                let offsets = (0..size).step_by(WORD as usize);
                stack.extend(offsets.map(|offset| Part::Word { index, offset }));
            }
            Param::Scalar(Type::F80) => stack.push(whole),
            _ if is_float && floats.len() < FLOAT_REGISTERS => floats.push(whole),
            _ if !is_float && integers.len() < INTEGER_REGISTERS => integers.push(whole),
            _ => stack.push(whole),
        }
    }
    integers.resize(INTEGER_REGISTERS, Part::Padding);
    [integers, floats, stack].concat()
}

fn with_parts(signature: &Signature, parts: &[Part]) -> Arc<Signature> {
    let params = parts.iter().map(|part| Param::Scalar(part.ty())).collect();
    Arc::new(Signature { params, ..signature.clone() })
}

/// The address of a new slot that holds `size` bytes in whole words.
fn buffer(function: &mut Function, size: u32) -> Value {
    let size = u64::from(size).next_multiple_of(WORD.into());
    let slot = function.slots.push(SlotLayout { size, align: WORD });
    function.slot_address(slot)
}

fn add(function: &mut Function, block: Block, op: Op, ty: Type, args: &[Value]) -> Value {
    function.append(block, Inst::new(op, ty, args, Pos::NONE))
}

fn word_address(function: &mut Function, block: Block, buffer: Value, offset: u32) -> Value {
    let offset = function.constant(Type::I64, offset.into());
    add(function, block, Op::PtrAdd, Type::Ptr, &[buffer, offset])
}

/// Loads the words of a call's arguments, from copies so as not to read past an original.
fn send(function: &mut Function, block: Block, call: Value, signature: &Signature) {
    let mut args = function[call].args[1..].to_vec();
    let further = args[signature.params.len()..].iter().map(|&arg| Param::Scalar(function[arg].ty));
    let params: Vec<Param> = signature.params.iter().copied().chain(further).collect();
    for (arg, &param) in args.iter_mut().zip(&params) {
        if let Param::Bytes(size) = param {
            let copy = [buffer(function, size), *arg, function.constant(Type::I64, size.into())];
            add(function, block, Op::Copy, Type::Void, &copy);
            *arg = copy[0];
        }
    }
    let parts = parts(&params);
    function[call].detail = Detail::Signature(with_parts(signature, &parts));
    function[call].args.truncate(1);
    if signature.variadic {
        // LLVM must not see the callee, or it may fit the arguments to its parameters by position.
        let (cell, callee) = (buffer(function, WORD), function[call].args[0]);
        add(function, block, Op::VolatileStore, Type::Void, &[cell, callee]);
        function[call].args[0] = add(function, block, Op::VolatileLoad, Type::Ptr, &[cell]);
    }
    for part in parts {
        let arg = match part {
            Part::Whole(index, _) => args[index],
            Part::Padding => function.constant(Type::I64, 0),
            Part::Word { index, offset } => {
                let address = word_address(function, block, args[index], offset);
                add(function, block, Op::Load, Type::I64, &[address])
            }
        };
        function[call].args.push(arg);
    }
}

/// Gives `function` its new parameters, and gathers their words in slots.
fn receive(function: &mut Function) {
    let (params, old) = (function.signature.params.clone(), function.params().to_vec());
    let mut substitution = Substitution::default();
    for (&value, &param) in old.iter().zip(&params) {
        if let Param::Bytes(size) = param {
            substitution.replace(value, buffer(function, size));
        }
    }
    let entry = function.entry();
    let body = std::mem::take(&mut function.blocks[entry]);
    for part in parts(&params) {
        let new = function.add_param(part.ty());
        match part {
            Part::Whole(index, _) => substitution.replace(old[index], new),
            Part::Padding => {}
            Part::Word { index, offset } => {
                let address = word_address(function, entry, old[index], offset);
                add(function, entry, Op::Store, Type::Void, &[address, new]);
            }
        }
    }
    function.blocks[entry].extend(body);
    substitution.apply(function);
    function.retain_params(&vec![false; old.len()]);
}
