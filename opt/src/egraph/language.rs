//! The IR's arithmetic as an `egg` language, and the analysis that each e-class carries.

use egg::{Analysis, DidMerge, Id, Language};
use mplc_ir::{Effect, Op, Type, Typing, Value};

use crate::analysis::KnownBits;

pub type Graph = egg::EGraph<Node, ClassAnalysis>;

/// An e-node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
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
        let mut args = [Id::from(0); 3];
        args[..operands.len()].copy_from_slice(operands);
        if op.is_commutative() && args[0] > args[1] {
            args.swap(0, 1);
        }
        Self::Apply { op, ty, arity: operands.len() as u8, args }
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

impl Language for Node {
    type Discriminant = Op;

    fn discriminant(&self) -> Op {
        self.op()
    }

    fn matches(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Apply { op, ty, .. }, Self::Apply { op: other, ty: other_ty, .. }) => {
                (op, ty) == (other, other_ty)
            }
            _ => self == other,
        }
    }

    fn children(&self) -> &[Id] {
        match self {
            Self::Apply { arity, args, .. } => &args[..usize::from(*arity)],
            _ => &[],
        }
    }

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
}

/// What is known of an e-class.
#[derive(Clone, Copy, Debug)]
pub struct Class {
    /// Its type, and its constant, known bits and range.
    pub facts: KnownBits,
    /// The operations of its nodes, a quick filter that rules out most patterns.
    pub ops: OpSet,
}

/// Computes a [`Class`] for each e-class.
pub struct ClassAnalysis {
    /// The facts of the leaf that is about to be added.
    pub leaf: KnownBits,
    /// The facts of the operation that is about to be added, if they have been computed already.
    pub next: Option<KnownBits>,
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
        Class { facts, ops: OpSet::of(node.op()) }
    }

    /// Merges the facts, but reports no change, so that egg does not propagate them. A class is
    /// complete before its users are added, so they would learn little, and ranges could go on
    /// shrinking around a cycle for a very long time.
    fn merge(&mut self, into: &mut Class, other: Class) -> DidMerge {
        into.facts = into.facts.and(other.facts);
        into.ops.0 |= other.ops.0;
        DidMerge(false, false)
    }

    /// Constant folding: adds the constant to a class whose facts allow only one value.
    fn modify(graph: &mut Graph, id: Id) {
        let Class { facts, ops } = graph[id].data;
        if let Some(bits) = facts.constant().filter(|_| !ops.includes(OpSet::of(Op::Const))) {
            let constant = graph.add(Node::Constant(facts.ty, bits));
            graph.union(id, constant);
        }
    }
}
