//! Tells an observer how the run on each region went. Without one, none of this costs anything.

use egg::Id;
use mplc_ir::Names;
use rustc_hash::FxHashMap;

use super::Scope;
use super::build::RegionGraph;
use super::candidates::Candidates;
use super::explain::explain;
use super::extract::{self, Extracted, Walk};
use super::regions::Region;
use super::run::{History, Run};
use super::schedule::Schedule;
use crate::egraph::language::{Graph, Node};
use crate::egraph::record::Snapshot;
use crate::trace::{EGraph, Iteration, Remarker, Saturation, Stop};

pub struct Report<'s, 'a> {
    scope: &'s Scope<'a>,
    /// If explanations are wanted.
    names: Option<Names<'a>>,
}

impl<'s, 'a> Report<'s, 'a> {
    pub fn new(scope: &'s Scope<'a>) -> Self {
        let names = scope
            .environment
            .explains()
            .then(|| Names::new(scope.environment.module, scope.function));
        Self { scope, names }
    }

    pub fn history(&self) -> History {
        self.scope.environment.trace.filter(|it| it.records_egraphs).map(|_| Vec::new())
    }

    pub fn region(
        &self,
        region: &Region,
        built: &mut RegionGraph,
        (history, run): (History, Run),
        (candidates, extracted): (&Candidates, &Extracted),
        schedule: Option<&Schedule>,
    ) {
        let Some(trace) = self.scope.environment.trace else { return };
        let mut graph = EGraph::default();
        if trace.records_egraphs {
            graph = self.copy(region, built, candidates, extracted);
        }
        let mut earlier =
            history.into_iter().flatten().map(|graph| self.earlier(region, built, graph));
        let iteration = |(nodes, classes, applied): (_, _, Vec<(egg::Symbol, usize)>)| {
            let applied =
                applied.into_iter().map(|(name, count)| (name.to_string(), count)).collect();
            let (graph, cost) = earlier.next().unzip();
            Iteration { nodes, classes, applied, graph, cost: cost.flatten() }
        };
        let saturation = Saturation {
            instructions: region.values.len(),
            iterations: run.iterations.into_iter().map(iteration).collect(),
            stop: run.stop,
            nodes: built.graph.total_size(),
            limited_rules: run.limited.iter().map(ToString::to_string).collect(),
            cost_before: region.cost,
            cost_after: schedule.map_or(region.cost, |it| it.cost),
            extractor_gave_up: extracted.gave_up.clone(),
        };
        if let Some((names, schedule)) = self.names.as_ref().zip(schedule) {
            graph.explanations = explain(names, region, built, schedule);
        }
        self.remark(region, &saturation, built.graph.analysis.is_contradictory);
        graph.saturation = Some(Box::new(saturation));
        trace.egraphs.borrow_mut().push(graph);
    }

    fn remark(&self, region: &Region, run: &Saturation, is_contradictory: bool) {
        let pos = self.scope.function[region.values[region.values.len() - 1]].pos;
        let remark = |text: String| Remarker(self.scope.environment.trace).remark(pos, || text);
        let (before, after) = (run.cost_before, run.cost_after);
        if after < before || run.stop != Stop::Saturated {
            let outcome = match after < before {
                true => format!(
                    "lowers the cost of {} instructions from {before:.0} to {after:.0}",
                    run.instructions
                ),
                false => format!("finds nothing cheaper than {} instructions", run.instructions),
            };
            let busiest = run
                .rule_counts()
                .into_iter()
                .take(3)
                .map(|(name, count)| format!("{name} {count}"));
            let mut text = format!(
                "{outcome}: {} after {} iteration{}, with {} nodes",
                run.stop,
                run.iterations.len(),
                if run.iterations.len() == 1 { "" } else { "s" },
                run.nodes
            );
            if run.stop != Stop::Saturated && !run.rule_counts().is_empty() {
                text += &format!("; most applied: {}", busiest.collect::<Vec<_>>().join(", "));
            }
            remark(text);
        }
        if let Some(reason) = &run.extractor_gave_up {
            remark(format!("the exact extractor gives up, since {reason}"));
        }
        if is_contradictory {
            remark("leaves this alone, since the rules lead to a contradiction".into());
        }
    }

    /// The graph at the start of an iteration, and the cost of the term that it would have given.
    fn earlier(&self, region: &Region, last: &RegionGraph, graph: Graph) -> (EGraph, Option<f64>) {
        let built = RegionGraph {
            graph,
            ids: last.ids.clone(),
            nodes: last.nodes.clone(),
            gates: last.gates.clone(),
        };
        let candidates = Candidates::new(self.scope, region, &built);
        let extracted = extract::extract(&candidates, extract::Extractor::Dag);
        let cost = Walk::default().cost(&candidates, &extracted.choice);
        (self.copy(region, &built, &candidates, &extracted), cost)
    }

    fn copy(
        &self,
        region: &Region,
        built: &RegionGraph,
        candidates: &Candidates,
        extracted: &Extracted,
    ) -> EGraph {
        let choices = candidates.ids.iter().zip(&candidates.classes).zip(&extracted.choice);
        let chosen: FxHashMap<Id, Node> =
            choices.filter_map(|((&id, nodes), &it)| Some((id, nodes[it?].node))).collect();
        let snapshot = Snapshot::new(&built.graph);
        // One order of each commutative node is enough to show.
        let is_shown = |id: Id, node: &Node| match node.commuted() {
            Some(twin) => {
                chosen.get(&id) == Some(node) || (*node <= twin && chosen.get(&id) != Some(&twin))
            }
            None => true,
        };
        let nodes = built
            .graph
            .classes()
            .flat_map(|class| class.nodes.iter().map(|&node| (class.id, node)));
        let nodes = nodes.filter(|(id, node)| is_shown(*id, node));
        let cost = |node: &Node| self.scope.price_of(built, node, node.op()) as u32;
        EGraph {
            classes: snapshot.classes(nodes, |id| chosen.get(&id).copied(), cost),
            instructions: region
                .values
                .iter()
                .map(|&it| (it, snapshot.number(built.ids[&it])))
                .collect(),
            roots: region.roots.iter().map(|&it| (it, snapshot.number(built.ids[&it]))).collect(),
            ..EGraph::default()
        }
    }
}
