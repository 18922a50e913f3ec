//! Jump threading: when coming from one predecessor decides a block's branch, that predecessor gets
//! a copy of the block which jumps straight to the chosen target.
//!
//! This turns the flags that front ends make for `&&` and `while` back into control flow.
//!
//! ```text
//! a:     jump join                          a:  jump yes
//! b:     jump join                    =>    b:  branch c, yes, no
//! join:  p = phi [a: true], [b: c]
//!        branch p, yes, no
//! ```
//!
//! Only small blocks are copied, and never a loop header, since that could give the loop a second
//! entry and make it irreducible.

use mplc_ir::{Block, Effect, Function, Op, Value, arithmetic};
use smallvec::SmallVec;

use crate::analysis::Comparison;
use crate::context::Context;
use crate::utils::{BlockCloner, chosen_target};

/// The most instructions, phis aside, of a block that is copied.
const LARGEST_BLOCK: usize = 8;

pub fn run(function: &mut Function, context: &Context) -> bool {
    let flow = context.flow(function);
    let mut cloner = BlockCloner::default();
    // Go from the last block to the first, so that a block's predecessors are still unchanged when
    // it is visited.
    for &block in flow.cfg.order().iter().rev() {
        let predecessors = flow.cfg.predecessors(block);
        let last = function.terminator(block);
        let size = function.blocks[block].len() - function.phis(block).len();
        if predecessors.len() < 2
            || size > LARGEST_BLOCK
            || function[last].op != Op::Branch
            || flow.starts_cycle(block)
        {
            continue;
        }
        let branches_on_flag = size == 1 && function.phis(block).contains(&function[last].args[0]);
        for &predecessor in predecessors.iter().rev() {
            if let Some(bits) = condition_from(function, predecessor, block) {
                let copy = cloner.copy_for(function, block, predecessor);
                function.keep_only_edge(copy, chosen_target(function, last, bits));
            } else if branches_on_flag && computes_flag(function, predecessor, last) {
                cloner.copy_for(function, block, predecessor);
            }
        }
    }
    cloner.finish(function, context)
}

/// Whether `predecessor` passes a comparison as the flag and goes nowhere else. A copy of the
/// branch can then use that comparison directly.
fn computes_flag(function: &Function, predecessor: Block, branch: Value) -> bool {
    let flag = function[function[branch].args[0]].incoming_from(predecessor);
    function.successors(predecessor).len() == 1
        && flag.is_some_and(|flag| function[flag].op.is_comparison())
}

/// The value of the condition of the branch that ends `block`, if coming from `predecessor` decides
/// it. It is found by constant folding the block's instructions.
fn condition_from(function: &Function, predecessor: Block, block: Block) -> Option<u64> {
    let decided = Comparison::edge_condition(function, predecessor, block);
    let known_on_entry = |value: Value| {
        let by_edge =
            decided.filter(|&(condition, _)| condition == value).map(|(_, truth)| truth.into());
        function.as_constant(value).or(by_edge)
    };
    let mut known: SmallVec<[(Value, Option<u64>); 8]> = SmallVec::new();
    let lookup = |known: &[(Value, Option<u64>)], value: Value| {
        if let Some(&(_, bits)) = known.iter().find(|entry| entry.0 == value) {
            return bits;
        }
        let is_own_phi = function[value].op == Op::Phi && function.phis(block).contains(&value);
        known_on_entry(if is_own_phi { function[value].incoming_from(predecessor)? } else { value })
    };
    for &value in &function.blocks[block][function.phis(block).len()..] {
        let inst = &function[value];
        let args: Option<SmallVec<[u64; 3]>> =
            inst.args.iter().map(|&arg| lookup(&known, arg)).collect();
        let bits = match (inst.op.effect(), args) {
            (Effect::Terminates, args) => return Some(args?[0]),
            (Effect::Pure, Some(args)) => {
                arithmetic::evaluate(inst.op, function[inst.args[0]].ty, inst.ty, &args)
            }
            _ => None,
        };
        known.push((value, bits));
    }
    None
}
