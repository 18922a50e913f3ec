//! Code sinking: moves a pure instruction down to the only block that uses it, so that other paths
//! skip it.
//!
//! An instruction moves if it has at most one non-constant operand, since keeping two values live
//! in place of one result would cost a register. It also moves if that takes it out of a loop,
//! where only the last iteration's value is used.
//!
//! ```text
//! b0:  x = mul a, 3                b0:  branch c, b1, b2
//!      branch c, b1, b2      =>    b1:  x = mul a, 3
//! b1:  return x                         return x
//! ```
//!
//! An instruction never sinks into a loop. A phi's operand counts as used in the predecessor that
//! it comes from.

use mplc_ir::{Block, Effect, Function, Op, Table, Value};

use crate::context::Context;

/// The blocks that use a value.
#[derive(Clone, Copy, PartialEq)]
enum Need {
    Nowhere,
    Only(Block),
    Several,
}

pub fn run(function: &mut Function, context: &Context) -> bool {
    let flow = context.flow(function);
    let loops = flow.loops();
    let mut needs = Table::filled(function.value_count(), Need::Nowhere);
    let note = |needs: &mut Table<Value, Need>, value: Value, block| {
        let is_first = [Need::Nowhere, Need::Only(block)].contains(&needs[value]);
        needs[value] = if is_first { Need::Only(block) } else { Need::Several };
    };
    for &phi in function.live_blocks().flat_map(|block| function.phis(block)) {
        function[phi].incoming().for_each(|(from, operand)| note(&mut needs, operand, from));
    }
    // Go backward, so that all the users of an instruction have been placed before it is.
    let mut arrivals: Table<Block, Vec<Value>> = Table::filled(function.blocks.len(), Vec::new());
    for &block in flow.cfg.order().iter().rev() {
        let is_no_deeper =
            |target| loops.innermost(target).is_none_or(|id| loops.contains(id, block));
        let mut insts = std::mem::take(&mut function.blocks[block]);
        insts.reverse();
        insts.retain(|&value| {
            let inst = &function[value];
            let operands = inst.args.iter().filter(|&&arg| function[arg].op != Op::Const).count();
            let pays = |target| operands <= 1 || loops.depth(target) < loops.depth(block);
            let destination = match needs[value] {
                Need::Only(target)
                    if inst.op.effect() == Effect::Pure && is_no_deeper(target) && pays(target) =>
                {
                    target
                }
                _ => block,
            };
            if inst.op != Op::Phi {
                inst.args.iter().for_each(|&arg| note(&mut needs, arg, destination));
            }
            arrivals[destination].extend((destination != block).then_some(value));
            destination == block
        });
        insts.reverse();
        function.blocks[block] = insts;
    }
    let mut changed = false;
    for (block, values) in arrivals.iter().filter(|(_, values)| !values.is_empty()) {
        let start = function.phis(block).len();
        function.blocks[block].splice(start..start, values.iter().rev().copied());
        changed = true;
    }
    changed
}
