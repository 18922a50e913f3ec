//! Rules as egg's [`Rewrite`]s, for saturation.
//!
//! A rule is generic in its types and egg's patterns are not, so a rule has one [`Pattern`] for each
//! choice of types, built when it is first needed. A `$` constant is a plain variable to egg,
//! and is checked with the guards.
//!
//! Every commutative node is added in both orders, so that no rule has to say so.

use std::fmt;
use std::sync::{Arc, LazyLock, OnceLock};

use egg::{
    Applier, ENodeOrVar, Id, Pattern, PatternAst, Rewrite, SearchMatches, Searcher, Subst, Symbol,
    Var,
};
use mplc_ir::{Op, Table, Type};
use smallvec::SmallVec;

use super::language::{ClassAnalysis, Graph, Node, OpSet};
use super::rule::{Assignment, Head, MOST_VARIABLES, Rule, TermId, Types};

/// The reason that explanations give for swapping the operands of a node.
pub static COMMUTE: LazyLock<Symbol> = LazyLock::new(|| "commute".into());

/// The most matches of one pattern that are looked at in one class.
const MATCHES_PER_CLASS: usize = 4000;

/// Every direction of every rule. Those that cannot grow the graph for ever come first.
#[derive(Clone)]
pub struct Rewrites {
    pub rewrites: Vec<Rewrite<Node, ClassAnalysis>>,
    /// The same, in the form that the scheduler reads.
    pub directions: Arc<[Direction]>,
    /// How many of them the sweep has too.
    pub simplifying: usize,
}

// egg hides its searchers and appliers behind trait objects, but ours never change once they are
// built. So `Rules` and `Options` may still cross a `catch_unwind`, as released code relies on.
impl std::panic::UnwindSafe for Rewrites {}
impl std::panic::RefUnwindSafe for Rewrites {}

impl fmt::Debug for Rewrites {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_list().entries(self.rewrites.iter().map(|rewrite| rewrite.name)).finish()
    }
}

impl Rewrites {
    pub fn new(rules: impl Iterator<Item = Rule>) -> Self {
        let mut all = Vec::new();
        for rule in rules {
            if rule.is_two_way {
                let (name, pattern, result) =
                    (format!("{}:reversed", rule.name), rule.result, rule.pattern);
                all.push(Rule { name, pattern, result, only_saturates: true, ..rule.clone() });
            }
            all.push(rule);
        }
        // Among the laws, those that shrink a term should not wait behind those that grow it.
        let size = |rule: &Rule, root| {
            rule.subterms(root).filter(|it| !it.args.is_empty() && !it.is_known).count()
        };
        all.sort_by_cached_key(|it| {
            (it.only_saturates, it.only_saturates && size(it, it.result) >= size(it, it.pattern))
        });
        let is_simplifying =
            |it: &&Rule| !it.only_saturates || size(it, it.result) < size(it, it.pattern);
        let simplifying = all.iter().take_while(is_simplifying).count();
        let directions: Arc<[Direction]> = all.into_iter().map(Direction::new).collect();
        let rewrite = |it: &Direction| Rewrite::new(&it.0.rule.name, it.clone(), it.clone());
        let rewrites = directions.iter().map(rewrite).collect::<Result<_, _>>();
        Self {
            rewrites: rewrites.expect("the applier asks for no variable"),
            directions,
            simplifying,
        }
    }
}

/// One direction of a rule: both its searcher and its applier.
#[derive(Clone)]
pub struct Direction(Arc<Compiled>);

struct Compiled {
    rule: Rule,
    /// The operations in the pattern, and the same as a set with `const` if it has a constant.
    operations: Vec<Op>,
    needs: OpSet,
    operand_needs: [OpSet; 3],
    depth: usize,
    instances: OnceLock<Vec<Instance>>,
}

struct Instance {
    types: Types,
    pattern: OnceLock<Pattern<Node>>,
}

/// In a substitution this variable holds no class, but the number of the instance that matched.
fn instance_variable() -> Var {
    Var::from_u32(MOST_VARIABLES as u32)
}

/// Adds a node, and gives an id that stands for just this node in explanations.
pub fn add_node(graph: &mut Graph, node: Node) -> Id {
    let size = graph.total_size();
    let id = graph.add_uncanonical(node);
    if let Some(swapped) = node.commuted().filter(|_| graph.total_size() > size) {
        let other = graph.add_uncanonical(swapped);
        graph.union_trusted(id, other, *COMMUTE);
    }
    id
}

impl Direction {
    fn new(rule: Rule) -> Self {
        let operation = |head| if let Head::Op(op) = head { Some(op) } else { None };
        let operations: Vec<Op> =
            rule.subterms(rule.pattern).filter_map(|it| operation(it.head)).collect();
        let constant = rule.subterms(rule.pattern).any(|term| term.is_known).then_some(Op::Const);
        let needs = operations.iter().copied().chain(constant).map(OpSet::of);
        let needs = needs.fold(OpSet::default(), OpSet::with);
        let mut depths = Table::filled(rule.terms.len(), 0);
        for (id, term) in rule.terms.iter() {
            depths[id] = term.args.iter().map(|&arg| depths[arg] + 1).max().unwrap_or(0);
        }
        let depth = depths[rule.pattern];
        let mut operand_needs = [OpSet::default(); 3];
        for (needs, &operand) in operand_needs.iter_mut().zip(&rule.terms[rule.pattern].args) {
            let term = &rule.terms[operand];
            let op = operation(term.head).or(term.is_known.then_some(Op::Const));
            *needs = op.map(OpSet::of).unwrap_or_default();
        }
        Self(Arc::new(Compiled {
            rule,
            operations,
            needs,
            operand_needs,
            depth,
            instances: OnceLock::new(),
        }))
    }

    /// The operations in the pattern, the root first.
    pub fn operations(&self) -> &[Op] {
        &self.0.operations
    }

    /// The operations that a graph must hold for the rule to match.
    pub fn needs(&self) -> OpSet {
        self.0.needs
    }

    /// The operation that the class of each operand of the root must hold.
    pub fn operand_needs(&self) -> [OpSet; 3] {
        self.0.operand_needs
    }

    /// How many levels of operands the pattern has below its root.
    pub fn depth(&self) -> usize {
        self.0.depth
    }

    fn instances(&self) -> &[Instance] {
        let instance = |types| Instance { types, pattern: OnceLock::new() };
        self.0.instances.get_or_init(|| self.0.rule.type_choices().map(instance).collect())
    }

    fn add_to_pattern(&self, ast: &mut PatternAst<Node>, id: TermId, types: &Types) -> Id {
        let term = &self.0.rule.terms[id];
        let ty = types[term.ty];
        let node = match term.head {
            Head::Variable(index) => ENodeOrVar::Var(Var::from_u32(index as u32)),
            Head::Literal(literal) => ENodeOrVar::ENode(Node::Constant(ty, literal.bits(ty))),
            Head::Op(op) => {
                let args: Vec<Id> =
                    term.args.iter().map(|&it| self.add_to_pattern(ast, it, types)).collect();
                ENodeOrVar::ENode(Node::in_order(op, ty, &args))
            }
            Head::Helper(_) => unreachable!("a pattern has no helper"),
        };
        ast.add(node)
    }

    /// What the variables stand for, if each has its type and each `$` is a constant.
    fn assignment(&self, graph: &Graph, types: Types, subst: &Subst) -> Option<Assignment> {
        let mut facts = [graph.analysis.leaf; MOST_VARIABLES];
        for (_, term) in self.0.rule.terms.iter() {
            let Head::Variable(index) = term.head else { continue };
            facts[index] = graph[subst[Var::from_u32(index as u32)]].data.facts;
            if facts[index].ty != types[term.ty]
                || (term.is_known && facts[index].constant().is_none())
            {
                return None;
            }
        }
        Some(Assignment { types, values: facts.map(|it| it.ones), facts })
    }

    /// Goes through the term `id` from its leaves up, and lets `class_of` find or add each node.
    fn instantiate(
        &self,
        id: TermId,
        (subst, assignment): (&Subst, &Assignment),
        class_of: &mut impl FnMut(Node) -> Option<Id>,
    ) -> Option<Id> {
        let term = &self.0.rule.terms[id];
        let ty = assignment.types[term.ty];
        let node = match term.head {
            Head::Variable(index) => return Some(subst[Var::from_u32(index as u32)]),
            Head::Op(op) if !term.is_known => {
                let args =
                    term.args.iter().map(|&it| self.instantiate(it, (subst, assignment), class_of));
                Node::in_order(op, ty, &args.collect::<Option<SmallVec<[Id; 3]>>>()?)
            }
            _ => Node::Constant(ty, self.0.rule.evaluate(id, assignment)),
        };
        class_of(node)
    }
}

impl Searcher<Node, ClassAnalysis> for Direction {
    /// Leaves out the matches whose result the class has already, so a limit counts only news.
    fn search_eclass_with_limit(
        &self,
        graph: &Graph,
        eclass: Id,
        limit: usize,
    ) -> Option<SearchMatches<'_, Node>> {
        let (rule, ty): (_, Type) = (&self.0.rule, graph[eclass].data.facts.ty);
        let mut substs = Vec::new();
        for (number, Instance { types, pattern }) in self.instances().iter().enumerate() {
            if types[rule.terms[rule.pattern].ty] != ty {
                continue;
            }
            let pattern = pattern.get_or_init(|| {
                let mut ast = PatternAst::default();
                self.add_to_pattern(&mut ast, rule.pattern, types);
                Pattern::new(ast)
            });
            let Some(found) = pattern.search_eclass_with_limit(graph, eclass, MATCHES_PER_CLASS)
            else {
                continue;
            };
            let is_news = |subst: &Subst| {
                self.assignment(graph, *types, subst).is_some_and(|assignment| {
                    let mut lookup = |node| graph.lookup(node);
                    rule.guards_hold(&assignment)
                        && self
                            .instantiate(rule.result, (subst, &assignment), &mut lookup)
                            .is_none_or(|class| graph.find(class) != eclass)
                })
            };
            for mut subst in found.substs.into_iter().filter(is_news).take(limit - substs.len()) {
                subst.insert(instance_variable(), number.into());
                substs.push(subst);
            }
        }
        (!substs.is_empty()).then_some(SearchMatches { eclass, substs, ast: None })
    }

    fn vars(&self) -> Vec<Var> {
        (0..self.0.rule.variables.len() as u32).map(Var::from_u32).collect()
    }
}

impl Applier<Node, ClassAnalysis> for Direction {
    fn apply_one(
        &self,
        graph: &mut Graph,
        eclass: Id,
        subst: &Subst,
        _: Option<&PatternAst<Node>>,
        name: Symbol,
    ) -> Vec<Id> {
        let (rule, types) =
            (&self.0.rule, self.instances()[usize::from(subst[instance_variable()])].types);
        // The facts may have become sharper since the search, and the result depends on them.
        let assignment = self.assignment(graph, types, subst).filter(|it| rule.guards_hold(it));
        let Some(assignment) = assignment else { return Vec::new() };
        let mut add = |node| Some(add_node(graph, node));
        let sides = [rule.pattern, rule.result]
            .map(|it| self.instantiate(it, (subst, &assignment), &mut add));
        match sides {
            [Some(from), Some(to)] if graph.union_trusted(from, to, name) => vec![eclass],
            _ => Vec::new(),
        }
    }
}
