//! Tells an observer what the sweep did in one window.

use egg::Id;
use mplc_ir::{Function, Value};
use rustc_hash::FxHashSet;

use super::rewrite::Log;
use super::{CostModel, Item};
use crate::egraph::language::{Graph, Node};
use crate::egraph::record::Snapshot;
use crate::trace::{EGraph, Firing, Trace};

/// Adds a graph to the trace. `chosen` is empty if there was nothing to choose between.
pub fn record(
    trace: &Trace,
    function: &Function,
    graph: &Graph,
    log: &Log,
    items: &[Item],
    chosen: &[Option<Node>],
    cost: CostModel,
) {
    trace.firings_left.set(log.firings_left);
    let mut copy = EGraph::default();
    let snapshot = trace.records_egraphs.then(|| Snapshot::new(graph));
    let number = |id: Id| snapshot.as_ref().map_or(0, |it| it.number(id));
    if let Some(snapshot) = &snapshot {
        let nodes = (0..).map(Id::from).zip(graph.nodes().iter().copied());
        let chosen = |id: Id| chosen.get(usize::from(id)).copied().flatten();
        copy.classes = snapshot.classes(nodes, chosen, |node| cost(graph, node));
        copy.instructions = items.iter().map(|item| (item.value, number(item.class))).collect();
        let inside: FxHashSet<Value> = items.iter().map(|item| item.value).collect();
        let outside = function.placed().filter(|user| !inside.contains(user));
        let used: FxHashSet<&Value> = outside.flat_map(|user| &function[user].args).collect();
        let roots = copy.instructions.iter().filter(|(value, _)| used.contains(value));
        copy.roots = roots.copied().collect();
    }
    let firing = |&(rule, item, class): &(&str, usize, Id)| Firing {
        rule: rule.into(),
        value: items[item].value,
        class: number(class),
    };
    copy.firings = log.firings.iter().map(firing).collect();
    trace.egraphs.borrow_mut().push(copy);
}
