//! Harvesting: collects the small integer expressions of a program, grouped by shape.
//!
//! An expression is an instruction with some of those that feed it. Its shape is what is left when
//! the other operands become variables, and the constants other than zero become `$a`, `$b`, ...
//!
//! Pointers and divisions are never inside a shape. So no rule that is found can move a pointer to
//! another object or add a trap, two faults that the solver would not see.

use std::collections::{BTreeMap, BTreeSet};

use mplc_ir::{Effect, Function, Op, Table, Type, Value};

use super::expr::{Expr, Head};
use crate::analysis::{FlowAnalyses, KnownBits, def_blocks, use_counts, value_ranges};
use crate::egraph::rule::MOST_VARIABLES;

/// An instruction, with the number of its function among those of all the programs.
pub type Place = (usize, Value);

/// One occurrence of a shape.
pub struct Site {
    pub root: Place,
    /// The instructions inside the shape.
    pub members: Vec<Value>,
    pub inputs: Vec<KnownBits>,
    /// The subterms that the program computes anyway. To drop one saves nothing, and to use one
    /// costs nothing.
    pub kept: Vec<Expr>,
}

/// The sites of each shape, by the shape's number of operations.
pub type Harvest = BTreeMap<usize, BTreeMap<Expr, Vec<Site>>>;

/// Adds the expressions of a function that have from 2 to `most_operations` operations.
pub fn harvest(function: &Function, number: usize, most_operations: usize, into: &mut Harvest) {
    let flow = FlowAnalyses::new(function);
    let facts = value_ranges(function, &flow).facts;
    let harvester = Harvester { function, facts, dies: dying_values(function, &flow) };
    for root in function.placed().filter(|&value| harvester.is_integer_operation(value)) {
        let mut cuts = BTreeSet::from([vec![root]]);
        for size in 2..=most_operations {
            cuts = cuts.iter().flat_map(|cut| harvester.grown(root, cut)).collect();
            for members in cuts.iter().cloned() {
                let mut site =
                    Site { root: (number, root), members, inputs: Vec::new(), kept: Vec::new() };
                let shape = harvester.shape(root, true, &mut Vec::new(), &mut site);
                if site.inputs.len() <= MOST_VARIABLES && !shape.is_known() {
                    into.entry(size).or_default().entry(shape).or_default().push(site);
                }
            }
        }
    }
}

/// The values that go away with their user, as the extractor sees it: they have no other use, and
/// are computed as often as the user is.
fn dying_values(function: &Function, flow: &FlowAnalyses) -> Table<Value, bool> {
    let (uses, blocks) = (use_counts(function), def_blocks(function));
    let depth = |value: Value| blocks[value].map(|block| flow.loops().depth(block));
    let mut dies = Table::filled(function.value_count(), false);
    for user in function.placed() {
        for &arg in &function[user].args {
            dies[arg] = uses[arg] == 1 && depth(arg) >= depth(user);
        }
    }
    dies
}

struct Harvester<'a> {
    function: &'a Function,
    facts: Table<Value, KnownBits>,
    dies: Table<Value, bool>,
}

impl Harvester<'_> {
    fn is_integer_operation(&self, value: Value) -> bool {
        let is_integer = |&value: &Value| {
            let ty = self.function[value].ty;
            ty.is_int() && !ty.is_vector()
        };
        let inst = &self.function[value];
        inst.op.effect() == Effect::Pure && is_integer(&value) && inst.args.iter().all(is_integer)
    }

    /// The sets of instructions that have one operand more inside than `cut` has.
    fn grown(&self, root: Value, cut: &[Value]) -> Vec<Vec<Value>> {
        // The extractor charges for a dying operand of a kept value, so it would not choose a term
        // that reaches past the value to that operand.
        let is_free = |&value: &Value| {
            !self.dies[value] || !matches!(self.function[value].op.effect(), Effect::Pure)
        };
        let is_open = |&value: &Value| {
            value != root
                && !cut.contains(&value)
                && self.is_integer_operation(value)
                && (self.dies[value] || self.function[value].args.iter().all(is_free))
        };
        let with = |value: Value| {
            let mut grown = [cut, &[value]].concat();
            grown.sort();
            grown
        };
        let operands = cut.iter().flat_map(|&member| self.function[member].args.iter().copied());
        operands.filter(is_open).map(with).collect()
    }

    /// The shape of `value`. It fills in the site's inputs, whose values `seen` lists.
    fn shape(&self, value: Value, dies: bool, seen: &mut Vec<Value>, site: &mut Site) -> Expr {
        let inst = &self.function[value];
        if !site.members.contains(&value) {
            return self.input(value, seen, site);
        }
        let mut operands = inst.args.clone();
        if inst.op.is_commutative() {
            // One order for both spellings: operations, then variables, then constants.
            operands.sort_by_key(|operand| match self.function[*operand].op {
                op if site.members.contains(operand) => (0, op),
                op => (1 + u8::from(op == Op::Const), Op::Param),
            });
        }
        let args = operands.iter().map(|&arg| self.shape(arg, dies && self.dies[arg], seen, site));
        let shape = Expr { head: Head::Op(inst.op), ty: inst.ty, args: args.collect() };
        if !dies {
            site.kept.push(shape.clone());
        }
        shape
    }

    fn input(&self, value: Value, seen: &mut Vec<Value>, site: &mut Site) -> Expr {
        let (ty, constant) = (self.function[value].ty, self.function.as_constant(value));
        if let Some(bits) = constant.filter(|&bits| bits == 0 || ty == Type::I1) {
            return Expr::leaf(Head::Literal(bits), ty);
        }
        let index = seen.iter().position(|&other| other == value).unwrap_or_else(|| {
            seen.push(value);
            let facts = self.facts.get(value).copied().unwrap_or(KnownBits::any(ty));
            site.inputs.push(constant.map_or(facts, |bits| KnownBits::exactly(ty, bits)));
            seen.len() - 1
        });
        let head = if constant.is_some() { Head::Constant(index) } else { Head::Variable(index) };
        Expr::leaf(head, ty)
    }
}
