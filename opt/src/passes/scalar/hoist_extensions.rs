//! Extension hoisting: moves a constant out of a sign extension, if the source says that the sum
//! does not wrap.
//!
//! An index such as `a[i + 1]` in C is a 32-bit sum that is then extended. Outside the extension
//! the constant can join the address, and neighbouring elements share one extension of `i`.
//!
//! ```text
//! j = add i32 i, 1 !nsw           w = sext i32 i to i64
//! k = sext i32 j to i64     =>    k = add i64 w, 1
//! ```
//!
//! Where ranges rule out wrapping, the rule `sext-offset` does the same without the hint.

use mplc_ir::{Function, Inst, Op, Value};

use crate::context::Context;

/// How many additions in a row are looked through.
const LONGEST_CHAIN: usize = 4;

pub fn run(function: &mut Function, _: &Context) -> bool {
    let mut changed = false;
    for block in function.blocks.handles() {
        if !function.blocks[block].iter().any(|&value| function[value].op == Op::SExt) {
            continue;
        }
        for value in std::mem::take(&mut function.blocks[block]) {
            let Inst { op, ty, pos, .. } = function[value];
            if op == Op::SExt
                && let Some((narrow, offset)) = split_offset(function, function[value].args[0])
            {
                let wide = function.append(block, Inst::new(Op::SExt, ty, &[narrow], pos));
                let offset = function.constant(ty, offset as u64);
                function[value] = Inst::new(Op::Add, ty, &[wide, offset], pos);
                changed = true;
            }
            function.blocks[block].push(value);
        }
    }
    changed
}

/// `sum` as another value plus a constant, by additions that do not wrap.
fn split_offset(function: &Function, sum: Value) -> Option<(Value, i64)> {
    let step = |&(value, offset): &(Value, i64)| {
        let inst = &function[value];
        let constant = |operand| function.as_constant(operand).map(|bits| inst.ty.signed(bits));
        match (inst.op, &inst.args[..]) {
            _ if !function.hints(value).no_signed_wrap => None,
            (Op::Add, &[a, b]) if constant(a).is_some() => Some((b, offset + constant(a)?)),
            (Op::Add, &[a, b]) => Some((a, offset + constant(b)?)),
            (Op::Sub, &[a, b]) => Some((a, offset - constant(b)?)),
            _ => None,
        }
    };
    std::iter::successors(step(&(sum, 0)), step).take(LONGEST_CHAIN).last()
}
