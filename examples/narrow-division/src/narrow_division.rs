//! Division narrowing, also known as bypassing slow division.
//!
//! Many processors divide 32-bit numbers much faster than 64-bit ones, and most numbers are small.
//! So a division in a loop first tests whether it has small operands:
//!
//! ```text
//! q = sdiv i64 a, b    =>    if (a | b) >> 32 == 0 { zext (udiv i32 a, b) } else { sdiv i64 a, b }
//! ```
//!
//! An operand that is known to be small needs no test. Small operands are not negative, so signed
//! and unsigned division agree on them, and a zero divisor traps on either path.

use mplc::ir::{Block, Cursor, Function, Inst, Op, Type, Value};
use mplc::opt::{Context, Ranges};

pub fn run(function: &mut Function, context: &Context) -> bool {
    let (flow, ranges) = (context.flow(function), context.ranges(function));
    let mut changed = false;
    for &block in flow.cfg.order().iter().filter(|&&block| flow.loops().depth(block) > 0) {
        // Narrowing moves the rest of the block away, so the last division goes first.
        for index in (0..function.blocks[block].len()).rev() {
            let inst = &function[function.blocks[block][index]];
            if let Some(narrow_op) = narrow_form(function, inst) {
                context.remark(inst.pos, || "added a 32-bit path to the division".into());
                narrow(function, block, index, narrow_op, &ranges);
                changed = true;
            }
        }
    }
    changed
}

/// The 32-bit operation for a 64-bit division. One by a constant is better made a multiplication.
fn narrow_form(function: &Function, inst: &Inst) -> Option<Op> {
    let op = match inst.op {
        Op::SDiv | Op::UDiv => Op::UDiv,
        Op::SRem | Op::URem => Op::URem,
        _ => return None,
    };
    (inst.ty == Type::I64 && function.as_constant(inst.args[1]).is_none()).then_some(op)
}

fn is_small(ranges: &Ranges, value: Value) -> bool {
    let range = ranges.of(value);
    *range.start() >= 0 && *range.end() <= u32::MAX.into()
}

/// Replaces the division at `index` of `block`.
fn narrow(function: &mut Function, block: Block, index: usize, narrow_op: Op, ranges: &Ranges) {
    let division = function.blocks[block][index];
    let wide = function[division].clone();
    let (operands, pos) = ([wide.args[0], wide.args[1]], wide.pos);
    // The division now opens the block `join`, and the cursor stands where it was.
    let (mut cursor, join) = Cursor::cut(function, block, index);
    let mut results = Vec::new();

    let doubtful = operands.into_iter().filter(|&operand| !is_small(ranges, operand));
    if let Some(all_bits) = doubtful.reduce(|a, b| cursor.binary(Op::Or, a, b)) {
        let mut slow = Cursor::in_new_block(cursor.function, pos);
        results.push((slow.block, slow.append(wide)));
        slow.jump(join);
        let slow_block = slow.block;

        let high_bits = cursor.with_constant(Op::LShr, all_bits, 32);
        let fits = cursor.with_constant(Op::Eq, high_bits, 0);
        cursor.require(fits, slow_block);
    }
    let [a, b] = operands.map(|operand| cursor.emit(Op::Trunc, Type::I32, &[operand]));
    let result = cursor.binary(narrow_op, a, b);
    results.push((cursor.block, cursor.emit(Op::ZExt, Type::I64, &[result])));
    cursor.jump(join);

    // The phi takes over the division's handle, and with it all of its uses.
    function[division] = Inst::phi(Type::I64, results, pos);
}
