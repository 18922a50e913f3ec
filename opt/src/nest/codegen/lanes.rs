//! Widening: emits the vector instructions of a [`ClonedNest`], and converts between vectors and
//! scalars.
//!
//! ```text
//! x = load a[i]; c = x < 0; y = select c, 0, x
//! x = load a[i..i+4]; mask = x < splat(0); y = blend mask, splat(0), x
//! ```
//!
//! A condition becomes a mask whose lanes are as wide as the values compared. The mask is extended
//! or truncated where it is used at another width.

use std::cmp::Ordering;

use mplc_ir::{Detail, Inst, Op, Type, Value};

use crate::nest::codegen::expander::Expander;
use crate::nest::{ClonedNest, ROOT, Uniformity};

impl ClonedNest<'_, '_> {
    /// The vector type for a scalar type. A mask whose operands do not decide its width gets `i32`
    /// lanes, or narrower ones if those would not fit in a register.
    pub(in crate::nest) fn vector_type(&self, ty: Type) -> Type {
        let choices = if ty == Type::I1 { &[Type::I32, Type::I16, Type::I8][..] } else { &[ty] };
        let vector = choices.iter().find_map(|ty| ty.vector(self.lanes as u32));
        vector.expect("the widest value decides the number of lanes")
    }

    /// Emits the vector version of an instruction for one copy.
    pub(in crate::nest) fn write_vector(&mut self, value: Value, copy: usize) {
        let Inst { op, ty, ref args, .. } = *self.nest.inst(value);
        let from = self.expander.function[args[0]].ty;
        let new = match op {
            Op::Load | Op::Store => self.write_access(value, copy),
            Op::Select => {
                let yes = self.vector(args[1], copy);
                let ty = self.expander.function[yes].ty;
                let no = self.vector_as(args[2], copy, ty);
                let mask = self.vector_as(args[0], copy, ty.lane_mask_type());
                self.expander.emit(Op::Blend, ty, &[mask, yes, no])
            }
            Op::Trunc if ty == Type::I1 => {
                let (items, ty) = (self.vector(args[0], copy), self.vector_type(from));
                let one = self.expander.function.constant(ty, 1);
                let bits = self.expander.emit(Op::And, ty, &[items, one]);
                self.expander.emit(Op::Eq, ty, &[bits, one])
            }
            Op::ZExt | Op::SExt if from == Type::I1 => {
                let ty = self.vector_type(ty);
                let mask = self.vector_as(args[0], copy, ty);
                if op == Op::SExt { mask } else { self.expander.emit(Op::Neg, ty, &[mask]) }
            }
            _ => {
                let first = self.vector(args[0], copy);
                let own = self.expander.function[first].ty;
                let operands: Vec<_> = args.iter().map(|&a| self.vector_as(a, copy, own)).collect();
                let ty = if ty == Type::I1 { own.lane_mask_type() } else { self.vector_type(ty) };
                self.expander.emit(op, ty, &operands)
            }
        };
        self.made.insert((value, copy), new);
    }

    /// Emits one vector load or store for a copy's consecutive items, reversed if addresses fall.
    fn write_access(&mut self, value: Value, copy: usize) -> Value {
        let Inst { op, ty, ref args, .. } = *self.nest.inst(value);
        let is_reversed = self.nest.reference(value).is_some_and(|own| own.is_reversed_in(ROOT));
        let lowest = copy * self.lanes + if is_reversed { self.lanes - 1 } else { 0 };
        let address = self.scalar(args[0], lowest);
        let in_order = |expander: &mut Expander, items| {
            if is_reversed { expander.reverse(items) } else { items }
        };
        if op == Op::Load {
            let items = self.expander.emit(op, self.vector_type(ty), &[address]);
            return in_order(self.expander, items);
        }
        let items = self.vector(args[1], copy);
        let items = in_order(self.expander, items);
        self.expander.emit(op, ty, &[address, items])
    }

    /// The vector value of an operand in one copy.
    fn vector(&mut self, value: Value, copy: usize) -> Value {
        match self.uniformities.of(value) {
            Some(Uniformity::Vector) => self.made[&(value, copy)],
            _ => self.vector_as(value, copy, self.vector_type(self.expander.function[value].ty)),
        }
    }

    /// Like [`Self::vector`], but of type `ty`. Only a mask has more than one possible type.
    pub(in crate::nest) fn vector_as(&mut self, value: Value, copy: usize, ty: Type) -> Value {
        let varies = self.uniformities.varies(self.nest, value);
        let key = (value, if varies { copy } else { 0 }, ty, self.expander.current);
        if let Some(&vector) = self.converted.get(&key) {
            return vector;
        }
        let stride = self.nest.affine(value).and_then(|expr| expr.stride(ROOT).as_constant());
        let first = copy * self.lanes;
        let vector = if self.uniformities.of(value) == Some(Uniformity::Vector) {
            self.expander.resize(self.made[&(value, copy)], ty)
        } else if !varies {
            let scalar = self.scalar(value, 0);
            self.expander.splat(scalar, ty)
        } else if let Some(stride) = stride {
            // An induction variable: its first value in every lane, plus a multiple of the stride.
            let step = |iteration: usize| stride.wrapping_mul(iteration as i64) as u64;
            let steps = (first..first + self.lanes).map(step);
            let steps: Vec<_> =
                steps.map(|bits| self.expander.function.constant(ty.lane(), bits)).collect();
            let start = self.scalar(value, 0);
            let sides = [self.expander.splat(start, ty), self.expander.emit(Op::Pack, ty, &steps)];
            self.expander.emit(Op::Add, ty, &sides)
        } else {
            let iterations = first..first + self.lanes;
            let lane = |iteration| {
                let scalar = self.scalar(value, iteration);
                self.expander.resize(scalar, ty.lane())
            };
            let lanes: Vec<Value> = iterations.map(lane).collect();
            self.expander.emit(Op::Pack, ty, &lanes)
        };
        self.converted.insert(key, vector);
        vector
    }

    /// Extracts one iteration's scalar from a vectorized value.
    pub(in crate::nest) fn lane(&mut self, value: Value, iteration: usize) -> Value {
        let (ty, vector) = (self.nest.inst(value).ty, self.made[&(value, iteration / self.lanes)]);
        let key = (value, iteration, ty, self.expander.current);
        let make = || self.expander.extract(vector, iteration % self.lanes, ty);
        *self.converted.entry(key).or_insert_with(make)
    }
}

impl Expander<'_> {
    /// Extends or truncates a condition or a mask to `ty`. Any other value has that width already.
    pub(in crate::nest) fn resize(&mut self, value: Value, ty: Type) -> Value {
        match self.function[value].ty.bits().cmp(&ty.bits()) {
            Ordering::Less => self.emit(Op::SExt, ty, &[value]),
            Ordering::Equal => value,
            Ordering::Greater => self.emit(Op::Trunc, ty, &[value]),
        }
    }

    pub(in crate::nest) fn splat(&mut self, scalar: Value, ty: Type) -> Value {
        if let Some(bits) = self.function.as_constant(scalar) {
            let bits = self.function[scalar].ty.signed(bits);
            return self.function.constant(ty, bits as u64);
        }
        let lane = self.resize(scalar, ty.lane());
        self.emit(Op::Splat, ty, &[lane])
    }

    fn reverse(&mut self, vector: Value) -> Value {
        let ty = self.function[vector].ty;
        let lanes =
            (0..ty.lanes() as usize).rev().map(|lane| self.extract(vector, lane, ty.lane()));
        let lanes: Vec<Value> = lanes.collect();
        self.emit(Op::Pack, ty, &lanes)
    }

    /// One lane, as a scalar of type `ty`.
    pub(in crate::nest) fn extract(&mut self, vector: Value, lane: usize, ty: Type) -> Value {
        let inst = Inst::new(Op::Extract, self.function[vector].ty.lane(), &[vector], self.pos);
        let lane = self.place(self.current, inst.with(Detail::Index(lane)));
        self.resize(lane, ty)
    }
}
