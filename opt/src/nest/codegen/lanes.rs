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

use crate::analysis::Polynomial;
use crate::nest::codegen::expander::Expander;
use crate::nest::{ClonedNest, ROOT, Reference, Uniformity};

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

    /// Emits one vector load or store for a copy's consecutive items. They are reversed if addresses
    /// and lanes run in opposite directions.
    fn write_access(&mut self, value: Value, copy: usize) -> Value {
        let Inst { op, ty, ref args, .. } = *self.nest.inst(value);
        let own = self.nest.reference(value).expect("a load or a store is a reference");
        match self.nest.partner(own) {
            Some(partner) if own.is_store => return self.write_group(own, partner, copy),
            _ if own.skips_items_in(ROOT) => return self.write_skipping_load(own, copy),
            _ => {}
        }
        let falls = own.is_reversed_in(ROOT);
        let address =
            self.scalar(args[0], copy * self.lanes + if falls { self.lanes - 1 } else { 0 });
        let is_reversed = falls != self.uniformities.is_mirrored;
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

    /// Loads every other item from two vectors. They overlap by one item, so that nothing beyond the
    /// last is read.
    fn write_skipping_load(&mut self, load: &Reference, copy: usize) -> Value {
        let (ty, mut picked) = (self.vector_type(load.ty), Vec::new());
        for half in 0..2 {
            let address = self.item_address(load, copy, half * (self.lanes - 1));
            let (items, lanes) = match self.pairs_of(load.ty) {
                Some(pairs) => {
                    (self.load_halves(address, pairs, half), (0..self.lanes / 2).step_by(1))
                }
                None => {
                    (self.expander.emit(Op::Load, ty, &[address]), (half..self.lanes).step_by(2))
                }
            };
            picked.extend(lanes.map(|lane| self.expander.extract(items, lane, load.ty)));
        }
        self.expander.emit(Op::Pack, ty, &picked)
    }

    /// The vector whose lanes each hold two narrow items. No shuffle takes those apart.
    fn pairs_of(&self, item: Type) -> Option<Type> {
        let pair =
            [(Type::I8, Type::I16), (Type::I16, Type::I32)].into_iter().find(|it| it.0 == item)?.1;
        pair.vector(self.lanes as u32 / 2).filter(|pairs| pairs.is_vector())
    }

    /// Loads a vector of pairs, and keeps the first or the second half of each.
    fn load_halves(&mut self, address: Value, pairs: Type, half: usize) -> Value {
        let item = if pairs.lane() == Type::I16 { Type::I8 } else { Type::I16 };
        let items = self.expander.emit(Op::Load, pairs, &[address]);
        let count = self.expander.function.constant(pairs, half as u64 * u64::from(item.bits()));
        let items = self.expander.emit(Op::LShr, pairs, &[items, count]);
        self.expander.emit(Op::Trunc, item.vector(pairs.lanes()).expect("it is narrower"), &[items])
    }

    /// Emits both stores of an interleave group in the place of the second.
    fn write_group(&mut self, store: &Reference, partner: &Reference, copy: usize) -> Value {
        let own = self.vector(self.nest.inst(store.value).args[1], copy);
        let Some(&other) = self.made.get(&(partner.value, copy)) else { return own };
        let offset = |it: &Reference| it.address.as_ref().map(Polynomial::offset);
        let is_lower =
            offset(store).zip(offset(partner)).is_some_and(|(a, b)| a.wrapping_sub(b) < 0);
        let (lower, sources) =
            if is_lower { (store, [own, other]) } else { (partner, [other, own]) };
        for first in [0, self.lanes] {
            let item =
                |index: usize| self.expander.extract(sources[index % 2], index / 2, store.ty);
            let items: Vec<Value> = (first..first + self.lanes).map(item).collect();
            let items = self.expander.emit(Op::Pack, self.vector_type(store.ty), &items);
            let address = self.item_address(lower, copy, first);
            self.expander.emit(Op::Store, Type::Void, &[address, items]);
        }
        own
    }

    /// The address so many items after the one that a copy reaches first.
    fn item_address(&mut self, reference: &Reference, copy: usize, items: usize) -> Value {
        let first = self.scalar(self.nest.inst(reference.value).args[0], copy * self.lanes);
        let offset =
            self.expander.function.constant(Type::I64, items as u64 * reference.ty.bytes());
        self.expander.emit(Op::PtrAdd, Type::Ptr, &[first, offset])
    }

    /// The lane that holds an iteration. It also gives the iteration, within its copy, of a lane.
    fn lane_of(&self, iteration: usize) -> usize {
        let offset = iteration % self.lanes;
        if self.uniformities.is_mirrored { self.lanes - 1 - offset } else { offset }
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
        let iterations: Vec<usize> =
            (0..self.lanes).map(|lane| copy * self.lanes + self.lane_of(lane)).collect();
        let vector = if self.uniformities.of(value) == Some(Uniformity::Vector) {
            self.expander.resize(self.made[&(value, copy)], ty)
        } else if !varies {
            let scalar = self.scalar(value, 0);
            self.expander.splat(scalar, ty)
        } else if let Some(stride) = stride {
            // An induction variable: its first value in every lane, plus a multiple of the stride.
            let step = |iteration: usize| stride.wrapping_mul(iteration as i64) as u64;
            let steps = iterations.into_iter().map(step);
            let steps: Vec<_> =
                steps.map(|bits| self.expander.function.constant(ty.lane(), bits)).collect();
            let start = self.scalar(value, 0);
            let sides = [self.expander.splat(start, ty), self.expander.emit(Op::Pack, ty, &steps)];
            self.expander.emit(Op::Add, ty, &sides)
        } else {
            let lane = |iteration| {
                let scalar = self.scalar(value, iteration);
                self.expander.resize(scalar, ty.lane())
            };
            let lanes: Vec<Value> = iterations.into_iter().map(lane).collect();
            self.expander.emit(Op::Pack, ty, &lanes)
        };
        self.converted.insert(key, vector);
        vector
    }

    /// Extracts one iteration's scalar from a vectorized value.
    pub(in crate::nest) fn lane(&mut self, value: Value, iteration: usize) -> Value {
        let (ty, vector) = (self.nest.inst(value).ty, self.made[&(value, iteration / self.lanes)]);
        let key = (value, iteration, ty, self.expander.current);
        let lane = self.lane_of(iteration);
        let make = || self.expander.extract(vector, lane, ty);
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
