//! E-matching and rewriting: grows an e-graph by applying the rules to each node as it is added.
//!
//! Instructions arrive in program order, so the classes of a node's operands already hold all their
//! forms, and one round of matching per node is enough. Each instruction has a fixed budget of
//! matching steps and of new nodes, and rules chain only to a fixed depth. So the work is linear
//! whatever the rules are, and never depends on a clock.

use egg::{Id, Language};
use mplc_ir::{Effect, Op, Type};
use smallvec::SmallVec;

use crate::egraph::language::{Class, ClassAnalysis, Graph, Node, OpSet, facts_of};
use crate::egraph::rule::{Assignment, Head, MOST_VARIABLES, Rule, TermId, Types};
use crate::egraph::rule_set::RuleSet;

const DEEPEST_CHAIN: usize = 5;
pub const STEPS_PER_INSTRUCTION: usize = 1000;
pub const NODES_PER_INSTRUCTION: usize = 40;
/// Patterns look at this many nodes of a class.
const WIDEST_CLASS: usize = 8;

/// What a pattern's variables stand for so far.
#[derive(Clone, Copy)]
struct Bindings {
    classes: [Option<Id>; MOST_VARIABLES],
    types: Types,
}

struct Match<'a> {
    rule: &'a Rule,
    classes: [Option<Id>; MOST_VARIABLES],
    /// Its types are those of one lane.
    assignment: Assignment,
    lanes: u32,
}

/// The firings of rules, while they are observed or limited.
pub struct Log<'a> {
    /// The rule's name, the index of the instruction being added, and the class.
    pub firings: Vec<(&'a str, usize, Id)>,
    pub firings_left: usize,
    instructions: usize,
}

impl Log<'_> {
    pub fn new(firings_left: usize) -> Self {
        Self { firings: Vec::new(), firings_left, instructions: 0 }
    }
}

/// An e-graph under construction.
pub struct Rewriter<'a> {
    pub graph: Graph,
    /// Whether any rule has applied or any operation has been folded.
    pub learned: bool,
    pub log: Option<Log<'a>>,
    /// Whether to save time by skipping rules whose result has more than one operation. Rules for
    /// divisions still apply.
    pub is_thrifty: bool,
    rules: &'a RuleSet,
    steps_left: usize,
    node_limit: usize,
}

impl<'a> Rewriter<'a> {
    pub fn new(rules: &'a RuleSet) -> Self {
        let graph = Graph::new(ClassAnalysis::default());
        Self {
            graph,
            learned: false,
            is_thrifty: false,
            log: None,
            rules,
            steps_left: 0,
            node_limit: 0,
        }
    }

    /// Adds the node of an instruction with all that follows from it, and returns its class.
    pub fn add(&mut self, node: Node) -> Id {
        self.steps_left = STEPS_PER_INSTRUCTION;
        self.node_limit = self.graph.nodes().len() + NODES_PER_INSTRUCTION;
        let class = self.insert(node, 0);
        if let Some(log) = &mut self.log {
            log.instructions += 1;
        }
        class
    }

    /// Adds a node, folds it or applies the matching rules, and returns its class. `depth` counts
    /// the rules that led to it.
    fn insert(&mut self, node: Node, depth: usize) -> Id {
        if let Some(id) = self.graph.lookup(node) {
            return id;
        }
        let facts = facts_of(&self.graph, &node);
        if let Some(bits) = facts.constant() {
            self.learned = true;
            return self.graph.add(Node::Constant(facts.ty, bits));
        }
        let matches =
            if depth < DEEPEST_CHAIN { self.matches(&node, facts.ty) } else { Vec::new() };
        // An operand or a constant is always the best form, so the node is not added at all. That
        // keeps the class small.
        let is_final = |found: &&Match| {
            let result = &found.rule.terms[found.rule.result];
            result.is_known || result.args.is_empty()
        };
        if let Some(found) = matches.iter().find(is_final)
            && let Some(class) = self.fire(found, depth)
        {
            return class;
        }
        self.graph.analysis.next = Some(facts);
        let id = self.graph.add(node);
        for found in &matches {
            if self.graph.nodes().len() < self.node_limit
                && let Some(equal) = self.fire(found, depth)
            {
                self.graph.union(id, equal);
            }
        }
        self.graph.find(id)
    }

    /// Builds the result of a match, unless the log allows no more firings.
    fn fire(&mut self, found: &Match<'a>, depth: usize) -> Option<Id> {
        let mut entry = 0;
        if let Some(log) = &mut self.log {
            log.firings_left = log.firings_left.checked_sub(1)?;
            entry = log.firings.len();
            log.firings.push((&found.rule.name, log.instructions, Id::from(0)));
        }
        self.learned = true;
        let class = self.build(found, found.rule.result, depth);
        if let Some(log) = &mut self.log {
            log.firings[entry].2 = class;
        }
        Some(class)
    }

    /// Instantiates the term `id` of a matched rule in the graph, and returns its class.
    fn build(&mut self, found: &Match, id: TermId, depth: usize) -> Id {
        let term = &found.rule.terms[id];
        let lane = found.assignment.types[term.ty];
        let ty = lane.vector(found.lanes).expect("all terms of a vector have its type");
        match term.head {
            Head::Variable(index) => found.classes[index].expect("a match binds every variable"),
            Head::Op(op) if !term.is_known => {
                let built: SmallVec<[Id; 3]> =
                    term.args.iter().map(|&arg| self.build(found, arg, depth)).collect();
                let args: SmallVec<[Id; 3]> =
                    built.iter().map(|&arg| self.graph.find(arg)).collect();
                self.insert(Node::apply(op, ty, &args), depth + 1)
            }
            _ => self.graph.add(Node::Constant(ty, found.rule.evaluate(id, &found.assignment))),
        }
    }

    /// Every match of a rule at `node` whose guards hold.
    fn matches(&mut self, node: &Node, ty: Type) -> Vec<Match<'a>> {
        let mut operand_ops = [OpSet::default(); 3];
        for (ops, &arg) in operand_ops.iter_mut().zip(node.children()) {
            *ops = self.graph[arg].data.ops;
        }
        let commutes = node.op().is_commutative();
        let mut found = Vec::new();
        for entry in self.rules.rooted_at(node.op()) {
            let fits =
                |order: [usize; 3]| (0..3).all(|i| operand_ops[order[i]].includes(entry.needs[i]));
            if !(fits([0, 1, 2]) || (commutes && fits([1, 0, 2]))) {
                continue;
            }
            let rule = entry.rule();
            if self.is_thrifty
                && node.op().effect() != Effect::Traps
                && !rule.offers_one_operation()
            {
                continue;
            }
            if ty.is_vector() && !rule.suits_vectors() {
                continue;
            }
            let mut bindings = Bindings { classes: [None; MOST_VARIABLES], types: rule.types };
            if bindings.bind_type(rule.terms[rule.pattern].ty, ty) {
                let steps_left = &mut self.steps_left;
                let mut search = Search {
                    graph: &self.graph,
                    rule,
                    lanes: ty.lanes(),
                    goals: SmallVec::new(),
                    found: &mut found,
                    steps_left,
                };
                search.descend(rule.pattern, node, bindings);
            }
        }
        found
    }
}

impl Bindings {
    /// Binds a type variable, and returns whether that agrees with its earlier binding.
    fn bind_type(&mut self, variable: usize, ty: Type) -> bool {
        let ty = ty.lane();
        [Type::Void, ty].contains(&std::mem::replace(&mut self.types[variable], ty))
    }
}

/// A backtracking search for the matches of one rule.
struct Search<'s, 'a> {
    graph: &'s Graph,
    rule: &'a Rule,
    lanes: u32,
    /// The terms that are still to be matched, each with its class.
    goals: SmallVec<[(TermId, Id); 8]>,
    found: &'s mut Vec<Match<'a>>,
    steps_left: &'s mut usize,
}

impl Search<'_, '_> {
    /// Matches the operands of a term with those of a node that has its operation.
    fn descend(&mut self, term: TermId, node: &Node, bindings: Bindings) {
        let (args, children, start) =
            (&self.rule.terms[term].args, node.children(), self.goals.len());
        self.goals.extend(args.iter().copied().zip(children.iter().copied()));
        self.proceed(bindings);
        if node.op().is_commutative() && children[0] != children[1] {
            (self.goals[start].1, self.goals[start + 1].1) = (children[1], children[0]);
            self.proceed(bindings);
        }
        self.goals.truncate(start);
    }

    /// Tries every way to match the remaining goals, and leaves them as they were.
    fn proceed(&mut self, bindings: Bindings) {
        let Some(steps_left) = self.steps_left.checked_sub(1) else { return };
        *self.steps_left = steps_left;
        match self.goals.pop() {
            Some((term, class)) => {
                self.match_term(term, class, bindings);
                self.goals.push((term, class));
            }
            None => self.conclude(bindings),
        }
    }

    /// Matches one term against a class, and proceeds with each way that fits.
    fn match_term(&mut self, id: TermId, class: Id, mut bindings: Bindings) {
        let (term, class) = (&self.rule.terms[id], &self.graph[class]);
        let Class { facts, .. } = class.data;
        if !bindings.bind_type(term.ty, facts.ty) {
            return;
        }
        match term.head {
            Head::Variable(index) => {
                let is_consistent =
                    bindings.classes[index].replace(class.id).is_none_or(|old| old == class.id);
                if is_consistent && (!term.is_known || facts.constant().is_some()) {
                    self.proceed(bindings);
                }
            }
            Head::Literal(literal) if facts.constant() == Some(literal.bits(facts.ty.lane())) => {
                self.proceed(bindings)
            }
            Head::Op(op) if !class.data.ops.includes(OpSet::of(Op::Const)) => {
                for node in class.nodes.iter().take(WIDEST_CLASS).filter(|node| node.op() == op) {
                    self.descend(id, node, bindings);
                }
            }
            _ => {}
        }
    }

    /// Records a complete match, if its types are valid and its guards hold.
    fn conclude(&mut self, Bindings { classes, types }: Bindings) {
        let facts = classes.map(|class| {
            class.map_or(self.graph.analysis.leaf, |class| self.graph[class].data.facts)
        });
        let assignment = Assignment { types, values: facts.map(|facts| facts.ones), facts };
        if self.rule.admits(&types) && self.rule.guards_hold(&assignment) {
            self.found.push(Match { rule: self.rule, classes, assignment, lanes: self.lanes });
        }
    }
}
