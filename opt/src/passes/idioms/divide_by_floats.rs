//! Integer division by floating point: divides as `f64` in a loop, when a run-time check shows that
//! the result is exact.
//!
//! ```text
//! q = a / d    =>    q = if d > 0 && |a| < 2^53 { int(float(a) / float(d)) } else { a / d }
//! ```
//!
//! The processor pipelines float divisions, but runs one integer division at a time. The latency is
//! no better, so the pass applies only where the next iteration's division does not wait for this
//! one. Invariant divisors are left to `invariant-divisors`.
//!
//! A quotient that is not whole lies at least `1 / divisor` from the next integer. If the dividend
//! is below 2^53 that is more than rounding can cross, so truncation gives the integer quotient.

use mplc_ir::analysis::Loop;
use mplc_ir::{Block, Cursor, Function, Op, Type, Value};
use rustc_hash::FxHashSet;

use crate::analysis::def_blocks;
use crate::context::Context;
use crate::utils::Division;

/// The largest dividend for which the result is always exact.
const LARGEST: u64 = (1 << 53) - 1;
/// A loop with more instructions is not searched for a chain, but assumed to have one.
const LARGEST_LOOP: usize = 200;

pub fn run(function: &mut Function, context: &Context) -> bool {
    let flow = context.flow(function);
    let mut divisions = Division::in_loops(function, &flow);
    if divisions.is_empty() {
        return false;
    }
    let def_blocks = def_blocks(function);
    divisions.retain(|division| {
        let id = flow.loops().innermost(division.block).expect("the division is in a loop");
        if !def_blocks[division.divisor]
            .is_some_and(|def_block| flow.loops().contains(id, def_block))
        {
            return false;
        }
        let waits = is_on_recurrence(function, &flow.loops()[id], division);
        context.remark(function[division.members[0]].pos, || match waits {
            true => "kept the integer division, since the next iteration waits for it".into(),
            false => "divides as floats whenever that is exact".into(),
        });
        !waits
    });
    for division in &divisions {
        division.shortcut(function, |cursor, slow| divide(cursor, division, slow));
    }
    !divisions.is_empty()
}

/// Whether the division is on a recurrence: its operands depend on its earlier result along every
/// path. If some path avoids that, as in a search for factors, the processor can predict that path
/// and run ahead.
fn is_on_recurrence(function: &Function, found: &Loop, division: &Division) -> bool {
    let body = || {
        found
            .blocks
            .iter()
            .flat_map(|&block| function.blocks[block].iter().map(move |&v| (v, block)))
    };
    if body().nth(LARGEST_LOOP).is_some() {
        return true;
    }
    let mut waiting: FxHashSet<Value> = division.members.iter().copied().collect();
    loop {
        let known = waiting.len();
        for (value, block) in body() {
            let inst = &function[value];
            let waits = match inst.op {
                Op::Phi if block != found.header => {
                    inst.args.iter().all(|arg| waiting.contains(arg))
                }
                _ => inst.args.iter().any(|arg| waiting.contains(arg)),
            };
            waiting.extend(waits.then_some(value));
        }
        if waiting.len() == known {
            return waiting.contains(&division.dividend) || waiting.contains(&division.divisor);
        }
    }
}

/// Emits the quotient and the remainder. Operands that might be inexact go to `slow`.
fn divide(cursor: &mut Cursor, division: &Division, slow: Block) -> [Value; 2] {
    let &Division { dividend, divisor, ty, is_signed, .. } = division;
    // A divisor too large to be exact as a float is still larger than the dividend.
    let zero = cursor.constant_like(divisor, 0);
    let order = if is_signed || ty == Type::I64 { Op::SLt } else { Op::ULt };
    let is_positive = cursor.binary(order, zero, divisor);
    cursor.require(is_positive, slow);
    if ty == Type::I64 {
        let bias = if is_signed { LARGEST } else { 0 };
        let biased = cursor.with_constant(Op::Add, dividend, bias);
        let fits = cursor.with_constant(Op::ULe, biased, LARGEST + bias);
        cursor.require(fits, slow);
    }
    let carrier = if is_signed { ty } else { Type::I64 };
    let [a, b] = [dividend, divisor].map(|operand| {
        let operand = cursor.resize(Op::ZExt, operand, carrier);
        cursor.emit(Op::IntToFloat, Type::F64, &[operand])
    });
    let ratio = cursor.binary(Op::FDiv, a, b);
    let quotient = cursor.emit(Op::FloatToInt, carrier, &[ratio]);
    let quotient = cursor.resize(Op::ZExt, quotient, ty);
    let product = cursor.binary(Op::Mul, quotient, divisor);
    [quotient, cursor.binary(Op::Sub, dividend, product)]
}
