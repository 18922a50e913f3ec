//! Range test optimization: makes one branch of two that test the same integer against constants and
//! share a target, as `&&` and `||` leave them.
//!
//! Each test sends an interval of values to the shared target, where an interval may wrap around.
//! If the two intervals join into one, a subtraction and an unsigned comparison test for it. Two
//! single values that differ in one bit are tested by setting that bit.
//!
//! ```text
//! b0:  branch x < 48, no, b1               b0:  d = add x, -58
//! b1:  branch 57 < x, no, yes        =>         branch (ule d, -11), no, yes
//! ```
//!
//! The second block must hold nothing but its test, and the shared target's phis must not tell the
//! two edges apart. A longer chain shrinks from its end.

use mplc_ir::{Block, Cursor, Effect, Function, Op, Table, Type, Typing, Value};

use crate::analysis::use_counts;
use crate::context::Context;

/// The most instructions of a block that holds only a test, with what earlier merges left unused.
const LONGEST_TEST: usize = 8;

/// The values `first, first + 1, ..., first + extra` of a type, counted with wrapping.
#[derive(Clone, Copy)]
struct Interval {
    first: u64,
    extra: u64,
}

impl Interval {
    fn complement(self, ty: Type) -> Option<Self> {
        let first = self.first.wrapping_add(self.extra).wrapping_add(1) & ty.mask();
        Some(Self { first, extra: (ty.mask() - self.extra).checked_sub(1)? })
    }

    /// The union, if `other` starts inside this interval or just after it, and some value is left.
    fn followed_by(self, other: Self, ty: Type) -> Option<Self> {
        let gap = other.first.wrapping_sub(self.first) & ty.mask();
        let extra = gap.checked_add(other.extra)?.max(self.extra);
        (gap.saturating_sub(1) <= self.extra && extra < ty.mask()).then_some(Self { extra, ..self })
    }
}

pub fn run(function: &mut Function, context: &Context) -> bool {
    let flow = context.flow(function);
    let (mut uses, mut changed) = (None, false);
    for &second in flow.cfg.order().iter().rev() {
        let &[first] = flow.cfg.predecessors(second) else { continue };
        if function.blocks[second].len() > LONGEST_TEST {
            continue;
        }
        let Some(shared) = shared_target(function, first, second) else { continue };
        let Some(((tested, a), (other, b))) =
            test(function, first, shared).zip(test(function, second, shared))
        else {
            continue;
        };
        let uses = uses.get_or_insert_with(|| use_counts(function));
        let holds_only_test = is_disposable(function, uses, second, tested);
        let condition = function[function.terminator(first)].args[0];
        if tested == other
            && holds_only_test
            && merge(function, (first, second, shared), tested, [a, b]).is_some()
        {
            uses[condition] -= 1;
            changed = true;
        }
    }
    changed
}

/// Whether the block computes nothing that is needed once its branch is gone.
fn is_disposable(
    function: &Function,
    uses: &Table<Value, u32>,
    block: Block,
    tested: Value,
) -> bool {
    let insts = &function.blocks[block];
    let uses_here =
        |value| insts.iter().flat_map(|&it| &function[it].args).filter(|&&it| it == value).count();
    // What an earlier merge has added is used by that block's test alone.
    let is_local =
        |value: Value| uses.get(value).is_none_or(|&all| all as usize <= uses_here(value));
    let is_disposable = |&value: &Value| {
        value != tested && function[value].op.effect() == Effect::Pure && is_local(value)
    };
    insts[..insts.len() - 1].iter().all(is_disposable)
}

/// The block that both branches may go to, if it gets the same values from both.
fn shared_target(function: &Function, first: Block, second: Block) -> Option<Block> {
    let (&[a, b], &[c, d]) = (function.successors(first), function.successors(second)) else {
        return None;
    };
    let shared = if a == second { b } else { a };
    let agrees =
        |&phi: &Value| function[phi].incoming_from(first) == function[phi].incoming_from(second);
    (shared != second && (c == shared) != (d == shared) && function.phis(shared).iter().all(agrees))
        .then_some(shared)
}

/// The integer that a block's branch tests, and the values for which it goes to `target`.
fn test(function: &Function, block: Block, target: Block) -> Option<(Value, Interval)> {
    let branch = &function[function.terminator(block)];
    let comparison = &function[*branch.args.first().filter(|_| branch.op == Op::Branch)?];
    let (&[left, right], Typing::IntCompare) = (&comparison.args[..], comparison.op.info().typing)
    else {
        return None;
    };
    let ty = Some(function[left].ty).filter(|ty| ty.is_int())?;
    let is_swapped = function[left].op == Op::Const;
    let (mut tested, limit) = if is_swapped { (right, left) } else { (left, right) };
    let limit = function.as_constant(limit)?;
    let least = if matches!(comparison.op, Op::SLt | Op::SLe) { ty.sign_bit() } else { 0 };
    let up_to = Interval { first: least, extra: limit.wrapping_sub(least) & ty.mask() };
    let below = || Some(Interval { extra: up_to.extra.checked_sub(1)?, ..up_to });
    let (mut interval, holds_inside) = match (comparison.op, is_swapped) {
        (Op::Eq | Op::Ne, _) => (Interval { first: limit, extra: 0 }, comparison.op == Op::Eq),
        (Op::SLe | Op::ULe, false) | (Op::SLt | Op::ULt, true) => (up_to, !is_swapped),
        _ => (below()?, !is_swapped),
    };
    if holds_inside != (branch.blocks()[0] == target) {
        interval = interval.complement(ty)?;
    }
    if function[tested].op == Op::Add
        && let Some(offset) = function.as_constant(function[tested].args[1])
    {
        interval.first = interval.first.wrapping_sub(offset) & ty.mask();
        tested = function[tested].args[0];
    }
    Some((tested, interval))
}

/// Makes `first` test for both intervals, and removes `second`.
fn merge(
    function: &mut Function,
    (first, second, shared): (Block, Block, Block),
    tested: Value,
    [a, b]: [Interval; 2],
) -> Option<()> {
    let ty = function[tested].ty;
    let union = a.followed_by(b, ty).or(b.followed_by(a, ty));
    let bit = a.first ^ b.first;
    if union.is_none() && (a.extra | b.extra != 0 || !bit.is_power_of_two()) {
        return None;
    }
    let onward = *function.successors(second).iter().find(|&&to| to != shared)?;
    let pos = function[function.terminator(first)].pos;
    function.keep_only_edge(first, second);
    function.rename_predecessor(shared, second, first);
    function.rename_predecessor(onward, second, first);
    function.blocks[second].clear();
    function.blocks[first].pop();
    let mut cursor = Cursor::new(function, first, pos);
    let (value, op, limit) = match union {
        Some(Interval { first, extra }) => {
            (cursor.with_constant(Op::Add, tested, first.wrapping_neg()), Op::ULe, extra)
        }
        None => (cursor.with_constant(Op::Or, tested, bit), Op::Eq, a.first | bit),
    };
    let condition = cursor.with_constant(op, value, limit);
    cursor.branch(condition, shared, onward);
    Some(())
}
