//! Offers the loops of a function to a pass, outer ones first.
//!
//! A pass that rewrites one loop is offered nothing inside or around it in the same round, so the
//! analyses from the start of the round still describe all that it is offered. SSA form is repaired
//! once, at the end of the round.

use std::cell::Cell;
use std::rc::Rc;

use mplc_ir::analysis::LoopId;
use mplc_ir::{Block, Function, SsaUpdater, Table, Value};

use super::{Nest, Outcome, ensure};
use crate::analysis::{Aliases, Flow, Users, homes};
use crate::context::{Claim, Context};
use crate::utils::canonicalize_loops;

/// What one round may add to a function, beyond doubling it.
const GROWTH: usize = 4000;
/// How many instructions and pairs of references one round may study. Each takes microseconds.
const EFFORT: usize = 20_000;

/// A function during a round.
pub struct Site<'a> {
    pub function: &'a mut Function,
    pub context: &'a Context<'a>,
    pub flow: Rc<Flow>,
    pub aliases: Aliases<'a>,
    pub(super) homes: Table<Value, Option<Block>>,
    pub(super) users: Users,
    /// The values that a loop and its replica both define.
    pub(super) variables: SsaUpdater,
    /// For each loop, the number of levels in its nest.
    heights: Table<LoopId, usize>,
    claims: Table<LoopId, Claim>,
    budget: usize,
    effort: Cell<usize>,
}

impl<'a> Site<'a> {
    /// Runs one round over the loops that have one of these `heights` and a claim of at most
    /// `claim`. `rewrite` tells whether it changed its loop, and so does the round.
    pub fn visit(
        function: &'a mut Function,
        context: &'a Context<'a>,
        (heights, claim): (std::ops::RangeInclusive<usize>, Claim),
        mut rewrite: impl FnMut(&mut Site, LoopId) -> bool,
    ) -> bool {
        let is_offered = |flow: &Flow, all: &Table<LoopId, usize>, id: LoopId| {
            heights.contains(&all[id]) && context.claim_on(flow.loops()[id].header) <= claim
        };
        let flow = context.flow(function);
        let all = if flow.has_cycle() { heights_of(&flow) } else { Table::default() };
        if !all.handles().any(|id| is_offered(&flow, &all, id)) {
            return false;
        }
        let mut changed = canonicalize_loops(function, context);
        let flow = context.flow(function);
        let mut site = Site {
            aliases: context.aliases(function),
            homes: homes(function),
            users: Users::new(function),
            variables: SsaUpdater::default(),
            heights: heights_of(&flow),
            claims: flow.loops().iter().map(|(_, found)| context.claim_on(found.header)).collect(),
            budget: GROWTH + function.size(),
            effort: Cell::new(EFFORT),
            flow: flow.clone(),
            function,
            context,
        };
        let mut is_taken = Table::filled(site.heights.len(), false);
        for (id, found) in flow.loops().iter().rev() {
            is_taken[id] = found.parent.is_some_and(|parent| is_taken[parent])
                || (is_offered(&flow, &site.heights, id) && rewrite(&mut site, id));
            changed |= is_taken[id];
        }
        if changed {
            context.prune(site.function);
        }
        if !site.variables.is_empty() {
            let flow = context.flow(site.function);
            site.variables.finish(site.function, &flow.cfg, flow.dominators());
        }
        changed
    }

    pub fn is_innermost(&self, id: LoopId) -> bool {
        self.heights[id] == 1
    }

    /// The loop whose header is `header`.
    pub fn loop_at(&self, header: Block) -> LoopId {
        self.flow.loops().innermost(header).expect("a header is in its loop")
    }

    /// Pays for studying so many instructions or pairs.
    pub(super) fn spend(&self, effort: usize) -> Outcome {
        let left = self.effort.take().checked_sub(effort);
        self.effort.set(left.ok_or("the function has too many loops to study them all")?);
        Ok(())
    }

    /// Pays for so many copies of the nest.
    pub fn afford(&mut self, nest: &Nest, copies: usize) -> Outcome {
        let size = copies * nest.values().count() + 4 * nest.conditions.len();
        ensure(size <= self.budget, "the function has grown too much already")?;
        self.budget -= size;
        Ok(())
    }

    /// Raises the claim on every loop of the nest.
    pub fn claim(&self, nest: &Nest, claim: Claim) {
        nest.levels.iter().for_each(|level| self.context.claim(level.header, claim));
    }

    /// Whether the loop was kept as a fallback or a remainder before this round.
    pub fn is_spare(&self, id: LoopId) -> bool {
        self.claims[id] != Claim::Free
    }

    /// Says what became of a loop, unless it is a spare one, and tells whether that is a success.
    pub fn report(&self, id: LoopId, failure: &str, outcome: Outcome<String>) -> bool {
        let is_done = outcome.is_ok();
        let text = || outcome.unwrap_or_else(|reason| format!("{failure}: {reason}"));
        if !self.is_spare(id) {
            self.context.remark_on_loop(self.function, &self.flow.loops()[id], text);
        }
        is_done
    }
}

fn heights_of(flow: &Flow) -> Table<LoopId, usize> {
    let mut heights: Table<LoopId, usize> = flow.loops().iter().map(|_| 1).collect();
    for (id, found) in flow.loops().iter() {
        if let Some(parent) = found.parent {
            heights[parent] = heights[parent].max(heights[id] + 1);
        }
    }
    heights
}
