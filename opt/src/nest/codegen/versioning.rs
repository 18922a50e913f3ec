//! Gives a nest a head start: faster code does most of its trips, if the nest's conditions hold.
//!
//! ```text
//! entry:  branch enough trips, check, join
//! check:  branch the other conditions, fast, join
//! fast:   ...                                     some or all of the trips
//!         branch all were done, exit, join
//! join:   the loop's values, from before or after those trips
//! loop:   unchanged
//! ```
//!
//! The loop itself is both the fallback and the remainder. If the code after it uses a value that
//! the fast code does not leave, the last trip is kept for the loop too.

use mplc_ir::{Block, Op, SsaUpdater, Type, Value};

use crate::analysis::Polynomial;
use crate::nest::codegen::expander::Expander;
use crate::nest::model::trip_count::FAR;
use crate::nest::{Level, LoopWorklist, Nest, ROOT};

/// A head start under construction.
pub struct VersionedLoop<'a> {
    pub expander: Expander<'a>,
    /// How many trips the fast code may do.
    pub trips: Polynomial,
    /// How many it has done.
    pub(in crate::nest) done: Polynomial,
    /// What the root's [carried](Nest::carried) phis are after those.
    pub carried: Vec<Value>,
    pub nest: &'a Nest,
    variables: &'a mut SsaUpdater,
    join: Block,
    /// The blocks that skip the fast code.
    skipping: Vec<Block>,
    /// The values that the code after the loop uses, if the fast code leaves them all.
    results: Option<Vec<Value>>,
}

impl<'a> VersionedLoop<'a> {
    /// Tests the conditions, and stands where they hold.
    pub fn new(worklist: &'a mut LoopWorklist, nest: &'a Nest) -> Self {
        let Level { entry, latch, ref last, .. } = nest.levels[ROOT];
        let results = results(worklist, nest);
        let pos = worklist.function[worklist.function.terminator(latch)].pos;
        worklist.function.blocks[entry].pop();
        let join = worklist.function.add_block();
        let mut expander =
            Expander::new(worklist.function, entry, pos, &nest.forms.invariant_loads);
        // The fast code does at least one trip, which must not be the one that is kept for the loop.
        let mut conditions = nest.conditions.clone();
        let comparisons = match conditions.within(last, results.is_none().into(), FAR) {
            Ok(()) => conditions.comparisons(expander.function),
            Err(_) => vec![[1.into(), 0.into()]],
        };
        let skipping = test(&mut expander, nest, comparisons, join);
        Self {
            trips: last.clone() + i64::from(results.is_some()),
            done: Polynomial::default(),
            carried: nest.carried(ROOT).map(|phi| nest.operands_of_phi(phi)[0]).collect(),
            variables: &mut worklist.variables,
            expander,
            nest,
            join,
            skipping,
            results,
        }
    }

    /// Finishes after fast code that has done all the trips that it may.
    pub fn finish_all(mut self) {
        self.done = self.trips.clone();
        self.finish();
    }

    /// Goes on to the loop, or past it if no trip is left.
    pub fn finish(mut self) {
        let left = (&self.trips - &self.done).as_constant();
        let mut resumes = true;
        if let Some(results) = self.results.take().filter(|_| matches!(left, None | Some(0))) {
            let rest = self.expander.function.add_block();
            resumes = left.is_none();
            if resumes {
                let ends = [&self.done, &self.trips].map(|end| self.expander.value(end, Type::I64));
                let is_over = self.expander.emit(Op::Eq, Type::I1, &ends);
                self.expander.guard(is_over, rest);
            }
            self.leave(&results);
            self.expander.current = rest;
        }
        self.resume(resumes);
    }

    /// Jumps to the loop's exit, with a second definition of each result.
    fn leave(&mut self, results: &[Value]) {
        let (nest, Level { latch, exit, last, .. }) = (self.nest, &self.nest.levels[ROOT]);
        let meeting = self.expander.function.split_edge(*latch, *exit);
        let (from, own) = (self.expander.current, self.expander.function.add_block());
        self.expander.jump(own);
        self.expander.current = own;
        for &result in results {
            let (ty, value) = (self.expander.function[result].ty, nest.resolve(result));
            let value = match (carrier(nest, value), nest.affine(value)) {
                _ if !nest.contains(value) => value,
                (Some(index), _) => self.carried[index],
                (None, form) => self.expander.value(&form.expect("it is left").at(ROOT, last), ty),
            };
            let copy = self.expander.phi(ty, [(from, value)]);
            let variable = self.variables.add_variable(ty);
            [result, copy].into_iter().for_each(|value| self.variables.define(value, variable));
        }
        self.expander.jump(meeting);
    }

    /// Enters the loop from the blocks that skip the fast code, and perhaps from its end.
    fn resume(mut self, after_fast_code: bool) {
        let (nest, Level { entry, header, .. }) = (self.nest, &self.nest.levels[ROOT]);
        let (end, mut carried) = (self.expander.current, self.carried.iter());
        if after_fast_code {
            self.expander.jump(self.join);
        }
        self.expander.current = self.join;
        for phi in self.expander.function.phis(*header).to_vec() {
            let (ty, first) = (nest.inst(phi).ty, nest.operands_of_phi(phi)[0]);
            let later = after_fast_code.then(|| match nest.affine(phi) {
                Some(form) => self.expander.value(&form.at(ROOT, &self.done), ty),
                None => *carried.next().expect("each carried phi has a value"),
            });
            let skipped = self.skipping.iter().map(|&block| (block, first));
            let merged = self.expander.phi(ty, skipped.chain(later.map(|value| (end, value))));
            self.expander.function[phi].remove_incoming(*entry);
            self.expander.function[phi].add_incoming(self.join, merged);
        }
        self.expander.jump(*header);
    }
}

/// Goes on where all the comparisons hold, and returns the blocks that go to `otherwise` instead.
fn test(
    expander: &mut Expander,
    nest: &Nest,
    comparisons: Vec<[Polynomial; 2]>,
    otherwise: Block,
) -> Vec<Block> {
    // The first is about the number of trips, and spares a short loop the cost of the others.
    let stage = |(index, sides): &(usize, [Polynomial; 2])| {
        (sides.iter().map(|side| nest.stage_of(side)).max(), *index > 0)
    };
    let mut comparisons: Vec<_> = comparisons.into_iter().enumerate().collect();
    comparisons.sort_by_key(stage);
    let mut failing = Vec::new();
    for group in comparisons.chunk_by(|a, b| stage(a) == stage(b)) {
        let holds = group.iter().fold(None, |all, (_, sides)| {
            let sides = sides.each_ref().map(|side| expander.value(side, Type::I64));
            let holds = expander.emit(Op::ULe, Type::I1, &sides);
            Some(all.map_or(holds, |all| expander.emit(Op::And, Type::I1, &[all, holds])))
        });
        failing.push(expander.current);
        expander.guard(holds.expect("a group is not empty"), otherwise);
        expander.prologue = expander.current;
    }
    failing
}

/// Which of the carried phis takes `value` to the next trip.
fn carrier(nest: &Nest, value: Value) -> Option<usize> {
    nest.carried(ROOT).position(|phi| nest.operands_of_phi(phi)[1] == value)
}

fn results(worklist: &LoopWorklist, nest: &Nest) -> Option<Vec<Value>> {
    let (function, Level { header, latch, .. }) = (&*worklist.function, &nest.levels[ROOT]);
    let id = worklist.loop_at(*header);
    let is_inside = |block: Block| worklist.flow.loops().contains(id, block);
    // The fast code takes no way out but the latch's, so what only the others lead to is unaffected.
    let follows_exit = |block: Block| {
        let is_side_exit = |&from: &Block| is_inside(from) && from != *latch;
        let only_from_checks = worklist.flow.cfg.predecessors(block).iter().all(is_side_exit);
        !is_inside(block) && !only_from_checks
    };
    let escapes = |&value: &Value| {
        worklist
            .users
            .of(value)
            .iter()
            .filter_map(|&user| worklist.def_blocks[user])
            .any(follows_exit)
    };
    let is_left = |&value: &Value| {
        let value = nest.resolve(value);
        let is_final = |form: &Polynomial| form.levels().all(|level| level == ROOT);
        match nest.contains(value) {
            true => carrier(nest, value).is_some() || nest.affine(value).is_some_and(is_final),
            false => worklist.def_blocks[value].is_none_or(|home| !is_inside(home)),
        }
    };
    let values = worklist.flow.loops()[id].blocks.iter().flat_map(|&block| &function.blocks[block]);
    let results: Vec<Value> = values.copied().filter(escapes).collect();
    results.iter().all(is_left).then_some(results)
}
