//! The IR's arithmetic as an `egg` language, and the analysis that each e-class carries.

use std::hash::{Hash, Hasher};
use std::sync::LazyLock;

use egg::{Analysis, DidMerge, Id, Language, Symbol};
use mplc_ir::{Effect, Handle, Op, Type, Typing, Value};

use crate::analysis::KnownBits;

pub type Graph = egg::EGraph<Node, ClassAnalysis>;

/// An e-node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Node {
    Constant(Type, u64),
    /// A value that the graph cannot see into: a parameter, a phi, a load, a call.
    Leaf(Value),
    Apply {
        op: Op,
        ty: Type,
        arity: u8,
        args: [Id; 3],
    },
}

impl Node {
    /// An operation. Commutative operands are sorted, so that both orders are one node.
    pub fn apply(op: Op, ty: Type, operands: &[Id]) -> Self {
        let node = Self::in_order(op, ty, operands);
        node.commuted().filter(|&swapped| swapped < node).unwrap_or(node)
    }

    /// An operation with its operands as they are given.
    pub fn in_order(op: Op, ty: Type, operands: &[Id]) -> Self {
        let mut args = [Id::from(0); 3];
        args[..operands.len()].copy_from_slice(operands);
        Self::Apply { op, ty, arity: operands.len() as u8, args }
    }

    /// The same with its operands swapped, if the operation is commutative.
    #[inline]
    pub fn commuted(mut self) -> Option<Self> {
        self.op().is_commutative().then(|| {
            self.children_mut().swap(0, 1);
            self
        })
    }

    /// The type, which a leaf leaves to its class.
    pub fn ty(&self) -> Option<Type> {
        match *self {
            Self::Constant(ty, _) | Self::Apply { ty, .. } => Some(ty),
            Self::Leaf(_) => None,
        }
    }

    /// The operation; a leaf counts as a parameter.
    pub fn op(&self) -> Op {
        match self {
            Self::Constant(..) => Op::Const,
            Self::Leaf(_) => Op::Param,
            Self::Apply { op, .. } => *op,
        }
    }
}

/// Hashing is much of what an e-graph does, and two words are quicker than a field at a time.
impl Hash for Node {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        let number = |id: Id| usize::from(id) as u64;
        let (head, rest) = match *self {
            Self::Constant(ty, bits) => (ty as u64, bits),
            Self::Leaf(value) => (u64::MAX, value.index() as u64),
            Self::Apply { op, ty, args: [a, b, c], .. } => {
                (number(c) << 16 | (op as u64) << 8 | ty as u64, number(a) << 32 | number(b))
            }
        };
        state.write_u64(head);
        state.write_u64(rest);
    }
}

impl Language for Node {
    type Discriminant = Op;

    fn discriminant(&self) -> Op {
        self.op()
    }

    #[inline]
    fn matches(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Apply { op, ty, .. }, Self::Apply { op: other, ty: other_ty, .. }) => {
                (op, ty) == (other, other_ty)
            }
            _ => self == other,
        }
    }

    #[inline]
    fn children(&self) -> &[Id] {
        match self {
            Self::Apply { arity, args, .. } => &args[..usize::from(*arity)],
            _ => &[],
        }
    }

    #[inline]
    fn children_mut(&mut self) -> &mut [Id] {
        match self {
            Self::Apply { arity, args, .. } => &mut args[..usize::from(*arity)],
            _ => &mut [],
        }
    }
}

/// Whether the operation takes vectors of one type to another of that type, lane by lane.
pub fn keeps_lanes(op: Op) -> bool {
    let changes_type = matches!(op.info().typing, Typing::Conversion | Typing::Special);
    op.effect() == Effect::Pure && !changes_type && !op.is_comparison()
}

/// A set of operations.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct OpSet(u128);

impl OpSet {
    pub fn of(op: Op) -> Self {
        Self(1 << op as u32)
    }

    pub fn includes(self, other: Self) -> bool {
        other.0 & !self.0 == 0
    }

    pub fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// What is known of an e-class.
#[derive(Clone, Copy, Debug)]
pub struct Class {
    /// Its type, and its constant, known bits and range.
    pub facts: KnownBits,
    /// The operations of its nodes, a quick filter that rules out most patterns.
    pub ops: OpSet,
    /// How often its facts have become sharper.
    refinements: u8,
}

/// Around a cycle a range could shrink one step at a time, so a class learns only this often.
const MOST_REFINEMENTS: u8 = 12;

/// The reason that explanations give for what the analysis finds.
static FOLDING: LazyLock<Symbol> = LazyLock::new(|| "fold-constant".into());

/// Computes a [`Class`] for each e-class.
#[derive(Clone)]
pub struct ClassAnalysis {
    /// The facts of the leaf that is about to be added.
    pub leaf: KnownBits,
    /// The facts of the operation that is about to be added, if they have been computed already.
    pub next: Option<KnownBits>,
    /// Whether a class that has a constant or a leaf drops its other nodes. None of them can be
    /// better, and with `x + 0` in the class of `x` there would be no end of sums.
    pub prunes: bool,
    /// Whether two classes were merged that cannot be equal. That takes a false rule, or an
    /// assumption that never holds.
    pub is_contradictory: bool,
}

impl Default for ClassAnalysis {
    fn default() -> Self {
        Self {
            leaf: KnownBits::any(Type::Void),
            next: None,
            prunes: false,
            is_contradictory: false,
        }
    }
}

/// The facts of a node, from those of its operands.
pub fn facts_of(graph: &Graph, node: &Node) -> KnownBits {
    match *node {
        Node::Constant(ty, bits) => KnownBits::exactly(ty, bits),
        Node::Leaf(_) => graph.analysis.leaf,
        Node::Apply { op, ty, .. } => {
            let facts = |arg: Id| graph[arg].data.facts;
            match *node.children() {
                [a, b] => KnownBits::of(op, ty, &[facts(a), facts(b)]),
                [a, b, c] => KnownBits::of(op, ty, &[facts(a), facts(b), facts(c)]),
                ref only => KnownBits::of(op, ty, &[facts(only[0])]),
            }
        }
    }
}

impl Analysis<Node> for ClassAnalysis {
    type Data = Class;

    fn make(graph: &mut Graph, node: &Node, _: Id) -> Class {
        let facts = graph.analysis.next.take().unwrap_or_else(|| facts_of(graph, node));
        Class { facts, ops: OpSet::of(node.op()), refinements: 0 }
    }

    /// Both sides' facts hold of the merged class. egg passes on to its users what has changed.
    fn merge(&mut self, into: &mut Class, other: Class) -> DidMerge {
        let old = *into;
        if old.facts != other.facts {
            let rules_out =
                |a: KnownBits, b: KnownBits| b.constant().is_some_and(|it| !a.admits(it));
            self.is_contradictory |=
                rules_out(old.facts, other.facts) || rules_out(other.facts, old.facts);
            let facts = old.facts.and(other.facts);
            if facts != old.facts
                && (old.refinements < MOST_REFINEMENTS || facts.constant().is_some())
            {
                (into.facts, into.refinements) = (facts, old.refinements.saturating_add(1));
            }
        }
        into.ops = old.ops.with(other.ops);
        let differs = |from: Class| (from.facts, from.ops) != (into.facts, into.ops);
        DidMerge(differs(old), differs(other))
    }

    /// Constant folding: adds the constant to a class whose facts allow only one value.
    fn modify(graph: &mut Graph, id: Id) {
        let Class { facts, ops, .. } = graph[id].data;
        if let Some(bits) = facts.constant().filter(|_| !ops.includes(OpSet::of(Op::Const))) {
            let constant = graph.add_uncanonical(Node::Constant(facts.ty, bits));
            graph.union_trusted(id, constant, *FOLDING);
        } else if graph.analysis.prunes
            && let Some(best) =
                [Op::Const, Op::Param].into_iter().find(|&it| ops.includes(OpSet::of(it)))
        {
            graph[id].nodes.retain(|node| node.op() == best);
        }
    }
}
