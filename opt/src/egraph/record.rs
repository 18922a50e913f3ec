//! Copies the classes of an e-graph into the plain form that observers get.

use egg::{Id, Language};

use super::language::{Graph, Node};
use crate::trace::{EClass, ENode};

/// The classes of a graph, numbered from zero.
pub struct Snapshot<'g> {
    graph: &'g Graph,
    ids: Vec<Id>,
}

impl<'g> Snapshot<'g> {
    pub fn new(graph: &'g Graph) -> Self {
        let mut ids: Vec<Id> = graph.classes().map(|class| class.id).collect();
        ids.sort_unstable();
        Self { graph, ids }
    }

    pub fn number(&self, id: Id) -> usize {
        self.ids.binary_search(&self.graph.find(id)).unwrap_or_default()
    }

    /// `nodes` gives each node with its class. The children need not be canonical.
    pub fn classes(
        &self,
        nodes: impl Iterator<Item = (Id, Node)>,
        chosen: impl Fn(Id) -> Option<Node>,
        cost: impl Fn(&Node) -> u32,
    ) -> Vec<EClass> {
        let empty = |&id: &Id| {
            let ty = self.graph[id].data.facts.ty;
            EClass { ty, nodes: Vec::new(), costs: Vec::new(), chosen: 0 }
        };
        let mut classes: Vec<EClass> = self.ids.iter().map(empty).collect();
        for (id, node) in nodes {
            let node = node.map_children(|child| self.graph.find(child));
            let class = &mut classes[self.number(id)];
            if chosen(self.graph.find(id)) == Some(node) {
                class.chosen = class.nodes.len();
            }
            class.costs.push(cost(&node));
            class.nodes.push(match node {
                Node::Constant(_, bits) => ENode::Constant(bits),
                Node::Leaf(value) => ENode::Leaf(value),
                _ => ENode::Apply(
                    node.op(),
                    node.children().iter().map(|&it| self.number(it)).collect(),
                ),
            });
        }
        classes
    }
}
