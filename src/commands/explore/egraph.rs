//! An e-graph of the sweep for the page, and the parts that it shares with those of saturation.

use mplc_ir::{Function, Handle, Module, Value};
use mplc_opt::{EClass, ENode};
use serde::Serialize;

use super::source::Tokens;
use crate::driver::egraph_files::{label, operands};

#[derive(Serialize)]
pub struct EGraph {
    /// The stage that it was built from.
    stage: usize,
    classes: Vec<Class>,
    firings: Vec<Root>,
    instructions: Vec<Root>,
}

#[derive(Serialize)]
pub struct Class {
    pub nodes: Vec<Node>,
    pub chosen: usize,
    /// The number of its nodes that are left out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub more: Option<usize>,
}

#[derive(Serialize)]
pub struct Node {
    text: String,
    pub children: Vec<usize>,
    cost: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<usize>,
}

/// An instruction and its class, or the class that a rule added to while that instruction entered.
#[derive(Serialize)]
pub struct Root {
    #[serde(skip_serializing_if = "Option::is_none")]
    rule: Option<String>,
    value: usize,
    token: Option<usize>,
    class: usize,
}

/// What the values of a graph belong to.
pub struct Subject<'a> {
    pub module: &'a Module,
    pub function: &'a Function,
    pub tokens: &'a Tokens,
}

impl EGraph {
    pub fn new(graph: &mplc_opt::EGraph, stage: usize, subject: &Subject) -> Self {
        let class = |class: &EClass| Class {
            nodes: (0..class.nodes.len()).map(|index| subject.node(class, index)).collect(),
            chosen: class.chosen,
            more: None,
        };
        let firing = |it: &mplc_opt::Firing| Root {
            rule: Some(it.rule.clone()),
            ..subject.root(it.value, it.class)
        };
        let instructions = graph.instructions.iter();
        Self {
            stage,
            classes: graph.classes.iter().map(class).collect(),
            firings: graph.firings.iter().map(firing).collect(),
            instructions: instructions.map(|&(value, class)| subject.root(value, class)).collect(),
        }
    }
}

impl Subject<'_> {
    pub fn root(&self, value: Value, class: usize) -> Root {
        let token = self.tokens.at(self.function[value].pos);
        Root { rule: None, value: value.index(), token, class }
    }

    pub fn node(&self, class: &EClass, index: usize) -> Node {
        let (node, function) = (&class.nodes[index], self.function);
        let is_numbered = |it| function.as_symbol(it).is_none() && function.as_slot(it).is_none();
        Node {
            text: label(node, class.ty, self.module, function),
            children: operands(node).into(),
            cost: class.costs[index],
            value: match *node {
                ENode::Leaf(value) if is_numbered(value) => Some(value.index()),
                _ => None,
            },
        }
    }
}
