//! Loop canonicalization (LLVM's `loop-simplify`): gives each loop a preheader and a single latch.
//!
//! The header then has exactly two predecessors. The preheader goes nowhere else, so it is a place
//! for code that should run once before the loop.
//!
//! ```text
//! a, b -> header          a, b -> preheader -> header
//! c, d -> header    =>    c, d -> latch     -> header        (c and d are in the loop)
//! ```
//!
//! Irreducible cycles are left as they are.

use mplc_ir::{Block, Function, Inst, Op, Value};
use rustc_hash::FxHashSet;

use crate::context::Context;

/// Puts every natural loop in canonical form, and returns whether anything changed.
pub fn simplify_loops(function: &mut Function, context: &Context) -> bool {
    let flow = context.flow(function);
    if !flow.has_cycle() {
        return false;
    }
    let before = function.blocks.len();
    for (_, natural_loop) in flow.loops().iter() {
        let predecessors = flow.cfg.predecessors(natural_loop.header).iter().copied();
        let entries: Vec<Block> = predecessors
            .filter(|&from| !flow.dominators().dominates(natural_loop.header, from))
            .collect();
        if entries.len() > 1 || function.successors(entries[0]).len() > 1 {
            funnel(function, &entries, natural_loop.header);
        }
        if natural_loop.latches.len() > 1 {
            funnel(function, &natural_loop.latches, natural_loop.header);
        }
    }
    function.blocks.len() != before
}

/// Routes the edges from `sources` to `target` through one new block, with phis where needed.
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

/// Inserts an instruction just before the terminator of `block`.
pub fn insert_before_terminator(function: &mut Function, block: Block, inst: Inst) -> Value {
    let value = function.add(inst);
    let insts = &mut function.blocks[block];
    insts.insert(insts.len() - 1, value);
    value
}
