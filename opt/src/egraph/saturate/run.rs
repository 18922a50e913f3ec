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
    Rewrite, RewriteScheduler, Runner, RunnerLimits, RunnerResult, SearchMatches, StopReason,
    Symbol,
};

use super::index::Index;
use crate::egraph::Environment;
use crate::egraph::language::{ClassAnalysis, Graph, Node};
use crate::egraph::rewrites::Direction;
use crate::trace::Stop;

/// Bounds on the work of the pass `saturate`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SaturationLimits {
    /// The size at which a graph stops growing.
    pub nodes: usize,
    /// The same for each instruction of a region in which no value has two ways to a root. The laws
    /// of algebra have little to cancel or to factor there.
    pub nodes_per_instruction: usize,
    /// The nodes of the other graphs of a function together. Each may take half of what is left.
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
            nodes_per_instruction: 10,
            function_nodes: 4000,
            iterations: 12,
            matches: 60,
            region_size: 40,
            rounds: 6,
        }
    }
}

/// The simplifying rules alone get one iteration for this many, and may add a quarter to the graph
/// and some nodes more.
const LAST_SHARE: usize = 4;
const LAST_NODES: usize = 40;
/// A pattern is not searched for while the graph offers more ways than this to try it in one class.
const MOST_WAYS: f64 = 1e6;

/// The graph before each iteration, if an observer wants it.
pub type History = Option<Vec<Graph>>;

type RuleCounts = Vec<(Symbol, usize)>;

pub struct Run {
    pub stop: Stop,
    /// For each iteration, the nodes and the classes at its start, and how often each rule applied.
    pub iterations: Vec<(usize, usize, RuleCounts)>,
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
    // Most regions are so small that no rule can match, and then a `Runner` costs more than they do.
    graph.rebuild();
    let index = Index::new(graph, None);
    let is_saturated =
        rules.directions.iter().all(|it| index.classes_for(it, false).next().is_none());
    let mut phase = |graph: &mut Graph, count: usize, nodes: usize, iterations: usize| {
        let (limited, graphs) =
            (Rc::new(RefCell::new(Vec::new())), Rc::new(RefCell::new(history.take())));
        let scheduler = Scheduler {
            directions: rules.directions.clone(),
            matches: limits.matches,
            limited: limited.clone(),
            history: graphs.clone(),
            last_index: None,
            was_complete: vec![false; count],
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
        // egg also lists an iteration that a limit kept from starting.
        let has_started = |it: &egg::Iteration<()>| {
            use StopReason::{IterationLimit, NodeLimit};
            !it.applied.is_empty()
                || !matches!(it.stop_reason, Some(IterationLimit(_) | NodeLimit(_)))
        };
        run.iterations.extend(runner.iterations.into_iter().filter(has_started).map(summary));
        match runner.stop_reason {
            Some(StopReason::Saturated) => Stop::Saturated,
            Some(StopReason::IterationLimit(_)) => Stop::IterationLimit,
            Some(StopReason::NodeLimit(_)) => Stop::NodeLimit,
            _ => Stop::MatchLimit,
        }
    };
    let stop = if limits.iterations == 0 {
        Stop::IterationLimit
    } else if is_saturated {
        Stop::Saturated
    } else if graph.total_size() < limits.nodes {
        phase(graph, rules.rewrites.len(), limits.nodes, limits.iterations)
    } else {
        Stop::NodeLimit
    };
    if stop == Stop::NodeLimit {
        let nodes = graph.total_size() * 5 / 4 + LAST_NODES;
        phase(graph, rules.simplifying, nodes, limits.iterations.div_ceil(LAST_SHARE));
    }
    run.limited.sort_by_key(|name| name.as_str());
    run.limited.dedup();
    Run { stop, ..run }
}

/// Gives each rule its share of matches, from the oldest classes, which are nearest to the program.
struct Scheduler {
    /// In the order of the rewrites.
    directions: Arc<[Direction]>,
    matches: usize,
    limited: Rc<RefCell<Vec<Symbol>>>,
    history: Rc<RefCell<History>>,
    last_index: Option<Index>,
    /// For each rule, whether its last search found all that there was.
    was_complete: Vec<bool>,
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
        let (index, mut has_skipped) = (Index::new(graph, self.last_index.as_ref()), false);
        let mut all = Vec::with_capacity(rewrites.len());
        let rules = rewrites.iter().zip(self.directions.iter());
        for ((rewrite, direction), is_complete) in rules.zip(&mut self.was_complete) {
            let (mut found, mut left) = (Vec::new(), self.matches);
            for class in index.classes_for(direction, std::mem::replace(is_complete, true)) {
                if left == 0 || index.ways(direction) > MOST_WAYS {
                    (has_skipped, left) = (has_skipped || found.is_empty(), 0);
                    self.limited.borrow_mut().push(rewrite.name);
                    break;
                }
                let matches = rewrite.searcher.search_eclass_with_limit(graph, class, left);
                left -= matches.as_ref().map_or(0, |it| it.substs.len());
                found.extend(matches);
            }
            *is_complete &= left > 0;
            all.push(found);
        }
        self.last_index = Some(index);
        if has_skipped && all.iter().all(Vec::is_empty) {
            return Err(StopReason::Other("too many ways to match".into()));
        }
        Ok(all)
    }
}
