//! An e-graph that the optimizer built, for the page.

use mplc_ir::{Function, Handle, Module, Type, Value};
use mplc_opt::ENode;
use serde::Serialize;

use super::source::Tokens;

#[derive(Serialize)]
pub struct EGraph {
    /// The stage that it was built from.
    stage: usize,
    classes: Vec<Class>,
    firings: Vec<Root>,
    instructions: Vec<Root>,
}

#[derive(Serialize)]
struct Class {
    nodes: Vec<Node>,
    chosen: usize,
}

#[derive(Serialize)]
struct Node {
    text: String,
    children: Vec<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<usize>,
}

/// An instruction and its class, or the class that a rule added to while that instruction entered.
#[derive(Serialize)]
struct Root {
    #[serde(skip_serializing_if = "Option::is_none")]
    rule: Option<String>,
    value: usize,
    token: Option<usize>,
    class: usize,
}

impl EGraph {
    pub fn new(
        graph: &mplc_opt::EGraph,
        stage: usize,
        module: &Module,
        function: &Function,
        tokens: &Tokens,
    ) -> Self {
        let root = |rule, value: Value, class| Root {
            rule,
            value: value.index(),
            token: tokens.at(function[value].pos),
            class,
        };
        let class = |class: &mplc_opt::EClass| Class {
            nodes: class.nodes.iter().map(|it| node(it, class.ty, module, function)).collect(),
            chosen: class.chosen,
        };
        let (firings, instructions) = (graph.firings.iter(), graph.instructions.iter());
        Self {
            stage,
            classes: graph.classes.iter().map(class).collect(),
            firings: firings.map(|it| root(Some(it.rule.clone()), it.value, it.class)).collect(),
            instructions: instructions.map(|&(value, class)| root(None, value, class)).collect(),
        }
    }
}

fn node(node: &ENode, ty: Type, module: &Module, function: &Function) -> Node {
    let leaf = |text, value| Node { text, children: Vec::new(), value };
    match *node {
        ENode::Apply(op, ref children) => {
            Node { text: op.name().into(), children: children.clone(), value: None }
        }
        ENode::Constant(bits) => leaf(mplc_ir::write_constant(ty, bits), None),
        ENode::Leaf(value) => match (function.as_symbol(value), function.as_slot(value)) {
            (Some(symbol), _) => leaf(format!("@{}", module.symbols[symbol].name), None),
            (_, Some(slot)) => leaf(format!("s{}", slot.index()), None),
            _ => leaf(format!("v{}", value.index()), Some(value.index())),
        },
    }
}
