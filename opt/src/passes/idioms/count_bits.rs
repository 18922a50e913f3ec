//! Bit-counting idiom recognition: replaces a loop over the bits of a number by `popcount`, `clz`
//! or `ctz`.
//!
//! ```text
//! while x != 0 { x &= x - 1; n += 1 }       =>    n += popcount x
//! while x != 0 { x >>= 1; n += 1 }          =>    n += WIDTH - clz x
//! while x & 1 == 0 { x >>= 1; n += 1 }      =>    n += ctz x
//! ```
//!
//! Each iteration must halve the number or clear its lowest set bit, until the number is used up or
//! odd. One instruction then gives the trip count, from which other induction variables follow as
//! in `closed-forms`. A sum of the low bits is a `popcount`. The loop must have no side effect, and
//! it is kept for numbers that are not positive, where it may behave differently.

use mplc_ir::analysis::Loop;
use mplc_ir::{Block, Cursor, Function, Op, Type, Value};

use crate::analysis::Comparison;
use crate::context::{Context, LoopMark};
use crate::utils::{BlockCloner, ExitValueRewrite, simplify_loops};

/// A signed remainder by 2 is spelled with this many levels of operations, and tested with one
/// more.
const DEEPEST: usize = 7;

/// What a value is, in terms of a positive number `x`.
#[derive(Clone, Copy, PartialEq)]
enum Part {
    Whole,
    Constant(i64),
    Half,
    LowBit,
    WithoutLowBit,
    Predecessor,
    WithoutLowestOne,
}

/// When the loop ends.
#[derive(Clone, Copy, PartialEq)]
enum End {
    /// The number has come down to this, which is 0 or 1.
    DownTo(u64),
    Odd,
}

struct Plan {
    rewrite: ExitValueRewrite,
    /// The phi of the number, and what it starts from.
    number: Value,
    start: Value,
    halves: bool,
    /// The phi itself or its next value.
    tested: Value,
    end: End,
    /// Whether the loop reads the number's top bit as a sign.
    is_signed: bool,
    /// The results that are sums of all the bits, and what each starts from.
    sums: Vec<(Value, Value)>,
}

pub fn run(function: &mut Function, context: &Context) -> bool {
    if !ExitValueRewrite::is_possible(function, context) {
        return false;
    }
    let changed = simplify_loops(function, context);
    let flow = context.flow(function);
    let mut plans = Vec::new();
    for rewrite in ExitValueRewrite::all(function, context) {
        let found = &flow.loops()[rewrite.id];
        if let Some(plan) = plan(function, found, rewrite) {
            context
                .remark_on_loop(function, found, || "replaced the loop by a count of bits".into());
            plans.push(plan);
        }
    }
    let mut cloner = BlockCloner::default();
    for plan in &plans {
        let header = flow.loops()[plan.rewrite.id].header;
        context.mark(header, LoopMark::Finished);
        plan.rewrite.build(function, &flow, &mut cloner, |cursor| count(cursor, plan, header));
    }
    cloner.finish(function, context) || changed || !plans.is_empty()
}

/// Recognizes `value` as a function of `x`, looking through at most `depth` operations.
fn part(function: &Function, x: Value, value: Value, depth: usize) -> Option<Part> {
    use Part::*;
    let inst = &function[value];
    if value == x || inst.op == Op::Const {
        return Some(
            function.as_constant(value).map_or(Whole, |bits| Constant(inst.ty.signed(bits))),
        );
    }
    let operand = |index: usize| part(function, x, *inst.args.get(index)?, depth.checked_sub(1)?);
    match inst.op {
        Op::ZExt | Op::Trunc => return operand(0).filter(|&part| part == LowBit),
        Op::SExt if function[inst.args[0]].ty != Type::I1 => {
            return operand(0).filter(|&it| it == LowBit);
        }
        _ if inst.args.len() != 2 => return None,
        _ => {}
    }
    let (mut a, mut b) = (operand(0)?, operand(1)?);
    if inst.op.is_commutative() && (b == Whole || matches!(a, Constant(_))) {
        (a, b) = (b, a);
    }
    Some(match (inst.op, a, b) {
        (Op::AShr | Op::LShr, Whole, Constant(n)) if n + 1 == inst.ty.bits().into() => Constant(0),
        (Op::Add, any, Constant(0)) => any,
        (Op::LShr | Op::AShr, Whole, Constant(1)) | (Op::SDiv | Op::UDiv, Whole, Constant(2)) => {
            Half
        }
        (Op::And, Whole, Constant(1)) | (Op::SRem | Op::URem, Whole, Constant(2)) => LowBit,
        (Op::Sub, Whole, WithoutLowBit) => LowBit,
        (Op::Ne, LowBit, Constant(0)) | (Op::Eq, LowBit, Constant(1)) => LowBit,
        (Op::And, Whole, Constant(-2)) | (Op::Shl, Half, Constant(1)) => WithoutLowBit,
        (Op::Add, Whole, Constant(-1)) | (Op::Sub, Whole, Constant(1)) => Predecessor,
        (Op::And, Whole, Predecessor) => WithoutLowestOne,
        _ => return None,
    })
}

fn plan(function: &Function, found: &Loop, rewrite: ExitValueRewrite) -> Option<Plan> {
    let ends = |phi: Value| {
        Some((
            function[phi].incoming_from(rewrite.preheader)?,
            function[phi].incoming_from(found.latches[0])?,
        ))
    };
    let phis =
        || {
            function.phis(found.header).iter().copied().filter(|&it| {
                matches!(function[it].ty, Type::I8 | Type::I16 | Type::I32 | Type::I64)
            })
        };
    let (number, start, halves, tested, end) = phis().find_map(|number| {
        let (start, next) = ends(number)?;
        let step = part(function, number, next, DEEPEST)?;
        let end = |tested| Some((tested, end_of(function, rewrite.exit.test, tested)?));
        let (tested, end) = end(number).or_else(|| end(next))?;
        let fits = step == Part::Half || (step == Part::WithoutLowestOne && end == End::DownTo(0));
        fits.then_some((number, start, step == Part::Half, tested, end))
    })?;
    let mut sums = Vec::new();
    for sum in phis().filter(|_| halves && end == End::DownTo(0)) {
        let (first, total) = ends(sum)?;
        if adds_low_bit(function, number, sum, total) {
            // If the last iteration sees the number at zero, it adds nothing.
            sums.extend(
                [total].into_iter().chain((tested == number).then_some(sum)).map(|it| (it, first)),
            );
        }
    }
    let is_known = |result| result == tested || sums.iter().any(|&(sum, _)| sum == result);
    let body = found.blocks.iter().flat_map(|&block| &function.blocks[block]);
    let is_signed = body.map(|&value| &function[value]).any(|inst| match inst.op {
        Op::LShr => function.as_constant(inst.args[1]) != Some(1),
        op => matches!(op, Op::AShr | Op::SDiv | Op::SRem | Op::SLt | Op::SLe),
    });
    let is_complete = rewrite.other_results().all(is_known);
    is_complete.then_some(Plan { rewrite, number, start, halves, tested, end, is_signed, sums })
}

/// How the loop ends, if it continues while `goes_on` holds of the number `x`.
fn end_of(function: &Function, goes_on: Comparison, x: Value) -> Option<End> {
    use Part::*;
    let [left, right] = [goes_on.left, goes_on.right].map(|side| part(function, x, side, DEEPEST));
    Some(match (goes_on.op, left?, right?) {
        (Op::Ne, Whole, Constant(0)) | (Op::Ne, Constant(0), Whole) => End::DownTo(0),
        (Op::SLt | Op::ULt, Constant(floor @ (0 | 1)), Whole) => End::DownTo(floor as u64),
        (Op::SLe | Op::ULe, Constant(least @ (1 | 2)), Whole) => End::DownTo(least as u64 - 1),
        (Op::Eq, LowBit, Constant(0)) | (Op::Eq, Constant(0), LowBit) => End::Odd,
        (Op::Eq, Whole, WithoutLowBit) | (Op::Eq, WithoutLowBit, Whole) => End::Odd,
        _ => return None,
    })
}

/// Whether `total` is `sum` plus the lowest bit of `x`.
fn adds_low_bit(function: &Function, x: Value, sum: Value, total: Value) -> bool {
    let part = |value| part(function, x, value, DEEPEST);
    let added = |value: Value| match (function[value].op, &function[value].args[..]) {
        (Op::Add, &[a, b]) if a == sum || b == sum => part(if a == sum { b } else { a }),
        _ => None,
    };
    match (function[total].op, &function[total].args[..]) {
        (Op::Select, &[test, more, same]) if same == sum => {
            part(test) == Some(Part::LowBit) && added(more) == Some(Part::Constant(1))
        }
        _ => added(total) == Some(Part::LowBit),
    }
}

/// Emits the backedge-taken count, and the exit values that are not polynomials in it.
fn count(cursor: &mut Cursor, plan: &Plan, header: Block) -> (Value, Vec<(Value, Value)>) {
    let (start, ty) = (plan.start, cursor.function[plan.start].ty);
    let lead = u64::from(plan.tested != plan.number);
    let floor = if let End::DownTo(floor) = plan.end { floor } else { lead };
    let least = cursor.constant_like(start, floor);
    let is_ordinary = cursor.binary(if plan.is_signed { Op::SLt } else { Op::ULt }, least, start);
    cursor.require(is_ordinary, header);
    let (backedge_count, left) = match plan.end {
        End::Odd => {
            let first = cursor.with_constant(Op::LShr, start, lead);
            let zeros = cursor.emit(Op::Ctz, ty, &[first]);
            (zeros, cursor.binary(Op::LShr, first, zeros))
        }
        End::DownTo(_) if plan.halves => {
            let zeros = cursor.emit(Op::Clz, ty, &[start]);
            let most = cursor.constant_like(start, u64::from(ty.bits()) - floor - lead);
            (cursor.binary(Op::Sub, most, zeros), least)
        }
        End::DownTo(_) => {
            let ones = cursor.emit(Op::Popcount, ty, &[start]);
            (cursor.with_constant(Op::Sub, ones, lead), least)
        }
    };
    let mut results = vec![(plan.tested, left)];
    for &(sum, first) in &plan.sums {
        let ones = cursor.emit(Op::Popcount, ty, &[start]);
        let ones = cursor.resize(Op::ZExt, ones, cursor.function[sum].ty);
        results.push((sum, cursor.binary(Op::Add, first, ones)));
    }
    (backedge_count, results)
}
