//! The affine expressions of a nest: its scalar evolution, with the assumptions as run-time checks.
//!
//! ```text
//! i = phi [0, entry], [i + 1, latch]      t0
//! w = sext i                              t0          assuming that i does not wrap
//! p = load &array.data                    p           assuming that the nest does not write there
//! q = ptradd p, w * 8                     p + 8*t0    assuming both
//! ```
//!
//! An assumption becomes a run-time check if an address or a branch relies on it. A value with an
//! unchecked assumption does not count as affine, and is cloned like any other instruction.

use mplc_ir::analysis::LoopId;
use mplc_ir::{Op, Type, Value};
use rustc_hash::FxHashMap;

use crate::analysis::{
    Assumption, Atom, Evolution, ExitTest, LoopAccesses, Polynomial, ScalarEvolution,
};
use crate::nest::model::trip_count::UNCOUNTED;
use crate::nest::{LoopWorklist, Nest, Outcome, Reference};

#[derive(Clone, Default)]
pub(in crate::nest) struct AffineValues {
    /// The affine values of the nest, and the operands from outside.
    known: FxHashMap<Value, Evolution>,
    assumptions: Vec<Assumption>,
    /// The bit set of the assumptions that become run-time checks.
    pub relied_on: u64,
    pub invariant_loads: FxHashMap<Value, InvariantLoad>,
}

/// A load from an invariant address, which expressions treat as an invariant value.
#[derive(Clone)]
pub(in crate::nest) struct InvariantLoad {
    pub address: Polynomial,
    /// It is safe to run once the run-time checks of all earlier stages have passed.
    stage: usize,
}

impl Nest {
    /// The affine expression of an integer or a pointer. It is valid once the run-time checks pass.
    pub fn affine(&self, value: Value) -> Option<&Polynomial> {
        let expr = self.affine_values.known.get(&value)?;
        (expr.needs & !self.affine_values.relied_on == 0).then_some(&expr.polynomial)
    }

    /// The affine expression of an operand used in `level`. Its assumptions will be checked.
    pub(in crate::nest) fn rely_on(&mut self, value: Value, level: usize) -> Option<Polynomial> {
        let Evolution { polynomial, needs, .. } =
            self.affine_values.known.get(&self.resolve(value))?.clone();
        // The exit value of an inner loop has no expression.
        polynomial.levels().all(|other| self.lies_in(level, other)).then_some(())?;
        self.affine_values.relied_on |= needs;
        Some(polynomial)
    }

    /// Asks scalar evolution about each instruction and its operands. Returns the exit test of each
    /// level.
    pub(in crate::nest) fn find_affine_values(
        &mut self,
        worklist: &LoopWorklist,
        id: LoopId,
    ) -> Outcome<Vec<ExitTest>> {
        let (function, flow) = (&*worklist.function, &worklist.flow);
        let levels = self.levels.iter().map(|level| worklist.loop_at(level.header)).collect();
        let mut evolution = ScalarEvolution::new(function, flow, worklist.def_blocks(), levels)
            .expanding_invariants()
            .with_copies(self.copies.clone());
        let program = worklist.context.program;
        let guaranteed = LoopAccesses::guaranteed_to_execute(function, flow, program, id);
        let values: Vec<_> = self.values().map(|(value, body)| (value, body.level)).collect();
        let mut has_stored = false;
        for (index, (value, level)) in values.into_iter().enumerate() {
            let (op, is_guaranteed) = (self.inst(value).op, guaranteed.contains(&value));
            has_stored |= op == Op::Store;
            if op == Op::Load && (is_guaranteed || index < self.bodies[0].values.len()) {
                self.invariant_load(&mut evolution, (value, level), is_guaranteed, has_stored);
            }
            for &operand in self.inst(value).args.iter().filter(|&&arg| !self.contains(arg)) {
                evolution.of(operand);
            }
            evolution.of(value);
        }
        let tests = (0..self.levels.len()).map(|level| evolution.latch_test(level));
        let tests = tests.collect::<Option<_>>().ok_or(UNCOUNTED)?;
        (self.affine_values.assumptions, self.affine_values.known) = evolution.into_results();
        Ok(tests)
    }

    /// Treats a load from an invariant address as an invariant value.
    ///
    /// The run-time checks use that value, so the load is repeated before the loop. It can run
    /// first, in stage 0, if it is guaranteed to execute and no store can have changed its address.
    /// Otherwise it gets a later stage, behind the checks that make it safe.
    fn invariant_load(
        &mut self,
        evolution: &mut ScalarEvolution,
        (load, level): (Value, usize),
        guaranteed: bool,
        has_stored: bool,
    ) -> Option<()> {
        let ty = self.inst(load).ty;
        (ty == Type::Ptr || ty.is_int()).then_some(())?;
        let Evolution { polynomial: address, needs, .. } =
            evolution.at(self.inst(load).args[0], level)?;
        let loads_only =
            assumed(&evolution.assumptions, needs).all(|a| matches!(a, Assumption::Unwritten(_)));
        (address.is_invariant() && loads_only).then_some(())?;
        let is_safe = guaranteed && !(has_stored && needs != 0);
        let stage = if is_safe { 0 } else { 1 + self.affine_values.invariant_loads.len() };
        evolution.assume_invariant(load, needs)?;
        self.affine_values.invariant_loads.insert(load, InvariantLoad { address, stage });
        Some(())
    }

    /// The earliest stage of the run-time checks in which a polynomial can be computed.
    pub(in crate::nest) fn stage_of(&self, polynomial: &Polynomial) -> usize {
        let stage = |atom| match atom {
            Atom::Value(value) => Some(self.affine_values.invariant_loads.get(&value)?.stage),
            _ => None,
        };
        polynomial.atoms().filter_map(stage).max().unwrap_or(0)
    }

    pub(in crate::nest) fn find_references(&mut self, worklist: &LoopWorklist) {
        for body in 0..self.bodies.len() {
            for value in self.bodies[body].values.clone() {
                let Some(access) = worklist.aliases().access(worklist.function, value) else {
                    continue;
                };
                let (level, pointer) = (self.bodies[body].level, self.inst(value).args[0]);
                let reference = Reference {
                    address: self.rely_on(pointer, level),
                    is_store: self.inst(value).op == Op::Store,
                    object: worklist.aliases().object(pointer),
                    ty: access.ty,
                    value,
                    body,
                    level,
                };
                self.references.push(reference);
            }
        }
    }

    /// Turns the assumptions that have been relied on into run-time checks.
    pub(in crate::nest) fn check_assumptions(&mut self, worklist: &LoopWorklist) -> Outcome {
        let AffineValues { assumptions, relied_on, .. } = &self.affine_values;
        for assumption in assumed(assumptions, *relied_on).cloned().collect::<Vec<_>>() {
            match assumption {
                Assumption::Within(index, least, most) => {
                    self.require_within(&index, least, most).or(Err("an index wraps around"))?;
                }
                Assumption::Unwritten(load) => self.require_unwritten(worklist, load)?,
            }
        }
        Ok(())
    }
}

/// The assumptions in a bit set.
fn assumed(all: &[Assumption], bits: u64) -> impl Iterator<Item = &Assumption> {
    all.iter().enumerate().filter(move |(index, _)| bits >> index & 1 == 1).map(|(_, it)| it)
}
