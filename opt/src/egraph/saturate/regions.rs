//! Cuts the arithmetic of a function into regions, each of which gets an e-graph.
//!
//! Instructions join a region along their operands, and with others of their block that use the
//! same value, until it is full. Every instruction that can be in a graph is in exactly one region.
//! Loads, calls, vectors, the phis of loops and divisions that may trap are the leaves.

use mplc_ir::{Effect, Handle, Op, Table, Type, Value};
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Scope;
use super::places::Point;
use crate::analysis::KnownBits;

pub struct Region {
    /// Each comes after its operands.
    pub values: Vec<Value>,
    /// Those that something outside the region uses.
    pub roots: Vec<Value>,
    /// What it costs as it stands.
    pub cost: f64,
}

impl Scope<'_> {
    /// The operands of `value` in an e-graph, if it can be in one. Those of a phi are a `select`'s.
    pub(super) fn operands(&self, value: Value) -> Option<SmallVec<[Value; 3]>> {
        let inst = &self.function[value];
        let is_arithmetic = match inst.op.effect() {
            _ if inst.ty.is_vector() || inst.op.needs_vectors() => false,
            Effect::Pure => true,
            Effect::Traps => {
                !KnownBits::may_trap(inst.op, self.facts[inst.args[0]], self.facts[inst.args[1]])
            }
            _ if inst.op == Op::Phi => {
                let gate = self.places.gate(self.places.before(value).block)?;
                let [if_true, if_false] = gate.arms.map(|arm| inst.incoming_from(arm));
                return Some([gate.condition, if_true?, if_false?].into());
            }
            _ => false,
        };
        is_arithmetic.then(|| inst.args.iter().copied().collect())
    }

    /// The cost of a region's instructions. One that could leave its loop counts as if it had, so
    /// that hoisting alone, which is for `licm` to weigh, is no gain.
    fn cost_of(&self, values: &[Value]) -> f64 {
        let (function, places) = (self.function, &self.places);
        let (mut homes, mut constants) = (FxHashMap::<Value, Point>::default(), Vec::new());
        let mut total = 0.0;
        for &value in values {
            let (inst, own) = (&function[value], places.before(value));
            let ready =
                |&arg: &Value| homes.get(&arg).copied().unwrap_or_else(|| places.after(arg));
            let earliest =
                inst.args.iter().map(ready).try_fold(places.entry(), |a, b| places.later(a, b));
            let earliest = earliest.filter(|_| inst.op != Op::Phi).unwrap_or(own);
            let constant = inst.args.last().and_then(|&arg| function.as_constant(arg));
            total += self.price(inst.op, inst.ty, constant)
                * places.weight(places.hoisted(earliest, own).block);
            homes.insert(value, earliest);
            constants.extend(
                inst.args
                    .iter()
                    .filter_map(|&arg| Some((function[arg].ty, function.as_constant(arg)?))),
            );
        }
        constants.sort_unstable();
        constants.dedup();
        total
            + constants
                .into_iter()
                .map(|(ty, bits)| self.price(Op::Const, ty, Some(bits)))
                .sum::<f64>()
    }

    /// Whether some value has two ways to one user through sums, products, bitwise operations and
    /// choices. Only then can the laws of algebra cancel it or factor it out.
    pub(super) fn reconverges(&self, region: &Region) -> bool {
        use Op::{Add, And, Mul, Neg, Not, Or, Phi, Select, Shl, Sub, Xor};
        let mut cones = FxHashMap::<Value, Vec<Value>>::default();
        region.values.iter().any(|&value| {
            let inst = &self.function[value];
            let (is_constant, is_choice) =
                (|it: &Value| self.function[*it].op == Op::Const, inst.op == Select);
            let is_lawful = match inst.op {
                Add | Sub | Neg | Mul | Not | Select | Phi => true,
                // A mask or a shift takes a field out of a value, and two fields have nothing in common.
                And | Or | Xor => !inst.args.iter().any(is_constant),
                op => {
                    op == Shl && self.function.as_constant(inst.args[1]).is_some_and(|it| it <= 3)
                }
            };
            let operands = inst.args[usize::from(is_choice)..]
                .iter()
                .filter(|it| is_lawful && !is_constant(it));
            let mut cone: Vec<Value> = operands
                .flat_map(|it| cones.get(it).into_iter().flatten().chain([it]))
                .copied()
                .collect();
            cone.sort_unstable();
            // `if c { x + 1 } else { x }` is too common, and needs no large graph.
            let is_trivial = cone.len() <= 4 && matches!(inst.op, Select | Phi);
            let repeats = cone.windows(2).any(|pair| pair[0] == pair[1]);
            cone.dedup();
            // A root has to be computed anyway, so its users gain little by taking it apart.
            if !region.roots.contains(&value) {
                cones.insert(value, cone);
            }
            repeats && !is_trivial
        })
    }

    pub(super) fn price(&self, op: Op, ty: Type, constant: Option<u64>) -> f64 {
        self.environment.settings.costs.of(op, ty, constant, self.environment.settings.cpu).into()
    }
}

/// The regions of the function, with at most `largest` instructions each.
pub fn find(scope: &Scope, largest: usize) -> Vec<Region> {
    let function = scope.function;
    let mut sets = UnionFind::<usize>::new(function.value_count());
    let mut sizes = Table::<Value, usize>::filled(function.value_count(), 0);
    let mut join = |sizes: &mut Table<Value, usize>, a: Value, b: Value| {
        let [a, b] = [a, b].map(|it| Value::new(sets.find_mut(it.index())));
        let size = sizes[a] + sizes[b];
        if a != b && size <= largest && sets.union(a.index(), b.index()) {
            (sizes[a], sizes[b]) = (size, size);
        }
    };
    let (mut members, mut neighbours) = (Vec::new(), Vec::new());
    for &block in scope.places.flow.cfg.order() {
        let mut last_users = FxHashMap::default();
        for &value in &function.blocks[block] {
            let Some(operands) = scope.operands(value) else { continue };
            sizes[value] = 1;
            members.push(value);
            for operand in operands.into_iter().filter(|&it| function[it].op != Op::Const) {
                if sizes[operand] > 0 {
                    join(&mut sizes, value, operand);
                } else if function[operand].ty != Type::Ptr {
                    neighbours
                        .extend(last_users.insert(operand, value).map(|other| (value, other)));
                }
            }
        }
    }
    neighbours.into_iter().for_each(|(a, b)| join(&mut sizes, a, b));

    let (mut regions, mut numbers) = (Vec::<Vec<Value>>::new(), FxHashMap::default());
    let mut region_of = Table::filled(function.value_count(), None);
    for value in members {
        let number = *numbers.entry(sets.find(value.index())).or_insert(regions.len());
        regions.resize(regions.len().max(number + 1), Vec::new());
        regions[number].push(value);
        region_of[value] = Some(number);
    }
    // A value without any use counts as used from outside: removing it is the job of `dce`.
    let mut is_inner = Table::filled(function.value_count(), None);
    for user in function.placed() {
        for &arg in &function[user].args {
            is_inner[arg] = Some(is_inner[arg] != Some(false) && region_of[arg] == region_of[user]);
        }
    }
    let region = |values: Vec<Value>| {
        let roots = values.iter().copied().filter(|&it| is_inner[it] != Some(true)).collect();
        Region { roots, cost: scope.cost_of(&values), values }
    };
    regions.into_iter().map(region).collect()
}
