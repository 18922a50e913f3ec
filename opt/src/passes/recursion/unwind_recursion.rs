//! Recursion removal by inverting the step: turns a recursion that changes its parameters by
//! constants into two loops, with no stack.
//!
//! A caller's parameters can be recovered from its callee's by undoing the step. So one loop
//! descends to the base case and counts the levels. Each return then leads to a second loop, which
//! steps back, recomputes the caller's values, and runs the code after the call.
//!
//! ```text
//! f(x, n) = if n == 0 then 1.0 else x * f(x, n - 1)
//!   =>
//! depth = 0;  while n != 0 { n -= 1; depth += 1 }
//! r = 1.0;    while depth != 0 { n += 1; depth -= 1; r = x * r }
//! ```
//!
//! The code before the call runs twice, so it must have no side effects, and the function must need
//! no frame. The operations after the call keep their order, so they need not be associative.

use mplc_ir::{Block, Cursor, Effect, Function, Inst, Op, Substitution, Type, Value};

use crate::analysis::FlowAnalyses;
use crate::analysis::recursion::{Term, calls_itself, needs_own_frame, only_computes};
use crate::context::Context;
use crate::utils::{BlockCloner, expose_returns, tail_call};

/// In a larger function, the cost of a call hardly matters.
const LARGEST_FUNCTION: usize = 200;
/// The most instructions on the way to the call, all of which may be computed twice.
const LONGEST_DESCENT: usize = 40;

/// A recursive call that is reached from the entry without side effects.
struct Descent {
    call: Value,
    /// The blocks from the entry to that of the call. Each is the only predecessor of the next.
    path: Vec<Block>,
    /// What the call adds to each parameter.
    steps: Vec<u64>,
}

pub fn run(function: &mut Function, context: &Context) -> bool {
    if !context.program.graph.is_recursive(function.symbol)
        || function.size() > LARGEST_FUNCTION
        || function.signature.results.len() > 1
        || !function.placed().any(|value| steps_of(function, value).is_some())
        || needs_own_frame(function, context.program)
    {
        return false;
    }
    let changed = expose_returns(function);
    let flow = context.flow(function);
    let can_reload = only_computes(function, context.program);
    let find = |&block: &Block| descent_to(function, &flow, block, can_reload);
    let descent = flow.cfg.order().iter().find_map(find);
    let Some(descent) = descent.filter(|descent| pays(function, descent)) else { return changed };
    context.remark(function[descent.call].pos, || {
        "turned the recursion into a loop down and a loop back up".into()
    });
    unwind(function, context, descent);
    true
}

/// The constant that a recursive call adds to each parameter, if all its arguments have that form.
fn steps_of(function: &Function, value: Value) -> Option<Vec<u64>> {
    let terms = calls_itself(function, value).then(|| Term::arguments(function, value))??;
    let step = |(index, term): (usize, &Term)| (term.param == Some(index)).then_some(term.offset);
    terms.iter().enumerate().map(step).collect()
}

/// The descent to a call in the block `last`, if there is one. With `can_reload`, loads may be
/// repeated on the way up.
fn descent_to(
    function: &Function,
    flow: &FlowAnalyses,
    last: Block,
    can_reload: bool,
) -> Option<Descent> {
    let is_repeatable = |&value: &Value| match function[value].op.effect() {
        Effect::Pure | Effect::Traps | Effect::Terminates => true,
        effect => effect == Effect::Reads && can_reload,
    };
    let mut length = function.blocks[last].iter().position(|value| !is_repeatable(value))?;
    let call = function.blocks[last][length];
    let steps = steps_of(function, call)?;
    // A tail call needs no way back up.
    if tail_call(function, last).is_some_and(|tail| tail.call == call) {
        return None;
    }
    let mut path = vec![last];
    while let &[before] = flow.cfg.predecessors(path[0]) {
        length += function.blocks[before].len();
        if length > LONGEST_DESCENT || !function.blocks[before].iter().all(is_repeatable) {
            return None;
        }
        path.insert(0, before);
    }
    (path[0] == function.entry() && path.len() > 1).then_some(Descent { call, path, steps })
}

/// Whether unwinding is profitable. A tree of calls is better inlined, so every other recursive
/// call must be a tail call that changes a parameter which the descent keeps, like `m` in
/// Ackermann's function.
fn pays(function: &Function, descent: &Descent) -> bool {
    let changes_level = |call: Value| {
        let passed = function[call].args[1..].iter().zip(function.params()).zip(&descent.steps);
        passed.into_iter().any(|((argument, param), &step)| step == 0 && argument != param)
    };
    function.live_blocks().all(|block| {
        let mut others = function.blocks[block]
            .iter()
            .filter(|&&it| it != descent.call && calls_itself(function, it));
        others.all(|&call| {
            tail_call(function, block).is_some_and(|it| it.call == call) && changes_level(call)
        })
    })
}

/// Builds the descending and the ascending loop.
fn unwind(function: &mut Function, context: &Context, Descent { call, mut path, steps }: Descent) {
    let exits = exits(function);
    let (last, pos) = (path[path.len() - 1], function[call].pos);
    // The descending loop. The phis of `top` are the current activation's parameters and depth.
    let (top, levels) = open_loop(function);
    path[0] = top;
    let depth = levels[steps.len()];
    let index = function.blocks[last].iter().position(|&value| value == call);
    let (mut cursor, rest) = Cursor::cut(function, last, index.expect("the call is in its block"));
    let deeper = cursor.with_constant(Op::Add, depth, 1);
    cursor.jump(top);
    let passed = function[call].args[1..].to_vec();
    for (&phi, argument) in levels.iter().zip(passed.into_iter().chain([deeper])) {
        function[phi].add_incoming(last, argument);
    }

    // The ascending loop: undo the step, then recompute the values on the path to the call.
    let mut cloner = BlockCloner::default();
    let mut cursor = Cursor::in_new_block(function, pos);
    let (up, ty) = (cursor.block, cursor.function[call].ty);
    let result = (ty != Type::Void).then(|| cursor.append(Inst::phi(ty, [], pos)));
    for (&phi, &step) in levels.iter().zip(steps.iter().chain(&[1])).filter(|it| *it.1 != 0) {
        let (op, ty) = match cursor.function[phi].ty {
            Type::Ptr => (Op::PtrAdd, Type::I64),
            ty => (Op::Add, ty),
        };
        let back = cursor.function.constant(ty, step.wrapping_neg());
        let earlier = cursor.binary(op, phi, back);
        cloner.assign(cursor.function, phi, earlier);
    }
    for &block in &path {
        let insts = &cursor.function.blocks[block];
        let work = insts[cursor.function.phis(block).len()..insts.len() - 1].to_vec();
        for original in work {
            let copy = cursor.append(cursor.function[original].clone());
            cloner.assign(cursor.function, original, copy);
        }
    }
    cursor.jump(rest);
    function.blocks[rest].remove(0);
    for (block, start) in exits {
        let block = if block == last { rest } else { block };
        return_or_ascend(function, &mut cloner, (block, start), depth, up, result);
    }
    let mut substitution = Substitution::default();
    result.into_iter().for_each(|result| substitution.replace(call, result));
    substitution.apply(function);
    cloner.finish(function, context);
}

/// Each block that returns, with the first instruction of its exit sequence. That is the return
/// itself, or a tail call, which should remain a tail call at depth zero.
fn exits(function: &Function) -> Vec<(Block, Value)> {
    let exit = |block| {
        let last = function.terminator(block);
        let start = tail_call(function, block).map_or(last, |tail| tail.call);
        (function[last].op == Op::Return).then_some((block, start))
    };
    function.live_blocks().filter_map(exit).collect()
}

/// Moves the entry's code to a new block, with a phi for each parameter and one for the depth.
fn open_loop(function: &mut Function) -> (Block, Vec<Value>) {
    let (entry, pos) = (function.entry(), function.pos);
    let (mut cursor, top) = Cursor::cut(function, entry, 0);
    cursor.jump(top);
    let mut starts = function.params().to_vec();
    starts.push(function.constant(Type::I64, 0));
    let phi = |&start: &Value| function.add(Inst::phi(function[start].ty, [(entry, start)], pos));
    let phis: Vec<Value> = starts.iter().map(phi).collect();
    let mut substitution = Substitution::default();
    function.params().iter().zip(&phis).for_each(|(&param, &phi)| substitution.replace(param, phi));
    substitution.apply(function);
    function.blocks[top].splice(0..0, phis.iter().copied());
    (top, phis)
}

/// Makes the exit return only at depth zero. At any other depth, a copy of it passes its result to
/// the ascending loop at `up`.
fn return_or_ascend(
    function: &mut Function,
    cloner: &mut BlockCloner,
    (block, start): (Block, Value),
    depth: Value,
    up: Block,
    result: Option<Value>,
) {
    let index = function.blocks[block].iter().position(|&value| value == start);
    let (mut cursor, exit) = Cursor::cut(function, block, index.expect("the exit is in its block"));
    let (is_outermost, inner) =
        (cursor.with_constant(Op::Eq, depth, 0), cursor.function.add_block());
    cursor.branch(is_outermost, exit, inner);
    cursor.block = inner;
    cursor.jump(exit);
    let copy = cloner.copy_for(function, exit, inner);
    let returned = function[function.terminator(copy)].args.first().copied();
    Cursor::reopen(function, copy).jump(up);
    if let Some((result, returned)) = result.zip(returned) {
        function[result].add_incoming(copy, returned);
    }
}
