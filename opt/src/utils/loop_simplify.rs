//! The form that loop passes expect: a header has two predecessors, a preheader that goes nowhere
//! else and one latch.

use mplc_ir::{Block, Function, Inst, Op, Value};
use rustc_hash::FxHashSet;

use crate::context::Context;

/// Brings every natural loop into that form, and tells whether any was not in it.
pub fn simplify_loops(function: &mut Function, context: &Context) -> bool {
    let flow = context.flow(function);
    if !flow.has_cycle() {
        return false;
    }
    let before = function.blocks.len();
    for (_, found) in flow.loops().iter() {
        let predecessors = flow.cfg.predecessors(found.header).iter().copied();
        let entries: Vec<Block> =
            predecessors.filter(|&from| !flow.dominators().dominates(found.header, from)).collect();
        if entries.len() > 1 || function.successors(entries[0]).len() > 1 {
            funnel(function, &entries, found.header);
        }
        if found.latches.len() > 1 {
            funnel(function, &found.latches, found.header);
        }
    }
    function.blocks.len() != before
}

/// Makes the edges from `sources` to `target` meet in a new block.
fn funnel(function: &mut Function, sources: &[Block], target: Block) {
    let meeting = function.add_block();
    let moved: FxHashSet<Block> = sources.iter().copied().collect();
    for phi in function.phis(target).to_vec() {
        let old = &function[phi];
        let merged =
            Inst::phi(old.ty, old.incoming().filter(|(from, _)| moved.contains(from)), old.pos);
        let first = merged.args[0];
        let value = match merged.args.iter().all(|&arg| arg == first) {
            true => first,
            false => function.append(meeting, merged),
        };
        function[phi].retain_incoming(|from| !moved.contains(&from));
        function[phi].add_incoming(meeting, value);
    }
    let pos = function[function.terminator(sources[0])].pos;
    function.append(meeting, Inst::terminator(Op::Jump, &[], &[target], pos));
    sources.iter().for_each(|&source| function.retarget(source, target, meeting));
}

/// Adds an instruction as the last of `block` but for its terminator.
pub fn insert_before_terminator(function: &mut Function, block: Block, inst: Inst) -> Value {
    let value = function.add(inst);
    let insts = &mut function.blocks[block];
    insts.insert(insts.len() - 1, value);
    value
}
