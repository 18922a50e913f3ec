//! Decides what each instruction becomes when several trips of the root run side by side.
//!
//! A value that is the same on all those trips is computed once. Control flow has to be the same
//! too, so inner loops and branches stay as they are, and only their contents multiply. Affine
//! values have no shape: each is computed from its polynomial where it is needed.

use mplc_ir::{Effect, Op, Type, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::nest::plan::reductions::{Fold, fold_of};
use crate::nest::{End, Nest, Outcome, ROOT, ensure};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Uniformity {
    /// One value for all trips.
    Uniform,
    /// A scalar for each trip.
    Scalars,
    /// A scalar for each trip, which needs that of the trip before.
    Serial,
    /// A lane for each trip.
    Vector,
}

/// The shape of each instruction that is needed.
#[derive(Clone, Default)]
pub struct Uniformities {
    uniformities: FxHashMap<Value, Uniformity>,
    pub(in crate::nest) folds: FxHashMap<Value, Fold>,
}

impl Uniformities {
    /// The shapes for doing one trip at a time, with only what `wanted` and the branches need.
    pub fn plain(nest: &Nest, wanted: impl Iterator<Item = Value>) -> Self {
        let uniformities =
            needed(nest, wanted).into_iter().map(|value| (value, Uniformity::Scalars)).collect();
        Self { uniformities, folds: FxHashMap::default() }
    }

    /// The shapes for trips side by side, without vectors. Loads are shared if `are_independent`.
    pub fn side_by_side(nest: &Nest, are_independent: bool) -> Outcome<Self> {
        let mut uniformities = Self::spread(nest, are_independent)?;
        uniformities.mark_serial(nest)?;
        Ok(uniformities)
    }

    /// The shapes for independent trips, with vectors wherever the IR has them.
    pub(in crate::nest) fn in_lanes(nest: &Nest) -> Outcome<Self> {
        let mut uniformities = Self::spread(nest, true)?;
        if nest.bodies.len() == 1 {
            let fold = |phi| Some((phi, fold_of(nest, phi)?));
            uniformities.folds = nest.carried(ROOT).filter_map(fold).collect();
        }
        uniformities.mark_serial(nest)?;
        let irregular = nest.references.iter().filter(|reference| reference.address.is_none());
        let indices = slice(nest, irregular.map(|reference| nest.inst(reference.value).args[0]));
        for (value, shape) in &mut uniformities.uniformities {
            let is_memory = matches!(nest.inst(*value).op, Op::Load | Op::Store);
            ensure(!(is_memory && *shape == Uniformity::Serial), CARRIES)?;
            if *shape == Uniformity::Scalars && !indices.contains(value) && has_lanes(nest, *value)
            {
                *shape = Uniformity::Vector;
            }
        }
        Ok(uniformities)
    }

    /// Starts with everything uniform, and spreads the differences between trips to a fixed point.
    fn spread(nest: &Nest, shares_loads: bool) -> Outcome<Self> {
        let stores = nest.stores().map(|store| store.value);
        let mut all = Self::plain(nest, stores.chain(nest.carried(ROOT)));
        let carried: Vec<Value> = nest.carried(ROOT).collect();
        for (value, shape) in &mut all.uniformities {
            let is_own = match nest.inst(*value).op {
                Op::Load => !shares_loads || nest.cells.contains(value),
                op => op == Op::Store || carried.contains(value),
            };
            *shape = if is_own { Uniformity::Scalars } else { Uniformity::Uniform };
        }
        all.propagate(nest, Uniformity::Scalars, |all, arg| all.varies(nest, arg));
        let forks_apart = |end| matches!(end, End::Fork(test, _) if all.varies(nest, test));
        ensure(!nest.bodies.iter().any(|body| forks_apart(body.end)), "its trips branch apart")?;
        let is_even = nest.levels.iter().all(|level| !level.backedge_count.moves_in(ROOT));
        ensure(is_even, "an inner loop changes its length")?;
        Ok(all)
    }

    fn mark_serial(&mut self, nest: &Nest) -> Outcome {
        let phis: Vec<_> = nest.carried(ROOT).filter(|phi| !self.folds.contains_key(phi)).collect();
        self.uniformities.extend(phis.iter().map(|&phi| (phi, Uniformity::Serial)));
        self.propagate(nest, Uniformity::Serial, |all, arg| {
            all.of(arg) == Some(Uniformity::Serial)
        });
        // Only in the last body does a trip come after all of the trip before.
        let (last, earlier) = nest.bodies.split_last().expect("a nest has code");
        let joins = last.values.iter().take_while(|&&value| nest.inst(value).op == Op::Phi);
        let mut early = earlier.iter().flat_map(|body| &body.values).chain(joins);
        ensure(
            !early.any(|v| self.of(*v) == Some(Uniformity::Serial) && !phis.contains(v)),
            CARRIES,
        )
    }

    /// Gives `shape` to each instruction that has an operand that `causes` it.
    fn propagate(&mut self, nest: &Nest, shape: Uniformity, causes: impl Fn(&Self, Value) -> bool) {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (value, _) in nest.values() {
                if self.of(value).is_some_and(|old| old != shape)
                    && nest.inst(value).args.iter().any(|&arg| causes(self, arg))
                {
                    self.uniformities.insert(value, shape);
                    changed = true;
                }
            }
        }
    }

    pub fn of(&self, value: Value) -> Option<Uniformity> {
        self.uniformities.get(&value).copied()
    }

    /// Whether any operand differs between trips of the root.
    pub fn varies(&self, nest: &Nest, value: Value) -> bool {
        match nest.affine(value) {
            Some(form) => form.moves_in(ROOT),
            None => self.of(value).is_some_and(|shape| shape != Uniformity::Uniform),
        }
    }
}

const CARRIES: &str = "each trip needs a value from the one before";

fn needed(nest: &Nest, wanted: impl Iterator<Item = Value>) -> FxHashSet<Value> {
    let tests = nest.bodies.iter().filter_map(|body| match body.end {
        End::Fork(test, _) => Some(test),
        _ => None,
    });
    slice(nest, wanted.chain(tests))
}

/// The instructions of the nest that go into `roots`, as far back as affine values.
fn slice(nest: &Nest, roots: impl Iterator<Item = Value>) -> FxHashSet<Value> {
    let (mut pending, mut found) = (roots.collect::<Vec<_>>(), FxHashSet::default());
    while let Some(value) = pending.pop() {
        if nest.contains(value) && nest.affine(value).is_none() && found.insert(value) {
            pending.extend(&nest.inst(value).args);
        }
    }
    found
}

/// Whether there is a vector form of the instruction. Conditions become masks.
fn has_lanes(nest: &Nest, value: Value) -> bool {
    let inst = nest.inst(value);
    let is_pointer = |&value: &Value| nest.contains(value) && nest.inst(value).ty == Type::Ptr;
    match nest.reference(value) {
        Some(reference) => {
            // x86-64 reverses only wide lanes in one instruction.
            let reverses = reference.is_reversed_in(ROOT) && reference.size() >= 4;
            reference.ty != Type::Ptr && (reference.is_adjacent_in(ROOT) || reverses)
        }
        None => {
            inst.op.effect() != Effect::Traps && !inst.args.iter().chain([&value]).any(is_pointer)
        }
    }
}
