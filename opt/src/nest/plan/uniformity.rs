//! Uniformity analysis: which values are the same in all iterations of the root that run together.
//!
//! A uniform value is computed once. A varying one becomes a vector, or one scalar per iteration.
//!
//! ```text
//! for j { for k { s += a[k] * b[k][j] } }      with j as the root:
//! a[k] is uniform; b[k][j], the product and s are varying
//! ```
//!
//! Branches and inner trip counts must be uniform, so that the control flow stays as it is and only
//! the instructions are replicated. Affine values are not classified: each is recomputed from its
//! expression where it is needed.

use mplc_ir::{Effect, Op, Type, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::nest::plan::reductions::{Reduction, reduction_of};
use crate::nest::{End, Nest, Outcome, ROOT, Reference, ensure};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Uniformity {
    /// One value for all iterations.
    Uniform,
    /// Varying, with a scalar for each iteration.
    Scalars,
    /// Varying, with a scalar for each iteration that depends on the previous iteration's.
    Serial,
    /// Varying, with a vector lane for each iteration.
    Vector,
}

/// The uniformity of each instruction that a clone needs. The others are left out of it.
#[derive(Clone, Default)]
pub struct Uniformities {
    uniformities: FxHashMap<Value, Uniformity>,
    pub(in crate::nest) reductions: FxHashMap<Value, Reduction>,
    /// Whether the first lane has the last iteration. Then falling addresses need no shuffle.
    pub(in crate::nest) is_mirrored: bool,
}

impl Uniformities {
    /// For a clone of one iteration at a time, with only what `wanted` and the branches need.
    pub fn plain(nest: &Nest, wanted: impl Iterator<Item = Value>) -> Self {
        let uniformities =
            needed(nest, wanted).into_iter().map(|value| (value, Uniformity::Scalars)).collect();
        Self { uniformities, ..Self::default() }
    }

    /// For interleaved iterations without vectors. A load can be uniform only if `are_independent`.
    pub fn interleaved(nest: &Nest, are_independent: bool) -> Outcome<Self> {
        let mut uniformities = Self::spread(nest, are_independent)?;
        uniformities.mark_serial(nest)?;
        Ok(uniformities)
    }

    /// For independent iterations in vectors. What has no vector instruction stays scalar.
    pub(in crate::nest) fn in_lanes(nest: &Nest) -> Outcome<Self> {
        let mut uniformities = Self::spread(nest, true)?;
        if nest.bodies.len() == 1 {
            let reduction = |phi| Some((phi, reduction_of(nest, phi)?));
            uniformities.reductions = nest.carried(ROOT).filter_map(reduction).collect();
        }
        uniformities.mark_serial(nest)?;
        let rises = |it: &Reference| it.is_adjacent_in(ROOT) || it.skips_items_in(ROOT);
        let is_mirrored = nest.references.iter().any(|it| it.is_reversed_in(ROOT))
            && !nest.references.iter().any(rises);
        uniformities.is_mirrored = is_mirrored;
        // What goes into an address that is not affine stays scalar, as the access itself does.
        let irregular = nest.references.iter().filter(|reference| reference.address.is_none());
        let indices = slice(nest, irregular.map(|reference| nest.inst(reference.value).args[0]));
        for (value, uniformity) in &mut uniformities.uniformities {
            let is_memory = matches!(nest.inst(*value).op, Op::Load | Op::Store);
            ensure(!(is_memory && *uniformity == Uniformity::Serial), CARRIES)?;
            if *uniformity == Uniformity::Scalars
                && !indices.contains(value)
                && has_lanes(nest, *value, is_mirrored)
            {
                *uniformity = Uniformity::Vector;
            }
        }
        Ok(uniformities)
    }

    /// Starts with stores and carried phis as varying, and propagates that to a fixed point.
    fn spread(nest: &Nest, shares_loads: bool) -> Outcome<Self> {
        let stores = nest.stores().map(|store| store.value);
        let mut all = Self::plain(nest, stores.chain(nest.carried(ROOT)));
        let carried: Vec<Value> = nest.carried(ROOT).collect();
        for (value, uniformity) in &mut all.uniformities {
            let is_varying = match nest.inst(*value).op {
                Op::Load => !shares_loads || nest.memory_reductions.contains(value),
                op => op == Op::Store || carried.contains(value),
            };
            *uniformity = if is_varying { Uniformity::Scalars } else { Uniformity::Uniform };
        }
        all.propagate(nest, Uniformity::Scalars, |all, arg| all.varies(nest, arg));
        let is_divergent = |end| matches!(end, End::Fork(test, _) if all.varies(nest, test));
        ensure(
            !nest.bodies.iter().any(|body| is_divergent(body.end)),
            "its iterations branch apart",
        )?;
        let has_uniform_counts =
            nest.levels.iter().all(|level| !level.backedge_count.moves_in(ROOT));
        ensure(has_uniform_counts, "an inner loop changes its length")?;
        Ok(all)
    }

    /// Marks the carried phis that are not reductions, and all that depends on them, as serial.
    fn mark_serial(&mut self, nest: &Nest) -> Outcome {
        let phis: Vec<_> =
            nest.carried(ROOT).filter(|phi| !self.reductions.contains_key(phi)).collect();
        self.uniformities.extend(phis.iter().map(|&phi| (phi, Uniformity::Serial)));
        self.propagate(nest, Uniformity::Serial, |all, arg| {
            all.of(arg) == Some(Uniformity::Serial)
        });
        // Serial instructions must be in the last body. In an earlier one, the previous iteration
        // has not yet produced the value that they need.
        let (last, earlier) = nest.bodies.split_last().expect("a nest has code");
        let joins = last.values.iter().take_while(|&&value| nest.inst(value).op == Op::Phi);
        let mut early = earlier.iter().flat_map(|body| &body.values).chain(joins);
        ensure(
            !early.any(|v| self.of(*v) == Some(Uniformity::Serial) && !phis.contains(v)),
            CARRIES,
        )
    }

    /// Gives `uniformity` to each instruction that has an operand for which `causes` holds.
    fn propagate(
        &mut self,
        nest: &Nest,
        uniformity: Uniformity,
        causes: impl Fn(&Self, Value) -> bool,
    ) {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (value, _) in nest.values() {
                if self.of(value).is_some_and(|old| old != uniformity)
                    && nest.inst(value).args.iter().any(|&arg| causes(self, arg))
                {
                    self.uniformities.insert(value, uniformity);
                    changed = true;
                }
            }
        }
    }

    pub fn of(&self, value: Value) -> Option<Uniformity> {
        self.uniformities.get(&value).copied()
    }

    /// Whether a value, affine or not, differs between iterations of the root.
    pub fn varies(&self, nest: &Nest, value: Value) -> bool {
        match nest.affine(value) {
            Some(expr) => expr.moves_in(ROOT),
            None => self.of(value).is_some_and(|uniformity| uniformity != Uniformity::Uniform),
        }
    }
}

const CARRIES: &str = "each iteration needs a value from the one before";

fn needed(nest: &Nest, wanted: impl Iterator<Item = Value>) -> FxHashSet<Value> {
    let tests = nest.bodies.iter().filter_map(|body| match body.end {
        End::Fork(test, _) => Some(test),
        _ => None,
    });
    slice(nest, wanted.chain(tests))
}

/// The backward slice of `roots` within the nest. It stops at affine values.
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
fn has_lanes(nest: &Nest, value: Value, is_mirrored: bool) -> bool {
    let inst = nest.inst(value);
    let is_pointer = |&value: &Value| nest.contains(value) && nest.inst(value).ty == Type::Ptr;
    match nest.reference(value) {
        Some(reference) => {
            // x86-64 reverses only wide lanes in one instruction.
            let reverses = reference.is_reversed_in(ROOT) && (is_mirrored || reference.size() >= 4);
            let is_shuffled = match reference.is_store {
                true => nest.partner(reference).is_some(),
                false => reference.skips_items_in(ROOT),
            };
            reference.ty != Type::Ptr && (reference.is_adjacent_in(ROOT) || reverses || is_shuffled)
        }
        None => {
            inst.op.effect() != Effect::Traps && !inst.args.iter().chain([&value]).any(is_pointer)
        }
    }
}
