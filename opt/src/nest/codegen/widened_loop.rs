//! A loop of a head start that runs several trips of the root side by side.
//!
//! Vectorization, unroll-and-jam and plain unrolling are all this loop: with lanes, with copies
//! around inner loops, and with copies of a single body.

use mplc_ir::{Block, Op, Type, Value};

use crate::nest::codegen::expander::Expander;
use crate::nest::plan::reductions::Fold;
use crate::nest::{ClonedNest, ROOT, Uniformities, VersionedLoop};

impl VersionedLoop<'_> {
    /// Adds a loop that does `lanes * copies` trips at a time for as long as so many are left.
    /// `is_sure` says that they are at least once. Returns the new headers, the root's first.
    pub fn emit_widened_loop(
        &mut self,
        uniformities: &Uniformities,
        (lanes, copies): (usize, usize),
        is_sure: bool,
    ) -> Vec<Block> {
        let end = self.expander.round_down(&self.trips, (lanes * copies) as i64);
        let length = (&end - &self.done).as_constant();
        if length == Some(0) {
            return Vec::new();
        }
        let skip = (length.is_none() && !is_sure).then(|| {
            let (from, after) = (self.expander.current, self.expander.function.add_block());
            let ends = [&self.done, &end].map(|end| self.expander.value(end, Type::I64));
            let has_trips = self.expander.emit(Op::SLt, Type::I1, &ends);
            self.expander.guard(has_trips, after);
            (from, after, self.carried.clone())
        });
        let (nest, entry) = (self.nest, self.expander.current);
        let open = self.expander.open_loop(&self.done);
        let mut clone = ClonedNest::new(&mut self.expander, nest, uniformities, open.counter)
            .widened(lanes, copies);
        let phis: Vec<Value> = nest.carried(ROOT).collect();
        let begin = |(&phi, &first)| clone.begin_carrying(phi, first, entry, copies);
        let new_phis: Vec<Vec<Value>> = phis.iter().zip(&self.carried).map(begin).collect();
        clone.write();
        let go_on = |(&phi, new): (_, &Vec<_>)| clone.carry_on(phi, new, lanes * copies);
        let lasts: Vec<Vec<Value>> = phis.iter().zip(&new_phis).map(go_on).collect();
        let headers = std::iter::once(open.header).chain(clone.headers).collect();
        self.expander.close_loop(open, (lanes * copies) as i64, &end);
        for ((phi, value), last) in phis.iter().zip(&mut self.carried).zip(lasts) {
            *value = uniformities
                .folds
                .get(phi)
                .map_or(last[0], |&f| self.expander.gather(f, *value, &last));
        }
        if let Some((from, after, before)) = skip {
            let ran = self.expander.current;
            self.expander.jump(after);
            self.expander.current = after;
            for (value, before) in self.carried.iter_mut().zip(before) {
                let ty = self.expander.function[before].ty;
                *value = self.expander.phi(ty, [(from, before), (ran, *value)]);
            }
        }
        self.done = end;
        headers
    }
}

impl ClonedNest<'_, '_> {
    /// Makes the new header's phis for a carried value: a vector for each copy of a reduction, or
    /// else one scalar.
    fn begin_carrying(
        &mut self,
        phi: Value,
        first: Value,
        entry: Block,
        copies: usize,
    ) -> Vec<Value> {
        let (header, ty) = (self.expander.current, self.nest.inst(phi).ty);
        let (count, first) = self.uniformities.folds.get(&phi).map_or((1, first), |fold| {
            let start =
                fold.identity().map_or(first, |bits| self.expander.function.constant(ty, bits));
            self.expander.current = entry;
            (copies, self.expander.splat(start, self.vector_type(ty)))
        });
        self.expander.current = header;
        let make = |copy| {
            let new = self.expander.phi(self.expander.function[first].ty, [(entry, first)]);
            self.made.insert((phi, copy), new);
            new
        };
        (0..count).map(make).collect()
    }

    /// Gives those phis their operands from the latch, and returns these.
    fn carry_on(&mut self, phi: Value, new_phis: &[Value], trips: usize) -> Vec<Value> {
        let hand_on = |(copy, &new): (usize, &Value)| {
            let next = match self.expander.function[new].ty {
                ty if ty.is_vector() => self.vector_as(self.nest.operands_of_phi(phi)[1], copy, ty),
                _ => self.made[&(phi, trips)],
            };
            self.expander.function[new].add_incoming(self.expander.current, next);
            next
        };
        new_phis.iter().enumerate().map(hand_on).collect()
    }
}

impl Expander<'_> {
    /// Folds every lane of the vectors into `first`.
    fn gather(&mut self, fold: Fold, first: Value, vectors: &[Value]) -> Value {
        let all = vectors[1..].iter().fold(vectors[0], |all, &next| self.fold(fold, all, next));
        (0..self.function[all].ty.lanes() as usize).fold(first, |sum, lane| {
            let lane = self.extract(all, lane, self.function[first].ty);
            self.fold(fold, sum, lane)
        })
    }

    fn fold(&mut self, fold: Fold, a: Value, b: Value) -> Value {
        let ty = self.function[a].ty;
        let (order, sides) = match fold {
            Fold::By(op) => return self.emit(op, ty, &[a, b]),
            Fold::Least(order) => (order, [a, b]),
            Fold::Greatest(order) => (order, [b, a]),
        };
        let keeps_first = self.emit(order, ty.comparison_type(), &sides);
        self.emit(if ty.is_vector() { Op::Blend } else { Op::Select }, ty, &[keeps_first, a, b])
    }
}
