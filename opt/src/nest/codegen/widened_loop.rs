//! The widened loop: each of its iterations runs `lanes * copies` iterations of the root.
//!
//! `lanes` is the vectorization factor and `copies` the interleave count. Three passes emit it:
//!
//! | Pass            | `lanes` | `copies`  | Inner loops              |
//! |-----------------|---------|-----------|--------------------------|
//! | vectorization   | several | 1 or more | none, or shared by all   |
//! | unroll-and-jam  | 1       | several   | shared by all the copies |
//! | plain unrolling | 1       | 1 or more | none                     |
//!
//! A reduction gets a vector of partial results for each copy, and these are combined after the
//! loop. Any other carried value stays one scalar.

use mplc_ir::{Block, Op, Type, Value};

use crate::nest::codegen::expander::Expander;
use crate::nest::plan::reductions::Reduction;
use crate::nest::{ClonedNest, ROOT, Uniformities, VersionedLoop};

impl VersionedLoop<'_> {
    /// Emits a loop that runs `lanes * copies` iterations at a time while that many are left. With
    /// `runs_once` the caller promises that it runs at least once, which saves a test before it.
    /// Returns the headers of the new loops, the root's first.
    pub fn emit_widened_loop(
        &mut self,
        uniformities: &Uniformities,
        (lanes, copies): (usize, usize),
        runs_once: bool,
    ) -> Vec<Block> {
        let end = self.expander.round_down(&self.trip_count, (lanes * copies) as i64);
        let length = (&end - &self.done).as_constant();
        if length == Some(0) {
            return Vec::new();
        }
        let skip = (length.is_none() && !runs_once).then(|| {
            let (from, after) = (self.expander.current, self.expander.function.add_block());
            let ends = [&self.done, &end].map(|end| self.expander.value(end, Type::I64));
            let has_iterations = self.expander.emit(Op::SLt, Type::I1, &ends);
            self.expander.guard(has_iterations, after);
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
            *value = match uniformities.reductions.get(phi) {
                Some(&reduction) => self.expander.reduce_lanes(reduction, *value, &last),
                None => last[0],
            };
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
        let (count, first) =
            self.uniformities.reductions.get(&phi).map_or((1, first), |reduction| {
                let start = reduction
                    .identity()
                    .map_or(first, |bits| self.expander.function.constant(ty, bits));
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

    /// Gives the phis from [`Self::begin_carrying`] their back-edge operands, and returns those.
    fn carry_on(&mut self, phi: Value, new_phis: &[Value], width: usize) -> Vec<Value> {
        let hand_on = |(copy, &new): (usize, &Value)| {
            let next = match self.expander.function[new].ty {
                ty if ty.is_vector() => self.vector_as(self.nest.operands_of_phi(phi)[1], copy, ty),
                _ => self.made[&(phi, width)],
            };
            self.expander.function[new].add_incoming(self.expander.current, next);
            next
        };
        new_phis.iter().enumerate().map(hand_on).collect()
    }
}

impl Expander<'_> {
    /// The horizontal reduction: combines `first` with every lane of the vectors.
    fn reduce_lanes(&mut self, reduction: Reduction, first: Value, vectors: &[Value]) -> Value {
        let all =
            vectors[1..].iter().fold(vectors[0], |all, &next| self.combine(reduction, all, next));
        (0..self.function[all].ty.lanes() as usize).fold(first, |sum, lane| {
            let lane = self.extract(all, lane, self.function[first].ty);
            self.combine(reduction, sum, lane)
        })
    }

    fn combine(&mut self, reduction: Reduction, a: Value, b: Value) -> Value {
        let ty = self.function[a].ty;
        let (order, sides) = match reduction {
            Reduction::By(op) => return self.emit(op, ty, &[a, b]),
            Reduction::Least(order) => (order, [a, b]),
            Reduction::Greatest(order) => (order, [b, a]),
        };
        let keeps_first = self.emit(order, ty.comparison_type(), &sides);
        self.emit(if ty.is_vector() { Op::Blend } else { Op::Select }, ty, &[keeps_first, a, b])
    }
}
