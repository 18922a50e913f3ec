//! Loop unswitching: moves a branch on an invariant condition out of a loop, which it duplicates.
//!
//! ```text
//! loop { a; if c { b } else { d } }    =>    if c { loop { a; b } } else { loop { a; d } }
//! ```
//!
//! The code grows by what the two versions have in common, here `a`. A run takes one branch out of
//! each loop, the one with the least growth, and the pipeline repeats the pass for further ones.
//!
//! It pays only where the branch is a noticeable part of an iteration. So the loop must be
//! innermost or contain a recursive call, and one of its versions must loop without a call on its
//! hot paths.

use mplc_ir::analysis::{Loop, LoopId};
use mplc_ir::{Block, Cursor, Function, Op, Table, Value};
use rustc_hash::FxHashSet;

use crate::analysis::recursion::calls_itself;
use crate::analysis::{FlowAnalyses, def_blocks, loop_predecessor};
use crate::context::Context;
use crate::utils::{BlockCloner, LoopGrowth, is_cold, simplify_loops};

/// The most instructions that one loop, and one run of the pass, may add.
const LOOP_GROWTH: usize = 50;
const GROWTH: usize = 150;
/// Of a loop's invariant conditions, only so many are weighed.
const MOST_CANDIDATES: usize = 4;
const MOST_BLOCKS: usize = 100;

/// The version of a loop that is to be a copy. The original becomes the other one.
struct Plan {
    id: LoopId,
    condition: Value,
    truth: bool,
    blocks: Vec<Block>,
}

pub fn run(function: &mut Function, context: &Context) -> bool {
    let changed = simplify_loops(function, context);
    let flow = context.flow(function);
    if !flow.has_cycle() {
        return changed;
    }
    let plans = plan(function, context, &flow);
    let mut cloner = BlockCloner::default();
    plans.iter().for_each(|plan| split(function, &flow, &mut cloner, plan));
    cloner.finish(function, context) || changed
}

/// Plans for loops that do not contain each other, inner ones first.
fn plan(function: &Function, context: &Context, flow: &FlowAnalyses) -> Vec<Plan> {
    let (def_blocks, loops) = (def_blocks(function), flow.loops());
    let (mut plans, mut budget) = (Vec::new(), GROWTH);
    let (mut taken, worth) = (FxHashSet::default(), LoopGrowth::default());
    for (id, found) in loops.iter().filter(|(_, found)| found.blocks.len() <= MOST_BLOCKS) {
        if taken.contains(&id) || !is_hot(function, flow, found) {
            continue;
        }
        let candidates =
            invariant_conditions(function, flow, &def_blocks, id).take(MOST_CANDIDATES);
        let weighed = candidates.filter_map(|condition| weigh(function, flow, id, condition));
        let Some((growth, plan)) = weighed.min_by_key(|&(growth, _)| growth) else { continue };
        let fits = growth <= LOOP_GROWTH.min(budget)
            && growth <= worth.allowance(function, context, flow, found.header);
        context.remark_on_loop(function, found, || match fits {
            true => "moved a test that never changes out of the loop".into(),
            false => {
                "left a test that never changes in the loop, which is too large to copy".into()
            }
        });
        if fits {
            budget -= growth;
            taken.extend(loops.outward(id));
            plans.push(plan);
        }
    }
    plans
}

/// Whether the loop is worth unswitching. Next to an inner loop a branch costs little, unless
/// removing it can also take a recursive call out of one version.
fn is_hot(function: &Function, flow: &FlowAnalyses, found: &Loop) -> bool {
    let mut insts = found.blocks.iter().flat_map(|&block| &function.blocks[block]);
    !found.blocks[1..].iter().any(|&block| flow.starts_cycle(block))
        || insts.any(|&value| calls_itself(function, value))
}

fn condition_of(function: &Function, block: Block) -> Option<Value> {
    let last = &function[function.terminator(block)];
    (last.op == Op::Branch).then(|| last.args[0])
}

fn invariant_conditions(
    function: &Function,
    flow: &FlowAnalyses,
    def_blocks: &Table<Value, Option<Block>>,
    id: LoopId,
) -> impl Iterator<Item = Value> {
    let loops = flow.loops();
    let own = loops[id].blocks.iter().filter(move |&&block| loops.innermost(block) == Some(id));
    own.filter_map(|&block| condition_of(function, block)).filter(move |&condition| {
        function.as_constant(condition).is_none()
            && def_blocks[condition].is_none_or(|def_block| !loops.contains(id, def_block))
    })
}

/// The code growth and the plan for one condition, if some version still loops and makes no call.
/// Next to a call, a branch costs too little to matter.
fn weigh(
    function: &Function,
    flow: &FlowAnalyses,
    id: LoopId,
    condition: Value,
) -> Option<(usize, Plan)> {
    let found = &flow.loops()[id];
    let size = |blocks: &[Block]| -> usize {
        blocks.iter().map(|&it| function.blocks[it].len() - function.phis(it).len()).sum()
    };
    let is_tight = |blocks: &Vec<Block>| {
        let mut hot = blocks.iter().filter(|&&block| !is_cold(function, block));
        blocks.contains(&found.latches[0])
            && hot.all(|&it| function.blocks[it].iter().all(|&v| function[v].op != Op::Call))
    };
    let versions = [true, false].map(|truth| version(function, found, condition, truth));
    if !versions.iter().any(is_tight) {
        return None;
    }
    let growth = (size(&versions[0]) + size(&versions[1])).saturating_sub(size(&found.blocks));
    let [if_true, if_false] = versions;
    let truth = size(&if_true) < size(&if_false);
    Some((growth, Plan { id, condition, truth, blocks: if truth { if_true } else { if_false } }))
}

/// The blocks of the loop that can run while the condition has this value, the header first.
fn version(function: &Function, found: &Loop, condition: Value, truth: bool) -> Vec<Block> {
    let mut unseen: FxHashSet<Block> = found.blocks[1..].iter().copied().collect();
    let mut blocks = vec![found.header];
    let mut next = 0;
    while let Some(&block) = blocks.get(next) {
        let mut targets = function.successors(block);
        if condition_of(function, block) == Some(condition) {
            targets = if truth { &targets[..1] } else { &targets[1..] };
        }
        blocks.extend(targets.iter().filter(|&target| unseen.remove(target)));
        next += 1;
    }
    blocks
}

fn split(function: &mut Function, flow: &FlowAnalyses, cloner: &mut BlockCloner, plan: &Plan) {
    let found = &flow.loops()[plan.id];
    let preheader = loop_predecessor(flow, found).expect("the loop is in canonical form");
    let copies = cloner.copy_region(function, &plan.blocks, preheader);
    let [copy, original] = [copies[0], found.header];
    let (if_true, if_false) = if plan.truth { (copy, original) } else { (original, copy) };
    Cursor::reopen(function, preheader).branch(plan.condition, if_true, if_false);
    for (blocks, truth) in [(&copies, plan.truth), (&found.blocks, !plan.truth)] {
        for &block in blocks {
            if condition_of(function, block) == Some(plan.condition) {
                function.keep_only_edge(block, function.successors(block)[usize::from(!truth)]);
            }
        }
    }
}
