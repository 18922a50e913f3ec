//! Gives a counted loop a head start: faster code does most of its trips, if checks allow.
//!
//! ```text
//! entry:  branch enough trips, check, join
//! check:  branch no index wraps or is out of bounds, fast, join
//! fast:   ...                                   up to `passes` trips
//! join:   the loop's values, from before or after those trips
//! loop:   unchanged
//! ```
//!
//! The loop itself is both the fallback and the remainder. It always runs the last trip, so the
//! code after it does not change.

use mplc_ir::{Block, Function, Inst, Op, Pos, Type, Value};
use rustc_hash::FxHashMap;

use crate::analysis::{Comparison, CountedLoop};

/// A head start under construction: first [`Self::first`] and [`Self::require`] as needed, then
/// [`Self::enter`], the fast code, and [`Self::finish`].
pub struct HeadStart<'a> {
    pub function: &'a mut Function,
    /// The block that instructions are added to.
    pub current: Block,
    /// How many trips are sure to take the back-edge, as an `i64` below 2^33.
    pub passes: Value,
    pub counted: &'a CountedLoop,
    join: Block,
    /// The blocks that skip the fast code.
    skipping: Vec<Block>,
    firsts: FxHashMap<Value, Value>,
    /// Extensions whose strides are relied on.
    extensions: Vec<Value>,
    conditions: Vec<Value>,
    pos: Pos,
}

impl<'a> HeadStart<'a> {
    /// Starts one that is taken if there are at least `fewest` passes.
    pub fn new(function: &'a mut Function, counted: &'a CountedLoop, fewest: i64) -> Self {
        let Comparison { op, left, right } = counted.test;
        let pos = function[function.terminator(counted.latch)].pos;
        function.blocks[counted.entry].pop();
        let (join, passes) = (function.add_block(), function.constant(Type::I64, 0));
        let (skipping, firsts, extensions, conditions) = Default::default();
        let current = counted.entry;
        let mut start = Self {
            function,
            current,
            passes,
            counted,
            join,
            skipping,
            firsts,
            extensions,
            conditions,
            pos,
        };
        let (left, right) = (start.first(left), start.first(right));
        let distance = start.emit(Op::Sub, start.function[left].ty, &[right, left]);
        start.passes = start.widen(Op::ZExt, distance);
        let spare = start.with_constant(Op::Add, start.passes, -fewest);
        start.require_at_most(spare, u32::MAX.into());
        start.check();
        start.require(op, left, right);
        start
    }

    pub fn emit(&mut self, op: Op, ty: Type, args: &[Value]) -> Value {
        self.function.append(self.current, Inst::new(op, ty, args, self.pos))
    }

    /// `value op constant`, where the result has the type of `value`.
    pub fn with_constant(&mut self, op: Op, value: Value, constant: i64) -> Value {
        let ty = self.function[value].ty;
        let constant_ty = if ty == Type::Ptr { Type::I64 } else { ty };
        let constant = self.function.constant(constant_ty, constant as u64);
        self.emit(op, ty, &[value, constant])
    }

    /// What a value with a stride is on the loop's first trip.
    pub fn first(&mut self, value: Value) -> Value {
        let mut inst = self.function[value].clone();
        if !self.counted.contains(value) {
            return value;
        } else if inst.op == Op::Phi {
            return inst.incoming_from(self.counted.entry).expect("the entry leads to the loop");
        } else if let Some(&first) = self.firsts.get(&value) {
            return first;
        }
        inst.args.iter_mut().for_each(|arg| *arg = self.first(*arg));
        self.extensions.extend(matches!(inst.op, Op::ZExt | Op::SExt).then_some(value));
        let first = self.function.append(self.current, inst);
        self.firsts.insert(value, first);
        first
    }

    /// What a value with a stride is after `trips` trips, an `i64`.
    pub fn after(&mut self, value: Value, trips: Value) -> Value {
        let (first, ty) = (self.first(value), self.function[value].ty);
        let distance = self.with_constant(Op::Mul, trips, self.stride(value));
        match ty {
            Type::Ptr => self.emit(Op::PtrAdd, ty, &[first, distance]),
            Type::I64 => self.emit(Op::Add, ty, &[first, distance]),
            _ => {
                let distance = self.emit(Op::Trunc, ty, &[distance]);
                self.emit(Op::Add, ty, &[first, distance])
            }
        }
    }

    /// Lets the fast code run only if `left op right`.
    pub fn require(&mut self, op: Op, left: Value, right: Value) {
        let condition = self.emit(op, Type::I1, &[left, right]);
        self.conditions.push(condition);
    }

    /// Ends the checks. It adds that those of the loop pass on every trip, and that no extension
    /// which `first` has met wraps.
    pub fn enter(&mut self) {
        // Between two values that move steadily, an order that holds at both ends holds throughout.
        for &Comparison { op, left, right } in &self.counted.checks {
            let extension = if matches!(op, Op::SLt | Op::SLe) { Op::SExt } else { Op::ZExt };
            let [left, right] = [left, right].map(|side| self.ends(extension, side));
            (0..2).for_each(|end| self.require(op, left[end], right[end]));
        }
        for extension in std::mem::take(&mut self.extensions) {
            self.ends(self.function[extension].op, self.function[extension].args[0]);
        }
        self.check();
    }

    /// The first and last value of `narrow`, extended to 64 bits. Requires that it does not wrap.
    fn ends(&mut self, extension: Op, narrow: Value) -> [Value; 2] {
        let (ty, first) = (self.function[narrow].ty, self.first(narrow));
        let first = self.widen(extension, first);
        let distance = self.with_constant(Op::Mul, self.passes, self.stride(narrow));
        let last = self.emit(Op::Add, Type::I64, &[first, distance]);
        let bias = if extension == Op::SExt { ty.sign_bit() } else { 0 };
        let above_least = self.with_constant(Op::Add, last, bias as i64);
        self.require_at_most(above_least, ty.mask());
        [first, last]
    }

    /// Goes on to the loop, with a value for each of its phis.
    pub fn finish(self, values: &[Value]) {
        let Self { function, counted, join, pos, .. } = self;
        function.append(self.current, Inst::terminator(Op::Jump, &[], &[join], pos));
        for (phi, &value) in function.phis(counted.header).to_vec().into_iter().zip(values) {
            let init = function[phi].remove_incoming(counted.entry).expect("the entry led here");
            let incoming = self.skipping.iter().map(|&block| (block, init));
            let merged = Inst::phi(function[phi].ty, incoming.chain([(self.current, value)]), pos);
            let merged = function.append(join, merged);
            function[phi].add_incoming(join, merged);
        }
        function.append(join, Inst::terminator(Op::Jump, &[], &[counted.header], pos));
    }

    fn stride(&self, value: Value) -> i64 {
        self.counted.stride(value).expect("only values with a stride are asked for")
    }

    fn widen(&mut self, extension: Op, value: Value) -> Value {
        match self.function[value].ty {
            Type::I64 => value,
            _ => self.emit(extension, Type::I64, &[value]),
        }
    }

    fn require_at_most(&mut self, value: Value, most: u64) {
        let most = self.function.constant(Type::I64, most);
        self.require(Op::ULe, value, most);
    }

    /// Branches on each condition so far.
    fn check(&mut self) {
        for condition in std::mem::take(&mut self.conditions) {
            let targets = [self.function.add_block(), self.join];
            let branch = Inst::terminator(Op::Branch, &[condition], &targets, self.pos);
            self.function.append(self.current, branch);
            self.skipping.push(std::mem::replace(&mut self.current, targets[0]));
        }
    }
}
