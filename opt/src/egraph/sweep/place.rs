//! Elaboration: writes the extracted terms back into the function as instructions.
//!
//! Each instruction is rewritten where it stands, and new subterms go just before it, so the
//! program's order survives. A class that already has a dominating value reuses it. An instruction
//! stays as it is if its chosen term needs a leaf that does not dominate it, or a division that
//! could add a trap.

use egg::{Id, Language};
use mplc_ir::analysis::Dominators;
use mplc_ir::{Block, Effect, Function, Inst, Op, Table, Value};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Item, Output, hints};
use crate::analysis::KnownBits;
use crate::egraph::language::{Graph, Node};

/// The most instructions that one instruction can become. It bounds the recursion.
const LARGEST_TERM: usize = 48;

pub struct Placer<'a> {
    pub function: &'a mut Function,
    pub dominators: &'a Dominators,
    pub def_blocks: &'a Table<Value, Option<Block>>,
    pub graph: &'a Graph,
    pub chosen: Vec<Option<Node>>,
    /// The latest value of each class, and its block.
    pub available: Vec<Option<(Value, Block)>>,
    /// The latest block that divided one class by another, with or without sign.
    pub divisions: FxHashMap<(bool, Id, Id), Block>,
    pub output: &'a mut Output,
}

impl Placer<'_> {
    /// Rewrites one instruction. They must come in preorder of the dominator tree.
    pub fn place(&mut self, item: &Item) {
        if let Node::Apply { op, args, .. } = item.node
            && op.effect() == Effect::Traps
        {
            let (dividend, divisor) = (self.graph.find(args[0]), self.graph.find(args[1]));
            // After any division the divisor is not zero, which is all that an unsigned one needs.
            self.divisions.insert((false, dividend, divisor), item.block);
            if is_signed(op) {
                self.divisions.insert((true, dividend, divisor), item.block);
            }
        }
        let promised = self.function.hints(item.value);
        self.output.substitution.rewrite(&mut self.function[item.value]);
        self.function.set_hints(item.value, promised);
        let class = self.graph.find(item.class);
        match self.value_of(class, item, &mut { LARGEST_TERM }) {
            Some(value) => self.output.substitution.replace(item.value, value),
            None => self.available[usize::from(class)] = Some((item.value, item.block)),
        }
    }

    /// A value for `class` that is available at `item`, emitting its chosen term if need be.
    fn value_of(&mut self, class: Id, item: &Item, budget: &mut usize) -> Option<Value> {
        let dominates_item = |def_block: Block| self.dominators.dominates(def_block, item.block);
        if let Some((value, _)) =
            self.available[usize::from(class)].filter(|&(_, def_block)| dominates_item(def_block))
        {
            hints::reuse(self.function, self.output, value, item.value);
            return Some(value);
        }
        let node = self.chosen[usize::from(class)]?;
        let (op, ty) = match node {
            Node::Constant(ty, bits) => return Some(self.function.constant(ty, bits)),
            Node::Leaf(value) => {
                let def_block = self.def_blocks.get(value).copied().flatten();
                return def_block
                    .is_none_or(dominates_item)
                    .then(|| self.output.substitution.resolve(value));
            }
            Node::Apply { op, args, .. }
                if op.effect() == Effect::Traps && !self.may_divide(op, args, item.block) =>
            {
                return None;
            }
            Node::Apply { op, ty, .. } => (op, ty),
        };
        *budget = budget.checked_sub(1)?;
        let operands = node.children().iter().map(|&child| self.value_of(child, item, budget));
        let mut args: SmallVec<[Value; 3]> = operands.collect::<Option<_>>()?;
        let old = &self.function[item.value];
        let is_constant = |value: Value| self.function[value].op == Op::Const;
        // Put a constant on the right, and otherwise keep the original order of the operands.
        if op.is_commutative()
            && (is_constant(args[0]) || (!is_constant(args[1]) && args[1] == old.args[0]))
        {
            args.swap(0, 1);
        }
        let inst = Inst::new(op, ty, &args, old.pos);
        let value = if class == self.graph.find(item.class) {
            self.output.changed |= *old != inst;
            hints::rewrite(self.function, item.value, inst);
            item.value
        } else {
            let value = self.function.add(inst);
            self.output.before.entry(item.value).or_default().push(value);
            value
        };
        self.available[usize::from(class)] = Some((value, item.block));
        Some(value)
    }

    /// Whether a division can be placed in `block` without adding a trap: it cannot trap, or an
    /// equal one dominates it.
    fn may_divide(&self, op: Op, [dividend, divisor, _]: [Id; 3], block: Block) -> bool {
        let earlier = self.divisions.get(&(is_signed(op), dividend, divisor));
        earlier.is_some_and(|&def_block| self.dominators.dominates(def_block, block))
            || !KnownBits::may_trap(
                op,
                self.graph[dividend].data.facts,
                self.graph[divisor].data.facts,
            )
    }
}

fn is_signed(op: Op) -> bool {
    matches!(op, Op::SDiv | Op::SRem)
}
