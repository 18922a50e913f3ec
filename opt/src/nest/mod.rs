//! Loop nests as the passes that reorder trips see them, and the means to write new ones.
//!
//! A [`Nest`] is a copy of a loop, with the loops inside it, in which every loop has a number of
//! trips and as many values as possible are affine: linear in those trip numbers.
//!
//! ```text
//! for i in 0..n { for j in 0..m { a[i * m + j] = 0 } }
//! level 0: t0 in 0..=n-1    level 1: t1 in 0..=m-1    address: a + 8*m*t0 + 8*t1
//! ```
//!
//! What cannot be proved is not given up but collected as [`RuntimeChecks`]: that an index does not
//! wrap or leave its bounds, that two arrays do not overlap. A [`VersionedLoop`] tests them once before
//! the loop, and runs a [`ClonedNest`] of the nest if they hold and the loop itself if not.
//!
//! Reading goes `outline`, `forms`, `trips`, `dependence`, `perfect`. Planning is `flatten`,
//! `uniformities`, `reductions`, `cost`, `locality`. Writing is `head_start`, `lockstep`, `clone`,
//! `lanes`, `expander`. A [`LoopWorklist`] offers the loops of a function to a pass.

mod codegen;
mod model;
mod plan;
mod worklist;

use mplc_ir::analysis::LoopId;
use mplc_ir::{Block, Inst, Op, Type, Value};
use rustc_hash::{FxHashMap, FxHashSet};

pub use self::codegen::clone::{ClonedNest, Course};
pub use self::codegen::versioning::VersionedLoop;
use self::model::affine::Forms;
use self::model::runtime_checks::RuntimeChecks;
pub use self::plan::cost::VectorPlan;
pub use self::plan::locality;
pub use self::plan::uniformity::{Uniformities, Uniformity};
pub use self::worklist::LoopWorklist;
use crate::analysis::{Object, Polynomial};

/// A result, or the reason that there is none, in words for a remark.
pub type Outcome<T = ()> = Result<T, &'static str>;

/// Goes on only if `holds`.
pub fn ensure(holds: bool, reason: &'static str) -> Outcome {
    holds.then_some(()).ok_or(reason)
}

/// The level of the nest's own loop.
pub const ROOT: usize = 0;

/// One loop of a nest. It is left from its latch alone.
#[derive(Clone)]
pub struct Level {
    pub entry: Block,
    pub header: Block,
    pub latch: Block,
    pub exit: Block,
    pub parent: Option<usize>,
    /// How often it takes the back-edge. That may depend on outer trips, and then counts as 0
    /// where it is negative.
    pub backedge_count: Polynomial,
    /// The most that `passes` can be.
    pub last: Polynomial,
}

/// A line of blocks without branches, once the foreseen ones are gone.
#[derive(Clone)]
pub struct Body {
    pub level: usize,
    /// The instructions, phis first, without terminators.
    pub values: Vec<Value>,
    pub end: End,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum End {
    Jump(Block),
    Fork(Value, [Block; 2]),
    /// The test of the body's level.
    Latch,
}

/// A load or a store.
#[derive(Clone)]
pub struct Reference {
    pub value: Value,
    pub is_store: bool,
    pub ty: Type,
    pub body: usize,
    pub level: usize,
    pub object: Object,
    /// The address, if it is affine.
    pub address: Option<Polynomial>,
}

#[derive(Clone, Default)]
pub struct Nest {
    /// The loops, each before those inside it.
    pub levels: Vec<Level>,
    /// The code, in reverse postorder: the root's header is in the first, its latch in the last.
    pub bodies: Vec<Body>,
    /// The loads and stores, in the order of the code.
    pub references: Vec<Reference>,
    /// Whether some way out of the loop has become a condition.
    pub has_checks: bool,
    pub conditions: RuntimeChecks,
    /// The references that reach the same bytes on every trip of the root, and are written there.
    pub cells: FxHashSet<Value>,
    /// The nest's own copy of each instruction, which planning may change.
    insts: FxHashMap<Value, Inst>,
    /// The phis that have one operand left, and that operand.
    copies: FxHashMap<Value, Value>,
    /// The body that each block went into.
    owners: FxHashMap<Block, usize>,
    forms: Forms,
}

impl Nest {
    /// Reads the loop `id`, in time linear in its size, which is bounded.
    pub fn new(worklist: &LoopWorklist, id: LoopId) -> Outcome<Self> {
        worklist.spend(1)?;
        let (mut nest, checks) = model::extract::trace(worklist, id)?;
        worklist.spend(nest.insts.len())?;
        nest.derive_forms(worklist, id);
        nest.find_trip_counts(worklist.function)?;
        checks.into_iter().try_for_each(|check| nest.predicate_branch(worklist.function, check))?;
        nest.find_references(worklist);
        nest.secure_forms(worklist)?;
        Ok(nest)
    }

    pub fn contains(&self, value: Value) -> bool {
        self.insts.contains_key(&value)
    }

    pub fn inst(&self, value: Value) -> &Inst {
        &self.insts[&value]
    }

    /// Every instruction in order, with its body.
    pub fn values(&self) -> impl Iterator<Item = (Value, &Body)> {
        self.bodies.iter().flat_map(|body| body.values.iter().map(move |&value| (value, body)))
    }

    /// `level` and those around it, from the inside out.
    pub fn outward(&self, level: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(level), |&level| self.levels[level].parent)
    }

    /// Whether `level` is `outer` or lies inside it.
    pub fn lies_in(&self, level: usize, outer: usize) -> bool {
        self.outward(level).any(|around| around == outer)
    }

    /// The header phis of a level that are not affine: what one trip hands to the next.
    pub fn carried(&self, level: usize) -> impl Iterator<Item = Value> {
        let values = &self.bodies[self.owners[&self.levels[level].header]].values;
        let phis = values.iter().copied().take_while(|&value| self.inst(value).op == Op::Phi);
        phis.filter(|&phi| self.affine(phi).is_none())
    }

    /// What a header phi of the root is on entry, and what it is on the next trip.
    pub fn operands_of_phi(&self, phi: Value) -> [Value; 2] {
        let Level { entry, latch, .. } = self.levels[ROOT];
        [entry, latch].map(|from| self.inst(phi).incoming_from(from).expect("it is a header phi"))
    }

    pub fn reference(&self, value: Value) -> Option<&Reference> {
        self.references.iter().find(|reference| reference.value == value)
    }

    pub fn stores(&self) -> impl Iterator<Item = &Reference> {
        self.references.iter().filter(|reference| reference.is_store)
    }

    pub fn has_forks(&self) -> bool {
        self.bodies.iter().any(|body| matches!(body.end, End::Fork(..)))
    }

    /// Turns a load into the last phi of the root, which takes what the store wrote on the trip
    /// before. Its first value is left to the caller.
    pub fn carry(&mut self, load: Value, store: Value) {
        let (Level { entry, latch, .. }, Inst { ty, pos, .. }) =
            (&self.levels[ROOT], self.inst(load));
        let phi = Inst::phi(*ty, [(*entry, load), (*latch, self.inst(store).args[1])], *pos);
        self.references.retain(|reference| reference.value != load);
        let mut values = std::mem::take(&mut self.bodies[0].values);
        values.retain(|&value| value != load);
        values.insert(values.iter().take_while(|&&v| self.inst(v).op == Op::Phi).count(), load);
        self.bodies[0].values = values;
        self.insts.insert(load, phi);
    }

    fn resolve(&self, value: Value) -> Value {
        self.copies.get(&value).copied().unwrap_or(value)
    }
}

impl Level {
    /// The most trips that it makes.
    pub fn trips(&self) -> Polynomial {
        self.last.clone() + 1
    }
}

impl Reference {
    pub fn size(&self) -> i64 {
        self.ty.bytes() as i64
    }

    /// Whether successive trips of `level` reach adjacent items, in rising order.
    pub fn is_adjacent_in(&self, level: usize) -> bool {
        self.stride(level) == Some(self.size())
    }

    /// The same in falling order.
    pub fn is_reversed_in(&self, level: usize) -> bool {
        self.stride(level) == Some(-self.size())
    }

    fn stride(&self, level: usize) -> Option<i64> {
        self.address.as_ref()?.stride(level).as_constant()
    }

    /// Whether all trips of `level` reach the same item.
    pub fn stays_in(&self, level: usize) -> bool {
        self.address.as_ref().is_some_and(|address| !address.moves_in(level))
    }
}
