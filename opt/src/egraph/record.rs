//! Copies an e-graph into the plain form that observers get.

use egg::{Id, Language};

use super::Item;
use super::language::{Graph, Node};
use super::rewrite::Log;
use crate::trace::{EClass, EGraph, ENode, Firing, Trace};

/// Adds a graph to the trace. `chosen` is empty if there was nothing to choose between.
pub fn record(trace: &Trace, graph: &Graph, log: &Log, items: &[Item], chosen: &[Option<Node>]) {
    trace.firings_left.set(log.firings_left);
    let mut copy = EGraph::default();
    let ids = (0..if trace.records_egraphs { graph.nodes().len() } else { 0 }).map(Id::from);
    let roots: Vec<Id> = ids.clone().filter(|&id| graph.find(id) == id).collect();
    let number = |id: Id| roots.binary_search(&graph.find(id)).unwrap_or_default();
    let empty = |&id: &Id| EClass { ty: graph[id].data.facts.ty, nodes: Vec::new(), chosen: 0 };
    copy.classes = roots.iter().map(empty).collect();
    for (id, node) in ids.zip(graph.nodes()) {
        let (class, node) = (&mut copy.classes[number(id)], node.map_children(|c| graph.find(c)));
        let shown = match node {
            Node::Constant(_, bits) => ENode::Constant(bits),
            Node::Leaf(value) => ENode::Leaf(value),
            _ => ENode::Apply(node.op(), node.children().iter().map(|&c| number(c)).collect()),
        };
        if chosen.get(usize::from(graph.find(id))) == Some(&Some(node)) {
            class.chosen = class.nodes.len();
        }
        class.nodes.push(shown);
    }
    if trace.records_egraphs {
        copy.instructions = items.iter().map(|item| (item.value, number(item.class))).collect();
    }
    let firing = |&(rule, item, class): &(&str, usize, Id)| Firing {
        rule: rule.into(),
        value: items[item].value,
        class: number(class),
    };
    copy.firings = log.firings.iter().map(firing).collect();
    trace.egraphs.borrow_mut().push(copy);
}
