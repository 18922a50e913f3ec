//! Branch splitting: turns a branch on the `and` or `or` of comparisons into a short-circuit chain
//! of branches.
//!
//! The processor fuses a comparison with the jump after it, whereas combining two truth values
//! takes two `setcc`, two registers and a test.
//!
//! ```text
//! c = and a, b                   branch a, next, no
//! branch c, yes, no      =>    next:
//!                                branch b, yes, no
//! ```
//!
//! A condition is split only if the branch is its one user and lies in the same block. What only
//! the second comparison needs moves to its block.

use mplc_ir::{Block, Effect, Function, Inst, Op, Table, Value};

use crate::mir::hinted_cold::unlikely_target;

/// The most operands in a phi of either target. Each split searches them, so this bounds the time.
const PHI_OPERANDS: usize = 32;
/// How many instructions before a branch are considered for moving past it.
const SINKING_WINDOW: usize = 16;

pub fn split(function: &mut Function) {
    let mut uses = Table::filled(function.value_count(), 0_u32);
    let mut homes = Table::filled(function.value_count(), None);
    for (block, insts) in function.blocks.iter() {
        for &value in insts {
            homes[value] = Some(block);
            function[value].args.iter().for_each(|&arg| uses[arg] += 1);
        }
    }
    let mut pending = Vec::new();
    for home in function.blocks.handles() {
        pending.push(home);
        while let Some(block) = pending.pop() {
            let is_private = |value| uses[value] == 1 && homes[value] == Some(home);
            if let Some(condition) = compound_condition(function, block, is_private) {
                let next = split_branch(function, block, condition);
                sink_operands(function, block, next, &uses);
                pending.extend([block, next]);
            }
        }
    }
}

/// The condition of the branch that ends `block`, if it is worth splitting.
fn compound_condition(
    function: &Function,
    block: Block,
    is_private: impl Fn(Value) -> bool,
) -> Option<Value> {
    let branch = &function[*function.blocks[block].last()?];
    let (Op::Branch, &[yes, no]) = (branch.op, branch.blocks()) else { return None };
    let is_compound = |value| matches!(function[value].op, Op::And | Op::Or) && is_private(value);
    let is_part = |&value: &Value| function[value].op.is_comparison() || is_compound(value);
    let is_narrow = |to: Block| {
        let first = &function[function.blocks[to][0]];
        first.op != Op::Phi || first.args.len() <= PHI_OPERANDS
    };
    let condition = branch.args[0];
    let pays = is_compound(condition) && function[condition].args.iter().any(is_part);
    (pays && yes != no && is_narrow(yes) && is_narrow(no)).then_some(condition)
}

/// Makes `block` test only the first operand of `condition`. Returns a new block that tests the
/// second.
fn split_branch(function: &mut Function, block: Block, condition: Value) -> Block {
    let branch = function.terminator(block);
    let (first, second) = (function[condition].args[0], function[condition].args[1]);
    let (yes, no) = (function[branch].blocks()[0], function[branch].blocks()[1]);
    let (needs_both, needs_one) =
        if function[condition].op == Op::And { (yes, no) } else { (no, yes) };
    let next = function.add_block();
    let (pos, hints) = (function[branch].pos, function.hints(branch));
    let unlikely = unlikely_target(function, branch).map(|position| [yes, no][position]);
    let last = function.append(next, Inst::terminator(Op::Branch, &[second], &[yes, no], pos));
    function[branch].args[0] = first;
    // A target that was unlikely stays so for each branch that goes straight to it.
    function.set_hints(last, hints);
    if unlikely == Some(needs_one) {
        function.set_hints(branch, hints);
    }
    // The condition is now unused, and must not count as a user of its operands.
    if let Some(index) =
        function.blocks[block].iter().rev().take(SINKING_WINDOW).position(|&it| it == condition)
    {
        let last = function.blocks[block].len() - 1;
        function.blocks[block].remove(last - index);
    }
    function.retarget(block, needs_both, next);
    function.rename_predecessor(needs_both, block, next);
    function.edit_phis(needs_one, |phi| {
        let value = phi.incoming_from(block).expect("a phi has an operand for each predecessor");
        phi.add_incoming(next, value);
    });
    next
}

/// Moves from the end of `block` to `next` the instructions that only the branch of `next` needs.
fn sink_operands(function: &mut Function, block: Block, next: Block, uses: &Table<Value, u32>) {
    let mut needed = vec![function[function.terminator(next)].args[0]];
    let length = function.blocks[block].len();
    for index in (0..length - 1).rev().take(SINKING_WINDOW) {
        let value = function.blocks[block][index];
        match function[value].op.effect() {
            Effect::Pure | Effect::Reads if uses[value] == 1 && needed.contains(&value) => {
                needed.extend(&function[value].args);
                function.blocks[block].remove(index);
                function.blocks[next].insert(0, value);
            }
            Effect::Pure | Effect::Reads => {}
            _ => break,
        }
    }
}
