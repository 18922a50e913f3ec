//! The SLP tree: bundles of scalars that become one vector each, from a seed up through its operands.
//!
//! ```text
//! store a[0], a[1]  <-  mul x0, x1  <-  load b[0], b[1]
//!                                   <-  gather k, k
//! ```
//!
//! A bundle of like instructions of the block is *widened*. Any other is *gathered* from its scalars,
//! and so is one whose widening would cost more than it saves. A widened scalar that is also used
//! outside the tree is extracted from its vector. No scalar is in two widened bundles.

use mplc_ir::{Detail, Effect, Function, Inst, Op, Table, Type, Value};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::schedule::Step;
use crate::target::{Cpu, scalar_cost, vector_cost};

const MOST_BUNDLES: usize = 40;

type Lanes = SmallVec<[Value; 8]>;

/// The block that a tree grows in.
pub struct Scope<'a> {
    pub function: &'a Function,
    pub positions: &'a FxHashMap<Value, usize>,
    pub uses: &'a Table<Value, u32>,
    pub cpu: Cpu,
}

pub struct Bundle {
    pub lanes: Lanes,
    is_widened: bool,
    /// The bundles of its operands, if it can be widened.
    operands: SmallVec<[usize; 4]>,
}

/// The bundles, the seed's first.
pub struct Tree {
    pub bundles: Vec<Bundle>,
}

/// A pointer as a base and a constant offset.
pub fn split_offset(function: &Function, pointer: Value) -> (Value, i64) {
    const LONGEST_CHAIN: usize = 4;
    let step = |&(pointer, offset): &(Value, i64)| {
        let inst = Some(&function[pointer]).filter(|inst| inst.op == Op::PtrAdd)?;
        Some((inst.args[0], offset.wrapping_add(function.as_constant(inst.args[1])? as i64)))
    };
    std::iter::successors(Some((pointer, 0)), step)
        .take(LONGEST_CHAIN)
        .last()
        .unwrap_or((pointer, 0))
}

/// The operands that go into lanes. A select counts as one instruction with its comparison.
fn operands(function: &Function, value: Value) -> SmallVec<[Value; 4]> {
    let inst = &function[value];
    match inst.op {
        Op::Load | Op::Store => inst.args[1..].into(),
        Op::Select => function[inst.args[0]].args.iter().chain(&inst.args[1..]).copied().collect(),
        _ => inst.args.clone(),
    }
}

/// The vector for so many scalars. Pointers are only ever copied, as integers.
fn vector_type(scalar: Type, lanes: usize) -> Option<Type> {
    if scalar == Type::Ptr { Type::I64 } else { scalar }.vector(lanes as u32)
}

impl Scope<'_> {
    /// Whether `b` loads the item after that of `a`.
    fn loads_next(&self, a: Value, b: Value) -> bool {
        let place = |load: Value| split_offset(self.function, self.function[load].args[0]);
        [a, b].iter().all(|&it| self.function[it].op == Op::Load)
            && (place(a).0, place(a).1.wrapping_add(self.function[a].ty.bytes() as i64)) == place(b)
    }

    /// Whether one vector instruction can do the work of these scalars.
    fn are_alike(&self, lanes: &[Value]) -> bool {
        let (function, first) = (self.function, &self.function[lanes[0]]);
        let shape = |value: Value| {
            let inst = &function[value];
            let test = (inst.op == Op::Select).then(|| function[inst.args[0]].op);
            (inst.op, inst.ty, test, operands(function, value).first().map(|&it| function[it].ty))
        };
        let is_like = |(index, &lane): (usize, &Value)| {
            self.positions.contains_key(&lane)
                && shape(lane) == shape(lanes[0])
                && !lanes[..index].contains(&lane)
        };
        let fits = |ty: Type| {
            let vector = ty.vector(lanes.len() as u32);
            vector.is_some_and(|vector| vector.bytes() as usize <= self.cpu.vector_bytes())
        };
        let has_lanes = || {
            fits(first.ty) && operands(function, lanes[0]).iter().all(|&it| fits(function[it].ty))
        };
        lanes.iter().enumerate().all(is_like)
            && match first.op {
                Op::Store => true,
                Op::Load => {
                    (first.ty == Type::Ptr || has_lanes())
                        && lanes.windows(2).all(|it| self.loads_next(it[0], it[1]))
                }
                Op::Select => {
                    let test = &function[first.args[0]];
                    test.op.is_comparison()
                        && function[test.args[0]].ty.bits() == first.ty.bits()
                        && has_lanes()
                }
                Op::Shl | Op::LShr | Op::AShr | Op::Rotl => {
                    lanes.iter().all(|&lane| function[lane].args[1] == first.args[1]) && has_lanes()
                }
                op => op.effect() == Effect::Pure && op != Op::Extract && has_lanes(),
            }
    }

    /// How well `b` goes in the lane after `a`.
    fn likeness(&self, a: Value, b: Value) -> usize {
        match self.function[a].op == self.function[b].op {
            _ if a == b || self.loads_next(a, b) => 2,
            is_same_op => is_same_op.into(),
        }
    }

    /// The operands of each lane. Those of a commutative operation go where they match best.
    fn operand_rows(&self, lanes: &[Value]) -> Vec<SmallVec<[Value; 4]>> {
        let mut rows: Vec<_> = lanes.iter().map(|&lane| operands(self.function, lane)).collect();
        for lane in (1..lanes.len()).filter(|_| self.function[lanes[0]].op.is_commutative()) {
            let score = |swap: usize| -> usize {
                (0..2)
                    .map(|side| self.likeness(rows[lane - 1][side], rows[lane][side ^ swap]))
                    .sum()
            };
            if score(1) > score(0) {
                rows[lane].swap(0, 1);
            }
        }
        rows
    }

    /// The cost of making a vector of scalars, if that can be done.
    fn gather_cost(&self, lanes: &[Value]) -> Option<isize> {
        let (function, ty) = (self.function, self.function[lanes[0]].ty);
        // An integer first has to move to the other register file.
        let crossing = usize::from(!ty.is_float());
        let cost = if lanes.iter().all(|&lane| function.as_constant(lane) == Some(0)) {
            0
        } else if ty == Type::Ptr {
            return None;
        } else if lanes.iter().all(|&lane| function[lane].op == Op::Const) {
            2
        } else if lanes.iter().all(|&lane| lane == lanes[0]) {
            1 + crossing
        } else if source_vector(function, lanes).is_some() {
            0
        } else {
            lanes.len() * (1 + crossing) - 1
        };
        Some(cost as isize)
    }

    /// What widening saves, before operands and extractions are paid for.
    fn saving(&self, lanes: &[Value]) -> isize {
        let (function, inst) = (self.function, &self.function[lanes[0]]);
        let on_vectors = |inst: &Inst| {
            let from = function[inst.args[0]].ty;
            vector_cost(function, inst, from, self.cpu, lanes.len()) as isize
        };
        // A scalar extension is mostly part of a load.
        let on_scalars = |inst: &Inst| match inst.op {
            Op::ZExt | Op::SExt => 0,
            _ => (lanes.len() * scalar_cost(inst)) as isize,
        };
        let test = (inst.op == Op::Select).then(|| &function[inst.args[0]]);
        [inst].into_iter().chain(test).map(|inst| on_scalars(inst) - on_vectors(inst)).sum()
    }
}

/// The vector that these scalars are the lanes of, in order.
fn source_vector(function: &Function, lanes: &[Value]) -> Option<Value> {
    let source = *function[lanes[0]].args.first()?;
    let is_lane = |(index, &lane): (usize, &Value)| {
        let inst = &function[lane];
        inst.op == Op::Extract && inst.args[0] == source && inst.detail == Detail::Index(index)
    };
    let is_whole = function[source].ty.lanes() as usize == lanes.len();
    (is_whole && lanes.iter().enumerate().all(is_lane)).then_some(source)
}

impl Tree {
    /// The best tree of a seed, if it is faster than the scalars.
    pub fn new(scope: &Scope, seed: &[Value], effort: &mut usize) -> Option<Self> {
        let mut tree = Self { bundles: Vec::new() };
        tree.grow(scope, seed.into());
        *effort = effort.saturating_sub(tree.bundles.len().pow(2));
        let mut best = tree.gain(scope).filter(|_| tree.bundles[0].is_widened)?;
        // From the leaves down, gather each bundle that is better gathered.
        for index in (1..tree.bundles.len()).rev() {
            if std::mem::take(&mut tree.bundles[index].is_widened) {
                match tree.gain(scope).filter(|&gain| gain >= best) {
                    Some(gain) => best = gain,
                    None => tree.bundles[index].is_widened = true,
                }
            }
        }
        // Scalar arithmetic can take operands from memory, which the costs do not show.
        let is_copy = tree
            .widened()
            .iter()
            .all(|&it| scope.function[tree.bundles[it].lanes[0]].op.effect() != Effect::Pure);
        (best > isize::from(!is_copy)).then_some(tree)
    }

    /// Adds a bundle and those of its operands, and returns its index.
    fn grow(&mut self, scope: &Scope, lanes: Lanes) -> usize {
        if let Some(known) = self.bundles.iter().position(|bundle| bundle.lanes == lanes) {
            return known;
        }
        let overlaps =
            |other: &Bundle| other.is_widened && other.lanes.iter().any(|it| lanes.contains(it));
        let index = self.bundles.len();
        let is_widened =
            index < MOST_BUNDLES && scope.are_alike(&lanes) && !self.bundles.iter().any(overlaps);
        let rows = if is_widened { scope.operand_rows(&lanes) } else { Vec::new() };
        self.bundles.push(Bundle { lanes, is_widened, operands: SmallVec::new() });
        for side in 0..rows.first().map_or(0, |row| row.len()) {
            let operand = self.grow(scope, rows.iter().map(|row| row[side]).collect());
            self.bundles[index].operands.push(operand);
        }
        index
    }

    /// The bundles that the seed needs.
    fn needed(&self) -> Vec<usize> {
        let (mut found, mut next) = (vec![0], 0);
        while let Some(bundle) = found.get(next).map(|&index| &self.bundles[index]) {
            for &operand in bundle.operands.iter().filter(|_| bundle.is_widened) {
                found.extend((!found.contains(&operand)).then_some(operand));
            }
            next += 1;
        }
        found
    }

    /// The bundles that become vector instructions.
    pub fn widened(&self) -> Vec<usize> {
        self.needed().into_iter().filter(|&index| self.bundles[index].is_widened).collect()
    }

    /// How many micro-operations the vector code saves.
    fn gain(&self, scope: &Scope) -> Option<isize> {
        let (needed, mut inner_uses) = (self.needed(), vec![0; self.bundles.len()]);
        for bundle in needed.iter().map(|&it| &self.bundles[it]).filter(|it| it.is_widened) {
            bundle.operands.iter().for_each(|&operand| inner_uses[operand] += 1);
        }
        let own_gain = |&index: &usize| {
            let Bundle { lanes, is_widened, .. } = &self.bundles[index];
            if !is_widened {
                return scope.gather_cost(lanes).map(|cost| -cost);
            }
            let first = &scope.function[lanes[0]];
            let extraction = if first.ty.is_float() || first.op == Op::Load { 1 } else { 2 };
            let leaving =
                lanes.iter().filter(|&&lane| scope.uses[lane] > inner_uses[index]).count();
            Some(scope.saving(lanes) - extraction * leaving as isize)
        };
        needed.iter().map(own_gain).sum()
    }

    /// The new code for a schedule. It keeps `uses` up to date, and leaves unused scalars to `dce`.
    pub fn emit(
        &self,
        function: &mut Function,
        steps: &[Step],
        uses: &mut Table<Value, u32>,
    ) -> Vec<Value> {
        let mut emitter =
            Emitter { function, uses, code: Vec::new(), vectors: vec![None; self.bundles.len()] };
        for &step in steps {
            match step {
                Step::Scalar(value) => emitter.code.push(value),
                Step::Bundle(index) => emitter.widen(self, index),
            }
        }
        emitter.code
    }
}

struct Emitter<'a> {
    function: &'a mut Function,
    uses: &'a mut Table<Value, u32>,
    code: Vec<Value>,
    /// The vector of each bundle that has one by now.
    vectors: Vec<Option<Value>>,
}

impl Emitter<'_> {
    fn add(&mut self, op: Op, ty: Type, args: &[Value], model: Value) -> Value {
        let value = self.function.add(Inst::new(op, ty, args, self.function[model].pos));
        self.uses.grow(self.function.value_count(), 0);
        args.iter().for_each(|&arg| self.uses[arg] += 1);
        self.code.push(value);
        value
    }

    /// The vector of an operand. The schedule has put a widened one first, so any other is gathered.
    fn operand(&mut self, tree: &Tree, index: usize, user: Value) -> Value {
        let lanes = &tree.bundles[index].lanes;
        let ty = vector_type(self.function[lanes[0]].ty, lanes.len()).expect("its user has lanes");
        let is_splat = lanes.iter().all(|&lane| lane == lanes[0]);
        let vector = match (
            self.vectors[index].or(source_vector(self.function, lanes)),
            self.function.as_constant(lanes[0]),
        ) {
            (Some(vector), _) => vector,
            (_, Some(bits)) if is_splat => self.function.constant(ty, bits),
            _ if is_splat => self.add(Op::Splat, ty, &lanes[..1], user),
            _ => self.add(Op::Pack, ty, lanes, user),
        };
        *self.vectors[index].insert(vector)
    }

    fn widen(&mut self, tree: &Tree, index: usize) {
        let Bundle { lanes, operands: bundles, .. } = &tree.bundles[index];
        let (first, Inst { op, ty, args: scalars, .. }) =
            (lanes[0], self.function[lanes[0]].clone());
        let args: Vec<Value> = bundles.iter().map(|&it| self.operand(tree, it, first)).collect();
        let wide = vector_type(ty, lanes.len()).unwrap_or(Type::Void);
        let vector = match op {
            Op::Load => self.add(op, wide, &scalars, first),
            Op::Store => self.add(op, wide, &[scalars[0], args[0]], first),
            Op::Select => {
                let mask = self.add(
                    self.function[scalars[0]].op,
                    wide.lane_mask_type(),
                    &args[..2],
                    first,
                );
                self.add(Op::Blend, wide, &[mask, args[2], args[3]], first)
            }
            _ => self.add(op, wide, &args, first),
        };
        self.vectors[index] = Some(vector);
        for (lane, &scalar) in lanes.iter().enumerate() {
            for operand in operands(self.function, scalar) {
                self.uses[operand] = self.uses[operand].saturating_sub(1);
            }
            // A load stays as it is, since loading again is as cheap as extracting.
            if op.effect() == Effect::Pure {
                let extract = Inst::new(Op::Extract, ty, &[vector], self.function[scalar].pos);
                self.function[scalar] = extract.with(Detail::Index(lane));
            }
            self.code.extend((op != Op::Store).then_some(scalar));
        }
    }
}
