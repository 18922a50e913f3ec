//! Lets each arm of a `select` use what the condition says.
//!
//! An equality that holds in one arm only must not enter the region's graph. So the arm is
//! saturated in a small graph of its own, together with the assumption. Two things can be learned
//! there, and both are true of the `select` as a whole:
//!
//! ```text
//! select (a == b), a - b, y          =    select (a == b), 0, y      the arm becomes simpler
//! select (a == b), 0, (a - b) * c    =    (a - b) * c                it equals the other arm
//! ```

use std::sync::LazyLock;

use egg::{AstSize, Id, Language, RecExpr, Symbol};
use mplc_ir::{Op, Type, Value};
use rustc_hash::FxHashSet;

use super::Scope;
use super::build::RegionGraph;
use super::regions::Region;
use super::run::{self, SaturationLimits};
use crate::analysis::KnownBits;
use crate::egraph::language::{Graph, Node};
use crate::egraph::rewrites::add_node;

static REASON: LazyLock<Symbol> = LazyLock::new(|| "use-condition".into());

/// An arm's graph may have this many nodes for each instruction in it.
const NODES_PER_INSTRUCTION: usize = 20;

pub fn use_conditions(scope: &Scope, region: &Region, built: &mut RegionGraph) {
    if scope.environment.settings.rules.rewrites().rewrites.is_empty() {
        return;
    }
    for (index, &value) in region.values.iter().enumerate() {
        let select = built.nodes[index];
        let Some(operands) = scope.operands(value).filter(|_| select.op() == Op::Select) else {
            continue;
        };
        for side in [1, 2] {
            let arm = Arm {
                scope,
                earlier: &region.values[..index],
                condition: operands[0],
                holds: side == 1,
            };
            let other = match arm.learn(operands[side], operands[3 - side]) {
                Some(Lesson::EqualsOtherArm) => select.children()[3 - side],
                Some(Lesson::Becomes(term)) => {
                    let mut simpler = select;
                    simpler.children_mut()[side] = add_term(scope, built, &term);
                    add_node(&mut built.graph, simpler)
                }
                None => continue,
            };
            built.graph.union_trusted(built.ids[&value], other, *REASON);
        }
    }
}

enum Lesson {
    EqualsOtherArm,
    Becomes(RecExpr<Node>),
}

struct Arm<'s, 'a> {
    scope: &'s Scope<'a>,
    /// The instructions of the region that come before the `select`.
    earlier: &'s [Value],
    condition: Value,
    holds: bool,
}

impl Arm<'_, '_> {
    fn learn(&self, own: Value, other: Value) -> Option<Lesson> {
        let (function, mut small) = (self.scope.function, RegionGraph::empty());
        let test = &function[self.condition];
        // Equal pointers may belong to different objects, and equal floats may differ in sign.
        let compared = match test.args[..] {
            [a, b] if test.op.is_comparison() && function[a].ty.is_int() => Some([a, b]),
            _ => None,
        };
        let in_arms = self.cone(&[own, other]);
        let subjects = compared.into_iter().flatten().chain([self.condition]);
        if !subjects.filter(|&it| function[it].op != Op::Const).any(|it| in_arms.contains(&it)) {
            return None;
        }
        let needed = self.cone(&[own, other, self.condition]);
        for &value in self.earlier.iter().filter(|value| needed.contains(value)) {
            let args: Vec<Id> = self
                .scope
                .operands(value)?
                .iter()
                .map(|&it| small.operand(self.scope, it))
                .collect();
            let op = if function[value].op == Op::Phi { Op::Select } else { function[value].op };
            let id = add_node(&mut small.graph, Node::in_order(op, function[value].ty, &args));
            small.ids.insert(value, id);
        }
        let [own, other, condition] =
            [own, other, self.condition].map(|it| small.operand(self.scope, it));
        let compared = compared.map(|pair| pair.map(|it| small.operand(self.scope, it)));
        let graph = &mut small.graph;
        graph.rebuild();
        let size_before = egg::Extractor::new(graph, AstSize).find_best_cost(own);
        let truth = graph.add(Node::Constant(Type::I1, self.holds.into()));
        graph.union(condition, truth);
        if let Some(pair) = compared {
            assume(graph, test.op, self.holds, pair);
        }
        let limits = self.scope.environment.settings.limits;
        let nodes = limits.nodes.min(NODES_PER_INSTRUCTION * needed.len());
        run::run(graph, self.scope.environment, SaturationLimits { nodes, ..limits }, &mut None);
        if graph.find(own) == graph.find(other) {
            return Some(Lesson::EqualsOtherArm);
        }
        let (size, term) = egg::Extractor::new(graph, AstSize).find_best(own);
        (size < size_before).then_some(Lesson::Becomes(term))
    }

    /// The values that `roots` are computed from, down to the leaves of the region.
    fn cone(&self, roots: &[Value]) -> FxHashSet<Value> {
        let mut cone: FxHashSet<Value> = roots.iter().copied().collect();
        for &value in self.earlier.iter().rev() {
            if cone.contains(&value) {
                cone.extend(self.scope.operands(value).into_iter().flatten());
            }
        }
        cone
    }
}

/// Records what follows for `a` and `b` if the comparison `op` of them gives `holds`.
fn assume(graph: &mut Graph, op: Op, holds: bool, [a, b]: [Id; 2]) {
    if matches!((op, holds), (Op::Eq, true) | (Op::Ne, false)) {
        graph.union(a, b);
    }
    let (low, high) = if holds { (a, b) } else { (b, a) };
    let gap = i128::from(matches!(op, Op::SLt | Op::ULt) == holds);
    let [below, above] = [low, high].map(|id| graph[id].data.facts);
    let least = match op {
        Op::SLt | Op::SLe => below.min,
        // Below a number without a sign bit, the unsigned order is the signed one.
        Op::ULt | Op::ULe if above.min >= 0 => below.min.max(0),
        _ => return,
    };
    let (least, most) = (i128::from(least), i128::from(above.max));
    for (id, min, max) in [(low, least, most - gap), (high, least + gap, most)] {
        let mut data = graph[id].data;
        data.facts = data.facts.and(KnownBits::between(data.facts.ty, min, max));
        graph.set_analysis_data(id, data);
    }
}

fn add_term(scope: &Scope, built: &mut RegionGraph, term: &RecExpr<Node>) -> Id {
    let mut ids: Vec<Id> = Vec::new();
    for &node in term.as_ref() {
        ids.push(match node {
            Node::Leaf(value) => built.operand(scope, value),
            _ => add_node(&mut built.graph, node.map_children(|child| ids[usize::from(child)])),
        });
    }
    ids[ids.len() - 1]
}
