//! Regroups integer sums and products in loops, so that what is ready first is combined first.
//!
//! Invariants are always ready, so they come together, for `licm` to hoist. What the last trip left
//! is ready latest, so it joins at the end, which shortens the chain from trip to trip. A test for
//! equality is a sum as well, since a term can change sides in wrapping arithmetic.
//!
//! ```text
//! (sum + a[i]) + b[i]  =>  sum + (a[i] + b[i])        x + p == q  =>  x == q - p
//! ```

use mplc_ir::analysis::{Loop, LoopId};
use mplc_ir::{Block, Function, Inst, Op, Table, Type, Value};
use smallvec::{SmallVec, smallvec};

use crate::analysis::{FlowAnalyses, InductionVariable, def_blocks, use_counts};
use crate::context::Context;

const MOST_TERMS: usize = 8;
/// A larger loop has enough work to hide its chains, and regrouping would only cost registers.
const LARGEST_TIGHT_LOOP: usize = 64;
/// When a value from the last trip is ready, in cycles. What follows from counters alone can run
/// many trips ahead.
const LATE: u32 = 1000;

/// An operand of a sum or a product, and when it is ready. An invariant is ready at 0.
#[derive(Clone, Copy)]
struct Term {
    value: Value,
    is_negated: bool,
    ready: u32,
}

type Terms = SmallVec<[Term; MOST_TERMS]>;

struct Regrouper<'a> {
    flow: &'a FlowAnalyses,
    def_blocks: Table<Value, Option<Block>>,
    uses: Table<Value, u32>,
    ready: Table<Value, u32>,
    is_tight: Table<LoopId, bool>,
}

pub fn run(function: &mut Function, context: &Context) -> bool {
    let flow = context.flow(function);
    if !flow.has_cycle() {
        return false;
    }
    let size =
        |found: &Loop| found.blocks.iter().map(|&it| function.blocks[it].len()).sum::<usize>();
    let is_tight =
        flow.loops().iter().map(|(_, found)| size(found) <= LARGEST_TIGHT_LOOP).collect();
    let ready = Table::filled(function.value_count(), 0);
    let mut pass = Regrouper {
        flow: &flow,
        def_blocks: def_blocks(function),
        uses: use_counts(function),
        ready,
        is_tight,
    };
    let mut changed = false;
    for &block in flow.cfg.order() {
        if let Some(id) = flow.loops().innermost(block) {
            changed |= pass.visit(function, id, block);
        }
    }
    changed
}

/// `add` for the operations that a sum is made of, and `mul` for those of a product.
fn family(function: &Function, value: Value) -> Option<Op> {
    let inst = &function[value];
    let family = match inst.op {
        Op::Add | Op::Sub | Op::Eq | Op::Ne => Op::Add,
        Op::Mul => Op::Mul,
        Op::Shl if function.as_constant(inst.args[1]).is_some() => Op::Mul,
        _ => return None,
    };
    function[inst.args[0]].ty.is_int().then_some(family)
}

fn latency(op: Op) -> u32 {
    match op {
        Op::Mul | Op::SMulHigh | Op::UMulHigh | Op::Load => 3,
        _ => 1,
    }
}

impl Regrouper<'_> {
    fn visit(&mut self, function: &mut Function, id: LoopId, block: Block) -> bool {
        let insts = std::mem::take(&mut function.blocks[block]);
        let operands =
            insts.iter().flat_map(|&user| function[user].args.iter().map(move |&it| (user, it)));
        let inner: rustc_hash::FxHashSet<Value> = operands
            .filter(|&(user, arg)| self.is_part_of(function, arg, user))
            .map(|it| it.1)
            .collect();
        let mut changed = false;
        for value in insts {
            self.ready[value] = self.time_of(function, id, block, value);
            if family(function, value).is_some() && !inner.contains(&value) {
                changed |= self.regroup(function, id, block, value).is_some();
            }
            function.blocks[block].push(value);
        }
        changed
    }

    /// Whether `value` is there only as a step of the same sum or product as `user`.
    fn is_part_of(&self, function: &Function, value: Value, user: Value) -> bool {
        self.uses.get(value) == Some(&1)
            && self.def_blocks[value] == self.def_blocks[user]
            && function[value].ty != Type::I1
            && family(function, value).is_some_and(|it| family(function, user) == Some(it))
    }

    fn ready_in(&self, id: LoopId, value: Value) -> u32 {
        match self.def_blocks.get(value).copied().flatten() {
            Some(home) if self.flow.loops().contains(id, home) => self.ready[value].max(1),
            _ => 0,
        }
    }

    fn time_of(&self, function: &Function, id: LoopId, block: Block, value: Value) -> u32 {
        let (inst, found) = (&function[value], &self.flow.loops()[id]);
        if inst.op == Op::Phi && block == found.header {
            return InductionVariable::new(function, value, found.latches[0]).map_or(LATE, |_| 1);
        }
        inst.args.iter().map(|&arg| self.ready_in(id, arg)).max().unwrap_or(0) + latency(inst.op)
    }

    fn terms(&self, function: &mut Function, id: LoopId, root: Value) -> Option<Terms> {
        let is_test = function[root].op.is_comparison();
        let mut terms = Terms::new();
        let mut pending: SmallVec<[(Value, bool); MOST_TERMS]> = smallvec![(root, false)];
        while let Some((node, is_negated)) = pending.pop() {
            let Inst { op, ty, .. } = function[node];
            for index in 0..2 {
                let mut value = function[node].args[index];
                if op == Op::Shl && index == 1 {
                    value = function
                        .constant(ty, 1 << (function.as_constant(value)? % u64::from(ty.bits())));
                }
                let is_negated =
                    is_negated ^ (index == 1 && matches!(op, Op::Sub | Op::Eq | Op::Ne));
                if self.is_part_of(function, value, node)
                    || (is_test && self.is_shifted(function, id, value))
                {
                    pending.push((value, is_negated));
                } else {
                    terms.push(Term { value, is_negated, ready: self.ready_in(id, value) });
                }
            }
            if terms.len() + 2 * pending.len() > MOST_TERMS {
                return None;
            }
        }
        Some(terms)
    }

    /// Whether the value is something else plus or minus an invariant. A test can look through
    /// that for free, though the value has other uses.
    fn is_shifted(&self, function: &Function, id: LoopId, value: Value) -> bool {
        let is_invariant =
            |&arg: &Value| self.ready_in(id, arg) == 0 && function[arg].op != Op::Const;
        matches!(function[value].op, Op::Add | Op::Sub)
            && self.ready_in(id, value) > 0
            && function[value].args.iter().any(is_invariant)
    }

    /// Appends the new steps to the block, and makes `root` the last of them.
    fn regroup(
        &mut self,
        function: &mut Function,
        id: LoopId,
        block: Block,
        root: Value,
    ) -> Option<()> {
        let (op, family) = (function[root].op, family(function, root)?);
        let mut terms = self.terms(function, id, root).filter(|terms| terms.len() > 2)?;
        terms.sort_by_key(|term| term.ready);
        let invariants = || terms.iter().take_while(|term| term.ready == 0);
        // A constant in a sum is often free, as part of an address or of a `lea`.
        let is_free = |term: &&Term| {
            family == Op::Add && !op.is_comparison() && function[term.value].op == Op::Const
        };
        let hoists = invariants().filter(|term| !is_free(term)).count() >= 2;
        let ready = finish(terms.iter().map(|term| term.ready).collect(), latency(family));
        let hastens =
            !op.is_comparison() && self.is_tight[id] && (LATE..self.ready[root]).contains(&ready);
        if !(hoists || hastens) {
            return None;
        }
        // A test is between the invariants and the rest.
        let apart = if op.is_comparison() { invariants().count().min(terms.len() - 1) } else { 0 };
        let pos = function[root].pos;
        let mut combine = |function: &mut Function, terms: &[Term]| {
            let mut terms = Terms::from_slice(terms);
            while terms.len() > 1 {
                let (inst, is_negated) = step(function, family, terms[0], terms[1]);
                let ready = later(terms[0].ready, terms[1].ready, latency(family));
                let term =
                    Term { value: function.append(block, Inst { pos, ..inst }), is_negated, ready };
                self.def_blocks.grow(function.value_count(), None);
                self.ready.grow(function.value_count(), 0);
                (self.def_blocks[term.value], self.ready[term.value]) =
                    ((ready > 0).then_some(block), ready);
                terms.drain(..2);
                terms.insert(terms.partition_point(|other| other.ready < ready), term);
            }
            terms[0]
        };
        let rest = combine(function, &terms[apart..]);
        function[root] = if op.is_comparison() {
            let fixed = combine(function, &terms[..apart]);
            let mut other = fixed.value;
            if fixed.is_negated == rest.is_negated {
                other =
                    function.append(block, Inst::new(Op::Neg, function[other].ty, &[other], pos));
            }
            Inst::new(op, Type::I1, &[rest.value, other], pos)
        } else {
            function.blocks[block].pop();
            function[rest.value].clone()
        };
        self.ready[root] = ready;
        Some(())
    }
}

/// When a step on values that are ready at these times is done.
fn later(first: u32, second: u32, latency: u32) -> u32 {
    if second == 0 { 0 } else { first.max(second) + latency }
}

/// When the last step is done, if each takes the two earliest of these rising times.
fn finish(mut times: SmallVec<[u32; MOST_TERMS]>, latency: u32) -> u32 {
    while let [first, second, ..] = times[..] {
        let ready = later(first, second, latency);
        times.drain(..2);
        times.insert(times.partition_point(|&other| other < ready), ready);
    }
    times[0]
}

/// The instruction that combines two terms, and whether its result counts as negated. The first
/// term of a sum is never negated, so neither is the last step.
fn step(function: &Function, family: Op, a: Term, b: Term) -> (Inst, bool) {
    let (op, args) = match (a.is_negated, b.is_negated) {
        (false, true) => (Op::Sub, [a.value, b.value]),
        (true, false) => (Op::Sub, [b.value, a.value]),
        _ if function[a.value].op == Op::Const => (family, [b.value, a.value]),
        _ => (family, [a.value, b.value]),
    };
    let Inst { ty, pos, .. } = function[a.value];
    (Inst::new(op, ty, &args, pos), a.is_negated && b.is_negated)
}
