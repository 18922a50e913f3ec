//! A loop of a head start that runs several trips of the root side by side.
//!
//! Vectorization, unroll-and-jam and plain unrolling are all this loop: with lanes, with copies
//! around inner loops, and with copies of a single body.

use mplc_ir::{Block, Op, Type, Value};

use crate::nest::codegen::expander::Writer;
use crate::nest::plan::reductions::Fold;
use crate::nest::{HeadStart, ROOT, Replica, Shapes};

impl HeadStart<'_> {
    /// Adds a loop that does `lanes * copies` trips at a time for as long as so many are left.
    /// `is_sure` says that they are at least once. Returns the new headers, the root's first.
    pub fn run_in_lockstep(
        &mut self,
        shapes: &Shapes,
        (lanes, copies): (usize, usize),
        is_sure: bool,
    ) -> Vec<Block> {
        let end = self.writer.round_down(&self.trips, (lanes * copies) as i64);
        let length = (&end - &self.done).as_constant();
        if length == Some(0) {
            return Vec::new();
        }
        let skip = (length.is_none() && !is_sure).then(|| {
            let (from, after) = (self.writer.current, self.writer.function.add_block());
            let ends = [&self.done, &end].map(|end| self.writer.value(end, Type::I64));
            let has_trips = self.writer.emit(Op::SLt, Type::I1, &ends);
            self.writer.guard(has_trips, after);
            (from, after, self.carried.clone())
        });
        let (nest, entry) = (self.nest, self.writer.current);
        let open = self.writer.open_loop(&self.done);
        let mut replica =
            Replica::new(&mut self.writer, nest, shapes, open.counter).widened(lanes, copies);
        let phis: Vec<Value> = nest.carried(ROOT).collect();
        let begin = |(&phi, &first)| replica.begin_carrying(phi, first, entry, copies);
        let new_phis: Vec<Vec<Value>> = phis.iter().zip(&self.carried).map(begin).collect();
        replica.write();
        let go_on = |(&phi, new): (_, &Vec<_>)| replica.carry_on(phi, new, lanes * copies);
        let lasts: Vec<Vec<Value>> = phis.iter().zip(&new_phis).map(go_on).collect();
        let headers = std::iter::once(open.header).chain(replica.headers).collect();
        self.writer.close_loop(open, (lanes * copies) as i64, &end);
        for ((phi, value), last) in phis.iter().zip(&mut self.carried).zip(lasts) {
            *value =
                shapes.folds.get(phi).map_or(last[0], |&f| self.writer.gather(f, *value, &last));
        }
        if let Some((from, after, before)) = skip {
            let ran = self.writer.current;
            self.writer.jump(after);
            self.writer.current = after;
            for (value, before) in self.carried.iter_mut().zip(before) {
                let ty = self.writer.function[before].ty;
                *value = self.writer.phi(ty, [(from, before), (ran, *value)]);
            }
        }
        self.done = end;
        headers
    }
}

impl Replica<'_, '_> {
    /// Makes the new header's phis for a carried value: a vector for each copy of a reduction, or
    /// else one scalar.
    fn begin_carrying(
        &mut self,
        phi: Value,
        first: Value,
        entry: Block,
        copies: usize,
    ) -> Vec<Value> {
        let (header, ty) = (self.writer.current, self.nest.inst(phi).ty);
        let (count, first) = self.shapes.folds.get(&phi).map_or((1, first), |fold| {
            let start =
                fold.identity().map_or(first, |bits| self.writer.function.constant(ty, bits));
            self.writer.current = entry;
            (copies, self.writer.splat(start, self.vector_type(ty)))
        });
        self.writer.current = header;
        let make = |copy| {
            let new = self.writer.phi(self.writer.function[first].ty, [(entry, first)]);
            self.made.insert((phi, copy), new);
            new
        };
        (0..count).map(make).collect()
    }

    /// Gives those phis their operands from the latch, and returns these.
    fn carry_on(&mut self, phi: Value, new_phis: &[Value], trips: usize) -> Vec<Value> {
        let hand_on = |(copy, &new): (usize, &Value)| {
            let next = match self.writer.function[new].ty {
                ty if ty.is_vector() => self.vector_as(self.nest.operands_of_phi(phi)[1], copy, ty),
                _ => self.made[&(phi, trips)],
            };
            self.writer.function[new].add_incoming(self.writer.current, next);
            next
        };
        new_phis.iter().enumerate().map(hand_on).collect()
    }
}

impl Writer<'_> {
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
