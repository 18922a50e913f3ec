//! Turns a saturated graph into a problem for the extractors: which nodes can be used, at what cost.
//!
//! A node is left out if it may trap, or if its operands are not all ready at any one point. In the
//! class of a value that others use, it must also be ready where that value stands. A node's cost is
//! weighted by a guess at its block; the [schedule](super::schedule) settles that later.

use egg::{Id, Language};
use mplc_ir::{Effect, Op};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Scope;
use super::build::RegionGraph;
use super::places::{Gate, Point};
use super::regions::Region;
use crate::analysis::KnownBits;
use crate::egraph::language::Node;

pub struct Candidate {
    pub node: Node,
    /// The classes of its operands, by their numbers here.
    pub operands: SmallVec<[usize; 3]>,
    pub cost: f64,
    /// Whether the program has this very node.
    pub is_original: bool,
}

pub struct Candidates {
    /// The usable nodes of each class that the roots lead to.
    pub classes: Vec<Vec<Candidate>>,
    pub ids: Vec<Id>,
    /// The class of each root of the region.
    pub roots: Vec<usize>,
}

impl Scope<'_> {
    /// The gates that could make a phi of the node, given where its operands are ready.
    pub(super) fn gates_for<'g>(
        &'g self,
        built: &'g RegionGraph,
        node: &'g Node,
        ready: &'g [Point],
    ) -> impl Iterator<Item = Gate> {
        let fits = move |(condition, gate): &&(Id, Gate)| {
            node.op() == Op::Select
                && built.graph.find(*condition) == node.children()[0]
                && (0..2).all(|side| {
                    self.places.dominates(ready[side + 1], self.places.end_of(gate.arms[side]))
                })
        };
        built.gates.iter().filter(fits).map(|&(_, gate)| gate)
    }

    /// The first point at which the node can be computed as an ordinary instruction.
    pub(super) fn ready_point(&self, node: &Node, ready: &[Point]) -> Option<Point> {
        match *node {
            Node::Leaf(value) => Some(self.places.after(value)),
            _ => ready.iter().try_fold(self.places.entry(), |a, &b| self.places.later(a, b)),
        }
    }

    /// The cost of one run of the node, as `op`.
    pub(super) fn price_of(&self, built: &RegionGraph, node: &Node, op: Op) -> f64 {
        match *node {
            Node::Leaf(_) => 0.0,
            Node::Constant(ty, bits) => self.price(Op::Const, ty, Some(bits)),
            Node::Apply { ty, .. } => {
                let last = node.children()[node.children().len() - 1];
                self.price(op, ty, built.graph[last].data.facts.constant())
            }
        }
    }
}

impl Candidates {
    pub fn new(scope: &Scope, region: &Region, built: &RegionGraph) -> Self {
        let mut survey = Survey::new(scope, region, built);
        survey.find_earliest_points();
        let canonical = |node: &Node| node.map_children(|child| built.graph.find(child));
        let originals: Vec<Node> = built.nodes.iter().map(canonical).collect();
        let candidates = |class: usize| {
            let usable = survey.nodes[class].iter().filter_map(|(node, operands)| {
                let is_original = originals.contains(node)
                    || node.commuted().is_some_and(|it| originals.contains(&it));
                let cost = survey.cost(class, node, operands)?;
                Some(Candidate { node: *node, operands: operands.clone(), cost, is_original })
            });
            usable.collect()
        };
        let classes = (0..survey.ids.len()).map(candidates).collect();
        Self { classes, ids: survey.ids, roots: survey.roots }
    }
}

struct Survey<'s, 'a> {
    scope: &'s Scope<'a>,
    built: &'s RegionGraph,
    ids: Vec<Id>,
    roots: Vec<usize>,
    nodes: Vec<Vec<(Node, SmallVec<[usize; 3]>)>>,
    /// Where each class will probably be computed: where the program does, or else where a user is.
    guesses: Vec<Point>,
    /// Where each class has to be ready, if it is that of a root.
    deadlines: Vec<Option<Point>>,
    earliest: Vec<Option<Point>>,
}

impl<'s, 'a> Survey<'s, 'a> {
    /// Numbers the classes breadth first from those of the program.
    fn new(scope: &'s Scope<'a>, region: &Region, built: &'s RegionGraph) -> Self {
        let (graph, places) = (&built.graph, &scope.places);
        let (mut ids, mut guesses, mut numbers) = (Vec::new(), Vec::new(), FxHashMap::default());
        let mut number = |ids: &mut Vec<Id>, guesses: &mut Vec<Point>, id: Id, guess: Point| {
            *numbers.entry(id).or_insert_with(|| {
                ids.push(id);
                guesses.push(guess);
                ids.len() - 1
            })
        };
        let mut of_value = |&value: &_| {
            number(&mut ids, &mut guesses, built.class_of(value), places.before(value))
        };
        let roots: Vec<usize> = region.roots.iter().map(&mut of_value).collect();
        region.values.iter().for_each(|value| _ = of_value(value));
        let mut nodes = Vec::new();
        while let Some(&id) = ids.get(nodes.len()) {
            let guess = guesses[nodes.len()];
            let facts = |node: &Node, index: usize| graph[node.children()[index]].data.facts;
            let is_usable = |node: &&Node| {
                let may_trap = node.op().effect() == Effect::Traps
                    && KnownBits::may_trap(node.op(), facts(node, 0), facts(node, 1));
                // Of the two orders of a commutative node, the one with a constant last is kept.
                let order = |it: &Node| (facts(it, 0).constant().is_some(), *it);
                let is_twin = node.commuted().is_some_and(|it| order(&it) < order(node));
                !may_trap && !is_twin && !node.children().contains(&id)
            };
            let with_operands = |node: &Node| {
                (
                    *node,
                    node.children()
                        .iter()
                        .map(|&it| number(&mut ids, &mut guesses, it, guess))
                        .collect(),
                )
            };
            nodes.push(graph[id].nodes.iter().filter(is_usable).map(with_operands).collect());
        }
        let mut deadlines: Vec<Option<Point>> = vec![None; ids.len()];
        for (&class, &root) in roots.iter().zip(&region.roots) {
            let own = places.before(root);
            deadlines[class] =
                Some(deadlines[class].map_or(own, |other| places.common(own, other)));
        }
        Self {
            scope,
            built,
            earliest: vec![None; ids.len()],
            ids,
            roots,
            nodes,
            guesses,
            deadlines,
        }
    }

    /// The points at which a node could be ready: as an instruction, and as a phi.
    fn options(&self, class: usize, node: &Node, operands: &[usize]) -> [Option<Point>; 2] {
        let ready: Option<SmallVec<[Point; 3]>> =
            operands.iter().map(|&it| self.earliest[it]).collect();
        let Some(ready) = ready else { return [None; 2] };
        let in_time = |point: &Point| {
            self.deadlines[class].is_none_or(|it| self.scope.places.dominates(*point, it))
        };
        let joins = self
            .scope
            .gates_for(self.built, node, &ready)
            .map(|it| Point { block: it.join, rank: Point::START });
        [self.scope.ready_point(node, &ready).filter(in_time), { joins }.find(in_time)]
    }

    /// A fixed point, in which each class moves up the dominator tree as its nodes become usable.
    fn find_earliest_points(&mut self) {
        let dominators = self.scope.places.flow.dominators();
        let height = |point: &Point| (dominators.depth(point.block), point.rank);
        let mut has_moved = true;
        while std::mem::take(&mut has_moved) {
            for class in (0..self.nodes.len()).rev() {
                let points = self.nodes[class]
                    .iter()
                    .flat_map(|(node, operands)| self.options(class, node, operands));
                let best =
                    self.earliest[class].into_iter().chain(points.flatten()).min_by_key(height);
                has_moved |= std::mem::replace(&mut self.earliest[class], best) != best;
            }
        }
    }

    fn cost(&self, class: usize, node: &Node, operands: &[usize]) -> Option<f64> {
        let (places, guess) = (&self.scope.places, self.guesses[class]);
        let [as_instruction, as_phi] = self.options(class, node, operands);
        let as_instruction = as_instruction.map(|ready| {
            let point =
                if places.dominates(ready, guess) { places.hoisted(ready, guess) } else { ready };
            let weight = if node.is_leaf() { 1.0 } else { places.weight(point.block) };
            self.scope.price_of(self.built, node, node.op()) * weight
        });
        let as_phi = as_phi
            .map(|join| self.scope.price_of(self.built, node, Op::Phi) * places.weight(join.block));
        as_instruction.into_iter().chain(as_phi).min_by(f64::total_cmp)
    }
}
