//! What an expression costs at a site, by the cost model of the pass that will apply the rules.

use egg::Id;
use mplc_ir::{Handle, Op, Type, Value};
use rustc_hash::FxHashMap;

use super::expr::{Expr, Head};
use super::harvest::Site;
use crate::egraph::Costs;
use crate::egraph::language::{ClassAnalysis, Graph, Node};
use crate::egraph::sweep::extract::x86_cost;

/// Smaller differences in cost only choose among forms that are equally fast.
pub const LEAST_SAVING: u32 = 3;

/// The cost model, with its answers remembered.
pub struct Prices {
    replaced: Costs,
    known: FxHashMap<(Op, Type, Option<u64>), u32>,
}

impl Prices {
    pub fn new(replaced: &Costs) -> Self {
        Self { replaced: replaced.clone(), known: FxHashMap::default() }
    }

    /// The cost of one operation, whose last operand may be a constant.
    pub fn of(&mut self, op: Op, ty: Type, constant: Option<u64>) -> u32 {
        *self.known.entry((op, ty, constant)).or_insert_with(|| {
            let mut graph = Graph::new(ClassAnalysis::default());
            let leaf = graph.add(Node::Leaf(Value::new(0)));
            let last: Id = constant.map_or(leaf, |bits| graph.add(Node::Constant(Type::I64, bits)));
            let built_in = x86_cost(&graph, &Node::apply(op, ty, &[leaf, last]));
            self.replaced.replacement(op, ty).unwrap_or(built_in)
        })
    }

    /// The cost of the operations that the site would compute for `expr` alone.
    pub fn at(&mut self, site: &Site, expr: &Expr) -> u32 {
        let Head::Op(op) = expr.head else { return 0 };
        if expr.is_known() || site.kept.contains(expr) {
            return 0;
        }
        let constant = expr.args.last().filter(|last| last.is_known());
        let own = self.of(op, expr.ty, constant.map(|last| last.evaluate(&site.inputs)));
        own + expr.args.iter().map(|arg| self.at(site, arg)).sum::<u32>()
    }
}
