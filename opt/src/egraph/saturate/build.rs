//! Puts the instructions of a region in an e-graph.

use egg::Id;
use mplc_ir::{Op, Value};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Scope;
use super::places::Gate;
use super::regions::Region;
use crate::egraph::language::{ClassAnalysis, Graph, Node};
use crate::egraph::rewrites::add_node;

pub struct RegionGraph {
    pub graph: Graph,
    /// The term of each instruction and each leaf, as the program has it.
    pub ids: FxHashMap<Value, Id>,
    /// The node of each instruction, in the order of the region.
    pub nodes: Vec<Node>,
    /// The gates of the region's phis, each with the class of its condition.
    pub gates: Vec<(Id, Gate)>,
}

impl RegionGraph {
    pub fn new(scope: &Scope, region: &Region) -> Self {
        let mut built = Self::empty();
        if scope.environment.explains() {
            built.graph =
                built.graph.with_explanations_enabled().without_explanation_length_optimization();
        }
        for &value in &region.values {
            let operands = scope.operands(value).expect("the value is in a region");
            let args: SmallVec<[Id; 3]> =
                operands.iter().map(|&it| built.operand(scope, it)).collect();
            let (mut op, ty) = (scope.function[value].op, scope.function[value].ty);
            if op == Op::Phi {
                op = Op::Select;
                built.gates.extend(
                    scope.places.gate(scope.places.before(value).block).map(|it| (args[0], it)),
                );
            }
            let node = Node::in_order(op, ty, &args);
            built.ids.insert(value, add_node(&mut built.graph, node));
            built.nodes.push(node);
        }
        built
    }

    pub fn empty() -> Self {
        let graph = Graph::new(ClassAnalysis { prunes: true, ..ClassAnalysis::default() });
        Self { graph, ids: FxHashMap::default(), nodes: Vec::new(), gates: Vec::new() }
    }

    /// The term of `value`, which is a leaf unless it has been added as an instruction.
    pub fn operand(&mut self, scope: &Scope, value: Value) -> Id {
        *self.ids.entry(value).or_insert_with(|| {
            self.graph.analysis.leaf = scope.facts[value];
            let constant = scope.function.as_constant(value);
            let node = constant
                .map_or(Node::Leaf(value), |bits| Node::Constant(scope.function[value].ty, bits));
            self.graph.add_uncanonical(node)
        })
    }

    pub fn class_of(&self, value: Value) -> Id {
        self.graph.find(self.ids[&value])
    }
}
