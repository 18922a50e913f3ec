//! Runs egg's `Runner` on one graph.
//!
//! Every limit counts something, and none reads a clock, so the result is the same on any machine.
//! If the laws of algebra fill the graph, the simplifying rules get a few more iterations alone,
//! to draw the conclusions from what has been found.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use egg::{
    Id, Rewrite, RewriteScheduler, Runner, RunnerLimits, RunnerResult, SearchMatches, StopReason,
    Symbol,
};
use mplc_ir::Op;

use crate::egraph::Environment;
use crate::egraph::language::{ClassAnalysis, Graph, Node, OpSet};
use crate::egraph::rewrites::Direction;
use crate::trace::Stop;

/// Bounds on the work of the pass `saturate`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SaturationLimits {
    /// The size at which a graph stops growing.
    pub nodes: usize,
    /// The nodes of all graphs of a function. A graph may take half of what is left.
    pub function_nodes: usize,
    /// How often the rules are applied to a graph.
    pub iterations: usize,
    /// How many new matches of one rule are applied in one iteration.
    pub matches: usize,
    /// The most instructions in a region.
    pub region_size: usize,
    /// How often a region that hit a limit and became cheaper starts again.
    pub rounds: usize,
}

impl Default for SaturationLimits {
    fn default() -> Self {
        Self {
            nodes: 1500,
            function_nodes: 4000,
            iterations: 12,
            matches: 60,
            region_size: 40,
            rounds: 6,
        }
    }
}

/// The iterations of the simplifying rules alone, and the nodes that they may add beyond half the
/// size of the graph.
const LAST_ITERATIONS: usize = 3;
const LAST_NODES: usize = 60;
/// A pattern is not searched for while the graph offers more ways than this to try it in one class.
const MOST_WAYS: f64 = 3e6;

/// The graph before each iteration, if an observer wants it.
pub type History = Option<Vec<Graph>>;

pub struct Run {
    pub stop: Stop,
    /// For each iteration, the nodes and the classes at its start, and how often each rule applied.
    pub iterations: Vec<(usize, usize, Vec<(Symbol, usize)>)>,
    /// The rules that had more matches than they were allowed, in some iteration.
    pub limited: Vec<Symbol>,
}

pub fn run(
    graph: &mut Graph,
    environment: &Environment,
    limits: SaturationLimits,
    history: &mut History,
) -> Run {
    let rules = environment.settings.rules.rewrites();
    let mut run = Run { stop: Stop::NodeLimit, iterations: Vec::new(), limited: Vec::new() };
    let mut phase = |graph: &mut Graph, count: usize, nodes: usize, iterations: usize| {
        let (limited, graphs) =
            (Rc::new(RefCell::new(Vec::new())), Rc::new(RefCell::new(history.take())));
        let scheduler = Scheduler {
            directions: rules.directions.clone(),
            matches: limits.matches,
            limited: limited.clone(),
            history: graphs.clone(),
        };
        let runner = Runner::<Node, ClassAnalysis>::default()
            .with_egraph(std::mem::take(graph))
            .with_scheduler(scheduler)
            .with_node_limit(nodes)
            .with_iter_limit(iterations)
            .with_time_limit(Duration::MAX)
            .run(&rules.rewrites[..count]);
        (*graph, *history) = (runner.egraph, graphs.take());
        run.limited.extend(limited.take());
        let summary = |it: egg::Iteration<()>| {
            (it.egraph_nodes, it.egraph_classes, it.applied.into_iter().collect())
        };
        run.iterations.extend(runner.iterations.into_iter().map(summary));
        match runner.stop_reason {
            Some(StopReason::Saturated) => Stop::Saturated,
            Some(StopReason::IterationLimit(_)) => Stop::IterationLimit,
            Some(StopReason::NodeLimit(_)) => Stop::NodeLimit,
            _ => Stop::MatchLimit,
        }
    };
    let mut stop = Stop::NodeLimit;
    if graph.total_size() < limits.nodes && limits.iterations > 0 {
        stop = phase(graph, rules.rewrites.len(), limits.nodes, limits.iterations);
    }
    if stop == Stop::NodeLimit && limits.iterations > 0 {
        let nodes = graph.total_size() * 3 / 2 + LAST_NODES;
        phase(graph, rules.simplifying, nodes, LAST_ITERATIONS.min(limits.iterations));
    }
    graph.rebuild();
    run.limited.sort_by_key(|name| name.as_str());
    run.limited.dedup();
    Run { stop: if limits.iterations == 0 { Stop::IterationLimit } else { stop }, ..run }
}

/// Gives each rule its share of matches, from the oldest classes, which are nearest to the program.
struct Scheduler {
    /// In the order of the rewrites.
    directions: Arc<[Direction]>,
    matches: usize,
    limited: Rc<RefCell<Vec<Symbol>>>,
    history: Rc<RefCell<History>>,
}

/// The classes that hold one operation, and the most nodes of it that any has.
#[derive(Clone, Default)]
struct Holders {
    classes: Vec<Id>,
    widest: usize,
}

impl RewriteScheduler<Node, ClassAnalysis> for Scheduler {
    fn search_rewrites<'a>(
        &mut self,
        _: usize,
        graph: &Graph,
        rewrites: &[&'a Rewrite<Node, ClassAnalysis>],
        _: &RunnerLimits,
    ) -> RunnerResult<Vec<Vec<SearchMatches<'a, Node>>>> {
        if let Some(history) = &mut *self.history.borrow_mut() {
            history.push(graph.clone());
        }
        let (mut holders, mut present) =
            (vec![Holders::default(); Op::ALL.len()], OpSet::default());
        let mut classes: Vec<_> = graph.classes().collect();
        classes.sort_unstable_by_key(|class| class.id);
        for class in classes {
            for alike in class.nodes.chunk_by(|a, b| a.op() == b.op()) {
                let holders = &mut holders[alike[0].op() as usize];
                holders.classes.push(class.id);
                holders.widest = holders.widest.max(alike.len());
                present = present.with(OpSet::of(alike[0].op()));
            }
        }
        let mut has_skipped = false;
        let mut all = Vec::with_capacity(rewrites.len());
        for (rewrite, direction) in rewrites.iter().zip(self.directions.iter()) {
            let mut found = Vec::new();
            if present.includes(direction.needs()) {
                let operations = direction.operations().iter().map(|&op| &holders[op as usize]);
                let is_affordable =
                    operations.map(|it| it.widest as f64).product::<f64>() <= MOST_WAYS;
                let mut left = if is_affordable { self.matches } else { 0 };
                has_skipped |= left == 0;
                for &class in &holders[direction.operations()[0] as usize].classes {
                    if left == 0 {
                        self.limited.borrow_mut().push(rewrite.name);
                        break;
                    }
                    let matches = rewrite.searcher.search_eclass_with_limit(graph, class, left);
                    left -= matches.as_ref().map_or(0, |it| it.substs.len());
                    found.extend(matches);
                }
            }
            all.push(found);
        }
        if has_skipped && all.iter().all(Vec::is_empty) {
            return Err(StopReason::Other("too many ways to match".into()));
        }
        Ok(all)
    }
}
