//! If-conversion: replaces a branch whose arms compute only a few cheap values by selects.
//!
//! Both arms then always run. That is a small, certain cost in place of the large cost of a
//! mispredicted branch. It handles diamonds (if-then-else) and triangles (if-then).
//!
//! ```text
//! b0:  branch c, b1, b2                   b0:  y = neg x
//! b1:  y = neg x;  jump b2          =>         r = select c, y, x
//! b2:  r = phi [b0: x], [b1: y]
//! ```
//!
//! The arms must be pure, so that running them speculatively is safe. Floats and vectors are left
//! alone, because x86-64 has no conditional move for them. So is a branch whose hint says that it
//! nearly always goes one way, since the processor will predict it.

use std::ops::RangeInclusive;

use mplc_ir::{Block, Effect, Function, Inst, Op, Type, Value};

use crate::analysis::FlowAnalyses;
use crate::context::Context;
use crate::utils::{WIDEST_JOIN, insert_before_terminator};

/// The most instructions that may be executed speculatively, the selects included.
const BUDGET: usize = 5;
/// The probabilities, in thousandths, of a branch that may be hard to predict.
const UNPREDICTABLE: RangeInclusive<u16> = 20..=980;

pub fn run(function: &mut Function, context: &Context) -> bool {
    let flow = context.flow(function);
    let mut changed = false;
    for &block in flow.cfg.order().iter().rev() {
        if function.blocks[block].last().is_some_and(|&last| function[last].op == Op::Branch) {
            changed |= convert(function, &flow, block).is_some();
        }
    }
    changed
}

fn has_conditional_move(ty: Type) -> bool {
    !ty.is_float() && !ty.is_vector()
}

/// One way from the branch to the join: through a block of its own, or directly.
struct Arm {
    own: Option<Block>,
    join: Block,
}

/// The arm that starts at `target`. If that block cannot be speculated, it is itself the join.
fn arm(function: &Function, flow: &FlowAnalyses, target: Block) -> Arm {
    let is_cheap = |&value: &Value| {
        let inst = &function[value];
        inst.op == Op::Jump || (inst.op.effect() == Effect::Pure && has_conditional_move(inst.ty))
    };
    let insts = &function.blocks[target];
    match function.successors(target) {
        &[join]
            if flow.cfg.predecessors(target).len() == 1
                && insts.len() <= BUDGET
                && insts.iter().all(is_cheap) =>
        {
            Arm { own: Some(target), join }
        }
        _ => Arm { own: None, join: target },
    }
}

/// Converts the branch that ends `block`, if its arms meet at once and fit the budget.
fn convert(function: &mut Function, flow: &FlowAnalyses, block: Block) -> Option<()> {
    let branch = function.terminator(block);
    let &[if_true, if_false] = function.successors(block) else { return None };
    if function.hints(branch).probability.is_some_and(|it| !UNPREDICTABLE.contains(&it)) {
        return None;
    }
    let arms = [arm(function, flow, if_true), arm(function, flow, if_false)];
    let join = arms[0].join;
    if join != arms[1].join || if_true == if_false || flow.starts_cycle(join) {
        return None;
    }
    if flow.cfg.predecessors(join).len() > WIDEST_JOIN {
        return None;
    }
    let sources = [0, 1].map(|side| arms[side].own.unwrap_or(block));
    let mut cost: usize =
        arms.iter().filter_map(|arm| Some(function.blocks[arm.own?].len() - 1)).sum();
    let mut choices = Vec::new();
    for &phi in function.phis(join) {
        let [a, b] = sources.map(|source| function[phi].incoming_from(source));
        cost += usize::from(a != b);
        if cost > BUDGET || (a != b && !has_conditional_move(function[phi].ty)) {
            return None;
        }
        choices.push((phi, a?, b?));
    }
    let Inst { args, pos, .. } = function[branch].clone();
    function.blocks[block].pop();
    for own in arms.iter().filter_map(|arm| arm.own) {
        let insts = std::mem::take(&mut function.blocks[own]);
        function.blocks[block].extend(&insts[..insts.len() - 1]);
    }
    function.append(block, Inst::terminator(Op::Jump, &[], &[join], pos));
    for (phi, a, b) in choices {
        let select = Inst::new(Op::Select, function[phi].ty, &[args[0], a, b], pos);
        let chosen = if a == b { a } else { insert_before_terminator(function, block, select) };
        sources.iter().for_each(|&source| _ = function[phi].remove_incoming(source));
        function[phi].add_incoming(block, chosen);
    }
    Some(())
}
