//! Type legalization: operations on LLVM's values, as code on the IR's scalars.
//!
//! An integer of an odd width such as `i24` sits in the next larger type with zeros above it. One
//! of more than 64 bits is a list of words, the lowest first. Vectors and aggregates are lists of
//! their members. Nothing here reads text or can fail: the caller has checked the types.

mod abi;
mod bit_counts;
mod bits;
mod convert;
mod float;
mod integer;
mod memory;
mod overflow;
mod wide;

pub use abi::{Argument, Convention};
pub use convert::mode_name;
pub use integer::{Int, Predicate};
use mplc_ir::runtime::Intrinsic;
use mplc_ir::{Builder, Detail, Effect, Inst, Op, Signature, Type, Value, arithmetic};
use smallvec::SmallVec;

use super::module::Symbols;
use super::syntax::Ty;

/// The IR values that make up one LLVM value.
pub type Parts = SmallVec<[Value; 4]>;

/// Appends code to one function.
pub struct Lowering<'m> {
    pub builder: Builder,
    pub symbols: &'m mut Symbols,
}

impl Lowering<'_> {
    pub fn ty(&self, value: Value) -> Type {
        self.builder.function[value].ty
    }

    pub fn constant(&mut self, ty: Type, bits: u64) -> Value {
        self.builder.function.constant(ty, bits)
    }

    pub fn as_constant(&self, value: Value) -> Option<u64> {
        self.builder.function.as_constant(value)
    }

    /// Appends an instruction. Pure work on constants is done at once, so that constant
    /// expressions, and the many constant parts of wide values, leave no code.
    pub fn emit(&mut self, op: Op, ty: Type, args: &[Value]) -> Value {
        let known = |&arg: &Value| self.as_constant(arg);
        if op.effect() == Effect::Pure
            && args.iter().all(|arg| known(arg).is_some())
            && let known = args.iter().filter_map(known).collect::<SmallVec<[u64; 3]>>()
            && let Some(bits) = arithmetic::evaluate(op, self.ty(args[0]), ty, &known)
        {
            return self.constant(ty, bits);
        }
        self.builder.emit(op, ty, args)
    }

    pub fn unary(&mut self, op: Op, a: Value) -> Value {
        self.emit(op, self.ty(a), &[a])
    }

    pub fn binary(&mut self, op: Op, a: Value, b: Value) -> Value {
        self.emit(op, if op.is_comparison() { Type::I1 } else { self.ty(a) }, &[a, b])
    }

    pub fn with_constant(&mut self, op: Op, a: Value, bits: u64) -> Value {
        let b = self.constant(self.ty(a), bits);
        self.binary(op, a, b)
    }

    /// `a` if the condition holds, else `b`.
    pub fn select(&mut self, condition: Value, a: Value, b: Value) -> Value {
        if let Some(holds) = self.as_constant(condition) {
            return if holds != 0 { a } else { b };
        }
        if self.ty(a) != Type::F80 {
            return self.emit(Op::Select, self.ty(a), &[condition, a, b]);
        }
        let (a, b) = (self.unpack(a), self.unpack(b));
        let lanes = self.select_parts(condition, &a, &b);
        self.emit(Op::Pack, Type::F80, &lanes)
    }

    pub fn select_parts(&mut self, condition: Value, a: &[Value], b: &[Value]) -> Parts {
        a.iter().zip(b).map(|(&a, &b)| self.select(condition, a, b)).collect()
    }

    /// The two lanes of an `f80` or an `i64x2`.
    fn unpack(&mut self, pair: Value) -> [Value; 2] {
        [0, 1].map(|lane| {
            let Builder { function, block, pos } = &mut self.builder;
            let extract = Inst::new(Op::Extract, Type::I64, &[pair], *pos);
            function.append(*block, extract.with(Detail::Index(lane)))
        })
    }

    /// The value with all bits clear, which also stands for `undef` and `poison`.
    pub fn zero(&mut self, ty: Ty) -> Parts {
        let mut parts = Parts::new();
        ty.for_each_part(|part| parts.push(self.constant(part, 0)));
        parts
    }

    /// The scalar of type `ty` with these bits.
    pub fn literal(&mut self, ty: Ty, words: &[u64]) -> Parts {
        let part = ty.part_type();
        let lanes: Parts = words.iter().map(|&word| self.constant(part.lane(), word)).collect();
        if part == Type::F80 { one(self.emit(Op::Pack, part, &lanes)) } else { lanes }
    }

    pub fn call_intrinsic(&mut self, intrinsic: Intrinsic, args: &[Value]) -> Parts {
        let (symbol, signature) = self.symbols.intrinsic(intrinsic);
        let callee = self.builder.function.symbol_address(symbol);
        self.builder.call(callee, &signature, args)
    }

    /// Calls a function of the C library, or of the compiler's own run-time library.
    pub fn call_library(&mut self, name: &str, args: &[Value], results: &[Type]) -> Parts {
        let signature = Signature::new(args.iter().map(|&it| self.ty(it)), results.iter().copied());
        let signature = signature.into();
        let symbol = self.symbols.library_function(name, &signature);
        let callee = self.builder.function.symbol_address(symbol);
        self.builder.call(callee, &signature, args)
    }
}

/// A value of one part.
pub fn one(value: Value) -> Parts {
    Parts::from_slice(&[value])
}
