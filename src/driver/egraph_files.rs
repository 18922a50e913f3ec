//! `--dump-egraphs`: each e-graph as a file that extraction-gym and the egglog visualizer read.
//!
//! The files are numbered in the order that the graphs were built, and each is whole or absent.

use std::path::Path;

use egraph_serialize::{ClassData, Cost, Node};
use mplc_ir::{Function, Handle, Module, Type};
use mplc_opt::{EGraph, ENode, PassRun};

use super::output::Destination;
use crate::diagnostics::failure::Failure;

/// How much of a function's name goes into that of a file.
const LONGEST_NAME: usize = 60;

pub struct EGraphFiles<'a> {
    folder: &'a Path,
    count: usize,
    /// An observer cannot stop the optimizer, so the first failure waits here.
    outcome: Result<(), Failure>,
}

impl<'a> EGraphFiles<'a> {
    pub fn new(folder: &'a Path) -> Result<Self, Failure> {
        std::fs::create_dir_all(folder).map_err(|error| {
            Failure::cannot(format!("make the folder `{}`", folder.display()), &error)
        })?;
        Ok(Self { folder, count: 0, outcome: Ok(()) })
    }

    pub fn write(&mut self, run: &PassRun) {
        for graph in run.egraphs.iter().filter(|graph| !is_trivial(graph)) {
            if self.outcome.is_err() {
                return;
            }
            self.count += 1;
            let function = &run.functions[0];
            let portable = |it: char| if it.is_ascii_alphanumeric() { it } else { '_' };
            let name = run.module.symbols[function.symbol].name.chars().take(LONGEST_NAME);
            let name: String = name.map(portable).collect();
            let graph = serialized(graph, run.module, function);
            let (count, pass, nodes) = (self.count, run.pass.name, graph.nodes.len());
            let path = self.folder.join(format!("{count:05}-{pass}-{name}-{nodes}.json"));
            let text = serde_json::to_string(&graph).expect("the graph is plain data") + "\n";
            self.outcome = Destination::File(path).write(text.as_bytes(), false);
        }
    }

    pub fn finish(self) -> Result<(), Failure> {
        self.outcome
    }
}

/// Most regions of saturation are a lone instruction that no rule applies to.
pub fn is_trivial(graph: &EGraph) -> bool {
    graph.saturation.as_ref().is_some_and(|run| {
        run.instructions == 1 && run.cost_after >= run.cost_before && run.rule_counts().is_empty()
    })
}

/// In this format an operand names a node, and means its class. Here it names the chosen one.
fn serialized(graph: &EGraph, module: &Module, function: &Function) -> egraph_serialize::EGraph {
    let mut result = egraph_serialize::EGraph::default();
    let chosen = |&class: &usize| format!("{class}.{}", graph.classes[class].chosen).into();
    for (number, class) in graph.classes.iter().enumerate() {
        for (index, (node, &cost)) in class.nodes.iter().zip(&class.costs).enumerate() {
            let node = Node {
                op: label(node, class.ty, module, function),
                children: operands(node).iter().map(chosen).collect(),
                eclass: number.to_string().into(),
                cost: Cost::from(cost),
                subsumed: false,
            };
            result.add_node(format!("{number}.{index}"), node);
        }
        let data = ClassData { typ: Some(class.ty.to_string()), extra: Default::default() };
        result.class_data.insert(number.to_string().into(), data);
    }
    let roots = std::collections::BTreeSet::from_iter(graph.roots.iter().map(|&(_, class)| class));
    result.root_eclasses = roots.into_iter().map(|root| root.to_string().into()).collect();
    result
}

pub fn operands(node: &ENode) -> &[usize] {
    if let ENode::Apply(_, classes) = node { classes } else { &[] }
}

/// An operation's name, a constant, or the name of a value by its handle.
pub fn label(node: &ENode, ty: Type, module: &Module, function: &Function) -> String {
    match *node {
        ENode::Apply(op, _) => op.name().into(),
        ENode::Constant(bits) => mplc_ir::write_constant(ty, bits),
        ENode::Leaf(value) => match (function.as_symbol(value), function.as_slot(value)) {
            (Some(symbol), _) => format!("@{}", module.symbols[symbol].name),
            (_, Some(slot)) => format!("s{}", slot.index()),
            _ => format!("v{}", value.index()),
        },
    }
}
