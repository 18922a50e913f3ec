//! The loop worklist: offers the loops of a function to a pass, outer ones first.
//!
//! One visit to all the loops is a round. Once a pass has rewritten a loop, it is offered nothing
//! inside or around that loop in the same round. So the analyses from the start of the round stay
//! valid for every loop that it is offered. SSA form is repaired once, at the end.
//!
//! The worklist also bounds the code growth and the compile time of a round, and skips loops whose
//! [`LoopMark`] says that an earlier pass is done with them.

use std::cell::{Cell, OnceCell};
use std::rc::Rc;

use mplc_ir::analysis::LoopId;
use mplc_ir::{Block, Function, SsaUpdater, Table, Value};

use super::{Level, Nest, Outcome, ensure};
use crate::analysis::{Aliases, FlowAnalyses, Users, def_blocks};
use crate::context::{Context, LoopMark};
use crate::utils::{LoopGrowth, simplify_loops};

/// What one round may add to a function, beyond doubling it.
const GROWTH: usize = 4000;
/// How many instructions and pairs of references one round may study. Each takes microseconds.
const EFFORT: usize = 20_000;

/// A function during a round.
pub struct LoopWorklist<'a> {
    pub function: &'a mut Function,
    pub context: &'a Context<'a>,
    pub flow: Rc<FlowAnalyses>,
    /// Most functions have no loop that needs these. Building a [`Nest`] asks for all of them, so
    /// they too are from before the first change.
    aliases: OnceCell<Aliases<'a>>,
    def_blocks: OnceCell<Table<Value, Option<Block>>>,
    users: OnceCell<Users>,
    /// The values that both a loop and its clone define.
    pub(super) variables: SsaUpdater,
    /// For each loop, the number of levels in its nest.
    heights: Table<LoopId, usize>,
    marks: Table<LoopId, LoopMark>,
    growth: LoopGrowth,
    budget: usize,
    effort: Cell<usize>,
}

impl<'a> LoopWorklist<'a> {
    /// Runs one round over the loops whose height is in `heights` and whose mark is at most `mark`.
    /// An innermost loop has height 1. `rewrite` returns whether it changed its loop, and the round
    /// returns whether the function changed.
    pub fn visit(
        function: &'a mut Function,
        context: &'a Context<'a>,
        (heights, mark): (std::ops::RangeInclusive<usize>, LoopMark),
        mut rewrite: impl FnMut(&mut LoopWorklist, LoopId) -> bool,
    ) -> bool {
        let is_offered = |flow: &FlowAnalyses, all: &Table<LoopId, usize>, id: LoopId| {
            heights.contains(&all[id]) && context.mark_of(flow.loops()[id].header) <= mark
        };
        let flow = context.flow(function);
        let all = if flow.has_cycle() { heights_of(&flow) } else { Table::default() };
        if !all.handles().any(|id| is_offered(&flow, &all, id)) {
            return false;
        }
        let mut changed = simplify_loops(function, context);
        let flow = context.flow(function);
        let mut worklist = LoopWorklist {
            aliases: OnceCell::new(),
            def_blocks: OnceCell::new(),
            users: OnceCell::new(),
            variables: SsaUpdater::default(),
            heights: heights_of(&flow),
            marks: flow.loops().iter().map(|(_, found)| context.mark_of(found.header)).collect(),
            growth: LoopGrowth::default(),
            budget: GROWTH + function.size(),
            effort: Cell::new(EFFORT),
            flow: flow.clone(),
            function,
            context,
        };
        let mut is_taken = Table::filled(worklist.heights.len(), false);
        for (id, found) in flow.loops().iter().rev() {
            is_taken[id] = found.parent.is_some_and(|parent| is_taken[parent])
                || (is_offered(&flow, &worklist.heights, id) && rewrite(&mut worklist, id));
            changed |= is_taken[id];
        }
        if changed {
            context.prune(worklist.function);
        }
        if !worklist.variables.is_empty() {
            let flow = context.flow(worklist.function);
            worklist.variables.finish(worklist.function, &flow.cfg, flow.dominators());
        }
        changed
    }

    pub(super) fn aliases(&self) -> &Aliases<'a> {
        self.aliases.get_or_init(|| self.context.aliases(self.function))
    }

    pub(super) fn def_blocks(&self) -> &Table<Value, Option<Block>> {
        self.def_blocks.get_or_init(|| def_blocks(self.function))
    }

    pub(super) fn users(&self) -> &Users {
        self.users.get_or_init(|| Users::new(self.function))
    }

    pub fn is_innermost(&self, id: LoopId) -> bool {
        self.heights[id] == 1
    }

    /// The loop whose header is `header`.
    pub fn loop_at(&self, header: Block) -> LoopId {
        self.flow.loops().innermost(header).expect("a header is in its loop")
    }

    /// Charges the analysis of this many instructions or pairs to the compile-time budget.
    pub(super) fn spend(&self, effort: usize) -> Outcome {
        let left = self.effort.take().checked_sub(effort);
        self.effort.set(left.ok_or("the function has too many loops to study them all")?);
        Ok(())
    }

    /// Whether the nest runs often enough to repay this many copies of it. The time is spent in its
    /// innermost loops, so they set the allowance.
    pub fn repays(&self, nest: &Nest, copies: usize) -> bool {
        let allowance = |level: &Level| {
            self.growth.allowance(self.function, self.context, &self.flow, level.header)
        };
        nest.levels.iter().any(|level| nest.size_of(copies) <= allowance(level))
    }

    /// Charges this many copies of the nest, and its run-time checks, to the growth budget.
    pub fn afford(&mut self, nest: &Nest, copies: usize) -> Outcome {
        nest.require_long_runs(self)?;
        ensure(self.repays(nest, copies), "it runs too rarely to repay more code")?;
        let size = nest.size_of(copies);
        ensure(size <= self.budget, "the function has grown too much already")?;
        self.budget -= size;
        Ok(())
    }

    /// Raises the mark of every original loop of the nest.
    pub fn mark(&self, nest: &Nest, mark: LoopMark) {
        nest.levels.iter().for_each(|level| self.context.mark(level.header, mark));
    }

    /// Whether the loop was kept as a fallback or a remainder before this round.
    pub fn is_spare(&self, id: LoopId) -> bool {
        self.marks[id] != LoopMark::Free
    }

    /// Makes a remark of the outcome, except for a fallback or remainder loop. Returns `is_ok`.
    pub fn report(&self, id: LoopId, failure: &str, outcome: Outcome<String>) -> bool {
        let is_done = outcome.is_ok();
        let text = || outcome.unwrap_or_else(|reason| format!("{failure}: {reason}"));
        if !self.is_spare(id) {
            self.context.remark_on_loop(self.function, &self.flow.loops()[id], text);
        }
        is_done
    }
}

fn heights_of(flow: &FlowAnalyses) -> Table<LoopId, usize> {
    let mut heights: Table<LoopId, usize> = flow.loops().iter().map(|_| 1).collect();
    for (id, found) in flow.loops().iter() {
        if let Some(parent) = found.parent {
            heights[parent] = heights[parent].max(heights[id] + 1);
        }
    }
    heights
}
