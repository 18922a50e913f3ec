//! Loop versioning: run-time checks choose between a transformed nest and the original loop.
//!
//! ```text
//! entry:  branch the trip count is large enough, check, join
//! check:  branch the other run-time checks pass, fast, join
//! fast:   ...                                     some or all of the iterations
//!         branch all were done, exit, join
//! join:   phis of the loop's values, from before or after those iterations
//! loop:   unchanged
//! ```
//!
//! The original loop is both the fallback for a failed check and the remainder loop. If a value is
//! live after the loop and the fast version does not compute it, the last iteration is always left
//! to the original.

use mplc_ir::{Block, Op, SsaUpdater, Type, Value};

use crate::analysis::Polynomial;
use crate::nest::codegen::expander::Expander;
use crate::nest::model::trip_count::FAR;
use crate::nest::{Level, LoopWorklist, Nest, ROOT};

/// A versioned loop whose fast version is being emitted.
pub struct VersionedLoop<'a> {
    pub expander: Expander<'a>,
    /// How many iterations the fast version may run.
    pub trip_count: Polynomial,
    /// How many of them the code emitted so far runs.
    pub(in crate::nest) done: Polynomial,
    /// The values of the root's [carried](Nest::carried) phis after those iterations.
    pub carried: Vec<Value>,
    pub nest: &'a Nest,
    variables: &'a mut SsaUpdater,
    join: Block,
    /// The blocks that skip the fast code.
    skipping: Vec<Block>,
    /// The values that are live after the loop, if the fast version can supply them all.
    live_outs: Option<Vec<Value>>,
}

impl<'a> VersionedLoop<'a> {
    /// Emits the run-time checks, and leaves the expander in the block where all of them passed.
    pub fn new(worklist: &'a mut LoopWorklist, nest: &'a Nest) -> Self {
        let Level { entry, latch, ref max_backedge_count, .. } = nest.levels[ROOT];
        let live_outs = live_outs(worklist, nest);
        let pos = worklist.function[worklist.function.terminator(latch)].pos;
        worklist.function.blocks[entry].pop();
        let join = worklist.function.add_block();
        let mut expander = Expander::new(worklist.function, entry, pos);
        expander.nest = Some(nest);
        // The fast version runs at least one iteration, besides any that is left to the original.
        let reserved = i64::from(live_outs.is_none());
        let mut checks = nest.checks.clone();
        let comparisons = match checks.within(max_backedge_count, reserved, FAR) {
            Ok(()) => checks.comparisons(expander.function),
            // The comparison `1 <= 0` always takes the original loop.
            Err(_) => vec![[1.into(), 0.into()]],
        };
        let skipping = emit_checks(&mut expander, nest, comparisons, join);
        Self {
            trip_count: max_backedge_count.clone() + (1 - reserved),
            done: Polynomial::default(),
            carried: nest.carried(ROOT).map(|phi| nest.operands_of_phi(phi)[0]).collect(),
            variables: &mut worklist.variables,
            expander,
            nest,
            join,
            skipping,
            live_outs,
        }
    }

    /// Like [`Self::finish`], for a fast version that has run all of its `trip_count` iterations.
    pub fn finish_all(mut self) {
        self.done = self.trip_count.clone();
        self.finish();
    }

    /// Ends the fast version: it continues in the remainder loop, or skips it if nothing is left.
    pub fn finish(mut self) {
        let left = (&self.trip_count - &self.done).as_constant();
        let mut resumes = true;
        if let Some(live_outs) = self.live_outs.take().filter(|_| matches!(left, None | Some(0))) {
            let rest = self.expander.function.add_block();
            resumes = left.is_none();
            if resumes {
                let ends =
                    [&self.done, &self.trip_count].map(|end| self.expander.value(end, Type::I64));
                let is_over = self.expander.emit(Op::Eq, Type::I1, &ends);
                self.expander.guard(is_over, rest);
            }
            self.leave(&live_outs);
            self.expander.current = rest;
        }
        self.resume(resumes);
    }

    /// Jumps to the loop's exit. Each live-out gets a second definition, which the SSA updater
    /// later merges with the original one.
    fn leave(&mut self, live_outs: &[Value]) {
        let nest = self.nest;
        let Level { latch, exit, max_backedge_count, .. } = &nest.levels[ROOT];
        let meeting = self.expander.function.split_edge(*latch, *exit);
        let (from, own) = (self.expander.current, self.expander.function.add_block());
        self.expander.jump(own);
        self.expander.current = own;
        for &live_out in live_outs {
            let (ty, value) = (self.expander.function[live_out].ty, nest.resolve(live_out));
            let value = match (carrier(nest, value), nest.affine(value)) {
                _ if !nest.contains(value) => value,
                (Some(index), _) => self.carried[index],
                (None, expr) => {
                    let expr = expr.expect("a live-out is carried or affine");
                    self.expander.value(&expr.at(ROOT, max_backedge_count), ty)
                }
            };
            let copy = self.expander.phi(ty, [(from, value)]);
            let variable = self.variables.add_variable(ty);
            [live_out, copy].into_iter().for_each(|value| self.variables.define(value, variable));
        }
        self.expander.jump(meeting);
    }

    /// Enters the original loop from the failed checks, and from the fast version if it may leave a
    /// remainder.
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
                Some(expr) => self.expander.value(&expr.at(ROOT, &self.done), ty),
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

/// Emits the comparisons in groups, with one branch to `otherwise` for each group. Returns the
/// blocks that end in those branches.
fn emit_checks(
    expander: &mut Expander,
    nest: &Nest,
    comparisons: Vec<[Polynomial; 2]>,
    otherwise: Block,
) -> Vec<Block> {
    // An invariant load may run only after the checks of earlier stages. The first comparison tests
    // the trip count, and has its own branch so that a short loop skips the others.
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

/// The index of the carried phi that receives `value` along the back edge.
fn carrier(nest: &Nest, value: Value) -> Option<usize> {
    nest.carried(ROOT).position(|phi| nest.operands_of_phi(phi)[1] == value)
}

/// The values of the loop that are used after it, if the fast version can supply them all.
fn live_outs(worklist: &LoopWorklist, nest: &Nest) -> Option<Vec<Value>> {
    let (function, Level { header, latch, .. }) = (&*worklist.function, &nest.levels[ROOT]);
    let id = worklist.loop_at(*header);
    let is_inside = |block: Block| worklist.flow.loops().contains(id, block);
    // The fast version leaves only through the latch, so uses behind a side exit do not count.
    let follows_exit = |block: Block| {
        let is_side_exit = |&from: &Block| is_inside(from) && from != *latch;
        let only_from_checks = worklist.flow.cfg.predecessors(block).iter().all(is_side_exit);
        !is_inside(block) && !only_from_checks
    };
    let escapes = |&value: &Value| {
        worklist
            .users()
            .of(value)
            .iter()
            .filter_map(|&user| worklist.def_blocks()[user])
            .any(follows_exit)
    };
    let is_available = |&value: &Value| {
        let value = nest.resolve(value);
        let is_final = |expr: &Polynomial| expr.levels().all(|level| level == ROOT);
        match nest.contains(value) {
            true => carrier(nest, value).is_some() || nest.affine(value).is_some_and(is_final),
            false => worklist.def_blocks()[value].is_none_or(|def_block| !is_inside(def_block)),
        }
    };
    let values = worklist.flow.loops()[id].blocks.iter().flat_map(|&block| &function.blocks[block]);
    let live_outs: Vec<Value> = values.copied().filter(escapes).collect();
    live_outs.iter().all(is_available).then_some(live_outs)
}
