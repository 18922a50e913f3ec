//! How LLVM passes values under System V, in terms of the IR's signatures.
//!
//! Clang has already classified C's structs. What is left is to widen narrow integers, to put
//! vectors in `xmm` registers, to keep an `i128` in one piece, and to align what goes on the stack.
//! A caller and a callee work out the same [`Convention`] from the same types.

use std::sync::Arc;

use mplc_ir::{Op, Param, Signature, Type, Value};

use super::{Int, Lowering, Parts, one};
use crate::llvm::syntax::{ParamAttributes, Ty};

const INTEGER_REGISTERS: usize = 6;
const FLOAT_REGISTERS: usize = 8;

/// The type of a parameter, an argument or a result, with its attributes.
#[derive(Clone, Copy)]
pub struct Argument<'a> {
    pub ty: Ty<'a>,
    pub attributes: ParamAttributes<'a>,
}

impl Argument<'_> {
    /// The IR types that carry one scalar or vector of this argument, and how many of them.
    fn carriers(&self, leaf: Ty) -> (Type, usize) {
        match leaf {
            Ty::Int(..32) if self.attributes.extension.is_some() => (Type::I32, 1),
            Ty::Vector(_) if leaf.lanes() > 1 => match leaf.bits() {
                ..=64 => (Type::F64, 1),
                bits => (Type::I64x2, bits.div_ceil(128) as usize),
            },
            _ => (leaf.lane().part_type(), leaf.part_count()),
        }
    }

    fn carrier_types(&self) -> Vec<Type> {
        let mut types = Vec::new();
        self.ty.for_each_leaf(0, &mut |leaf, _| {
            let (ty, count) = self.carriers(leaf);
            types.extend(std::iter::repeat_n(ty, count));
        });
        types
    }

    /// The alignment of its copy on the stack.
    pub fn stack_alignment(&self) -> u64 {
        let copied = self.attributes.by_value;
        copied.map_or(self.ty.align(), |ty| self.attributes.align.unwrap_or(ty.align())).max(8)
    }
}

/// Where one argument lies among the IR's parameters.
#[derive(Clone, Copy)]
struct Passing {
    /// A parameter of unused bytes comes first.
    is_padded: bool,
    /// It is a value that has to go through memory.
    is_spilled: bool,
    count: usize,
}

pub struct Convention<'a> {
    pub signature: Arc<Signature>,
    pub arguments: Vec<Argument<'a>>,
    pub result: Argument<'a>,
    passings: Vec<Passing>,
    /// The result has too many parts for registers, so a first parameter says where it goes.
    has_hidden_result: bool,
}

/// The registers and the stack that the parameters so far have taken.
#[derive(Default)]
struct Assignment {
    params: Vec<Param>,
    integers: usize,
    floats: usize,
    stack: u64,
}

impl Assignment {
    fn add_scalar(&mut self, ty: Type) {
        self.params.push(Param::Scalar(ty));
        if (ty.is_float() || ty == Type::I64x2) && self.floats < FLOAT_REGISTERS {
            self.floats += 1;
        } else if (ty.is_int() || ty == Type::Ptr) && self.integers < INTEGER_REGISTERS {
            self.integers += 1;
        } else {
            let size = ty.bytes().max(8);
            self.stack = self.stack.next_multiple_of(size) + size;
        }
    }

    fn add_bytes(&mut self, size: u64) {
        self.params.push(Param::Bytes(size.try_into().unwrap_or(u32::MAX)));
        self.stack += size.next_multiple_of(8);
    }

    fn add(&mut self, argument: &Argument) -> Passing {
        let is_spilled =
            matches!(argument.ty, Ty::Int(128)) && self.integers + 2 > INTEGER_REGISTERS;
        let Some(copied) = argument.attributes.by_value.or(is_spilled.then_some(argument.ty))
        else {
            let types = argument.carrier_types();
            types.iter().for_each(|&ty| self.add_scalar(ty));
            return Passing { is_padded: false, is_spilled, count: types.len() };
        };
        let padding = self.stack.next_multiple_of(argument.stack_alignment()) - self.stack;
        if padding > 0 {
            self.add_bytes(padding);
        }
        self.add_bytes(copied.size());
        Passing { is_padded: padding > 0, is_spilled, count: 1 }
    }
}

impl<'a> Convention<'a> {
    /// A variadic function has only so many `fixed` arguments.
    pub fn new(
        mut result: Argument<'a>,
        arguments: Vec<Argument<'a>>,
        fixed: Option<usize>,
    ) -> Self {
        // Whatever the attribute says, on x86-64 Linux it is the caller who extends such a result.
        if matches!(result.ty, Ty::Int(1 | 8 | 16)) {
            result.attributes.extension = None;
        }
        let mut results = result.carrier_types();
        let has_hidden_result = results.len() > Signature::MAX_RESULTS
            || results.iter().filter(|&&ty| ty == Type::F80).count() > 2;
        let mut assignment = Assignment::default();
        if has_hidden_result {
            assignment.add_scalar(Type::Ptr);
            results.clear();
        }
        let mut fixed_params = assignment.params.len();
        let mut passings = Vec::with_capacity(arguments.len());
        for (index, argument) in arguments.iter().enumerate() {
            let passing = assignment.add(argument);
            // Only a signature can say that bytes are passed, so it reaches to the last such.
            let is_copied = passing.is_spilled || argument.attributes.by_value.is_some();
            if is_copied || fixed.is_none_or(|fixed| index < fixed) {
                fixed_params = assignment.params.len();
            }
            passings.push(passing);
        }
        // The psABI has a function hand back the address that it wrote its result to.
        let has_result_address = arguments.iter().any(|it| it.attributes.is_result_address);
        if results.is_empty() && (has_hidden_result || has_result_address) {
            results.push(Type::Ptr);
        }
        assignment.params.truncate(fixed_params);
        let signature = Signature { params: assignment.params, results, variadic: fixed.is_some() };
        Self { signature: signature.into(), arguments, result, passings, has_hidden_result }
    }

    /// Whether the IR's function touches memory that LLVM's knows nothing of, or gets addresses
    /// that no longer look like pointers.
    pub fn changes_memory_effects(&self) -> bool {
        self.has_hidden_result
            || self.passings.iter().any(|it| it.is_spilled)
            || self.has_leaf(|leaf| matches!((leaf, leaf.lane()), (Ty::Vector(_), Ty::Ptr)))
    }

    /// Whether it passes a vector that fills more than an `xmm` register.
    pub fn has_long_vector(&self) -> bool {
        self.has_leaf(|leaf| matches!(leaf, Ty::Vector(_)) && leaf.bits() > 128)
    }

    fn has_leaf(&self, is_wanted: impl Fn(Ty) -> bool) -> bool {
        let mut found = false;
        for argument in self.arguments.iter().chain([&self.result]) {
            argument.ty.for_each_leaf(0, &mut |leaf, _| found |= is_wanted(leaf));
        }
        found
    }
}

impl Lowering<'_> {
    fn wrap(&mut self, argument: &Argument, mut parts: &[Value]) -> Parts {
        let mut carriers = Parts::new();
        argument.ty.for_each_leaf(0, &mut |leaf, _| {
            let own;
            (own, parts) = parts.split_at(leaf.part_count());
            match (leaf, argument.carriers(leaf), argument.attributes.extension) {
                (Ty::Int(bits @ ..32), _, Some(extension)) => {
                    carriers.extend(self.resize(extension, &Int::new(bits, own), 32).words);
                }
                (Ty::Vector(_), (carrier, count), _) if leaf.lanes() > 1 => {
                    let fields = self.fields_of(leaf, own);
                    let per_carrier = carrier.lanes() as usize;
                    let words = self.value_of(Ty::Int((64 * per_carrier * count) as u32), &fields);
                    let op = if carrier.is_vector() { Op::Pack } else { Op::Bitcast };
                    carriers.extend(words.chunks(per_carrier).map(|it| self.emit(op, carrier, it)));
                }
                _ => carriers.extend_from_slice(own),
            }
        });
        carriers
    }

    fn unwrap(&mut self, argument: &Argument, mut carriers: &[Value]) -> Parts {
        let mut parts = Parts::new();
        argument.ty.for_each_leaf(0, &mut |leaf, _| {
            let own;
            (own, carriers) = carriers.split_at(argument.carriers(leaf).1);
            match leaf {
                Ty::Int(bits) => {
                    let mut words = Parts::from_slice(own);
                    words[0] = self.resize_word(Op::ZExt, words[0], leaf.part_type());
                    parts.extend(self.cut(bits, words).words);
                }
                Ty::Vector(_) if leaf.lanes() > 1 => {
                    let mut fields = Vec::new();
                    for &carrier in own {
                        match self.ty(carrier) {
                            Type::F64 => fields = self.fields_of(Ty::Float(Type::F64), own),
                            _ => fields.extend(self.unpack(carrier).map(|word| (word, 64))),
                        }
                    }
                    parts.extend(self.value_of(leaf, &fields));
                }
                _ => parts.extend_from_slice(own),
            }
        });
        parts
    }

    pub fn call(&mut self, callee: Value, convention: &Convention, values: &[Parts]) -> Parts {
        let result = convention.result.ty;
        let hidden = convention.has_hidden_result.then(|| self.slot(result.size(), result.align()));
        let mut args: Vec<Value> = hidden.into_iter().collect();
        for (index, (argument, parts)) in convention.arguments.iter().zip(values).enumerate() {
            let passing = convention.passings[index];
            if passing.is_padded {
                args.push(self.slot(argument.stack_alignment(), 8));
            }
            if passing.is_spilled {
                let copy = self.slot(argument.ty.size(), argument.ty.align());
                self.store(Op::Store, argument.ty, parts, copy);
                args.push(copy);
            } else {
                args.extend(self.wrap(argument, parts));
            }
        }
        let results = self.builder.call(callee, &convention.signature, &args);
        match hidden {
            Some(address) => self.load(Op::Load, result, address),
            None => self.unwrap(&convention.result, &results),
        }
    }

    /// The value of each parameter of the function.
    pub fn parameters(&mut self, convention: &Convention) -> Vec<Parts> {
        let params = self.builder.function.params().to_vec();
        let mut rest = &params[usize::from(convention.has_hidden_result)..];
        let parameter = |(argument, passing): (&Argument, &Passing)| {
            let own;
            (own, rest) = rest[usize::from(passing.is_padded)..].split_at(passing.count);
            match argument.attributes.by_value {
                // Our own callers align the stack to 16 only.
                Some(ty) if argument.stack_alignment() > 16 => {
                    let copy = self.slot(ty.size(), argument.stack_alignment());
                    let size = self.constant(Type::I64, ty.size());
                    self.emit(Op::Copy, Type::Void, &[copy, own[0], size]);
                    one(copy)
                }
                _ if passing.is_spilled => self.load(Op::Load, argument.ty, own[0]),
                _ => self.unwrap(argument, own),
            }
        };
        convention.arguments.iter().zip(&convention.passings).map(parameter).collect()
    }

    /// `result_address` is the parameter that is marked `sret`, if one is.
    pub fn ret(&mut self, convention: &Convention, parts: &[Value], result_address: Option<Value>) {
        let results = if convention.has_hidden_result {
            let address = self.builder.function.params()[0];
            self.store(Op::Store, convention.result.ty, parts, address);
            one(address)
        } else if parts.is_empty() {
            result_address.into_iter().collect()
        } else {
            self.wrap(&convention.result, parts)
        };
        self.builder.ret(&results);
    }
}
