//! Moves a pure instruction down to the one block that uses it, so that other paths skip it.
//!
//! It never goes into a loop that it was outside of. An instruction leaves a loop when only the
//! last trip's value is used. Otherwise it moves only if it has one variable operand, since keeping
//! two alive in place of one result would take a register.

use mplc_ir::{Block, Effect, Function, Op, Table, Value};

use crate::context::Context;

/// The blocks that need a value.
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
    // Backward, so that all the users of an instruction have found their places before it does.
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
            let home = match needs[value] {
                Need::Only(target)
                    if inst.op.effect() == Effect::Pure && is_no_deeper(target) && pays(target) =>
                {
                    target
                }
                _ => block,
            };
            inst.args
                .iter()
                .filter(|_| inst.op != Op::Phi)
                .for_each(|&arg| note(&mut needs, arg, home));
            arrivals[home].extend((home != block).then_some(value));
            home == block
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
