//! Recognizes the calls that a function makes of itself in tail position.
//!
//! Such a call is followed only by pure instructions and a return. The return gives the call's
//! results unchanged, or its one result added to or multiplied by another value.

use mplc_ir::{Block, Effect, Function, Op, Value};

use crate::analysis::recursion::calls_itself;

/// A block that ends by returning the results of `call`, or else `combine`: an `add` or a `mul` of
/// its result.
pub struct TailCall {
    pub block: Block,
    pub call: Value,
    pub combine: Option<Value>,
}

/// Duplicates a shared return into each block that recurses and then jumps to it, which may put the
/// call in tail position. Returns whether anything changed.
pub fn expose_returns(function: &mut Function) -> bool {
    let mut changed = false;
    for block in function.blocks.handles() {
        let &[exit] = function.successors(block) else { continue };
        let phis = function.phis(exit);
        let mut own_return = function[function.blocks[exit][phis.len()]].clone();
        let recurses = || function.blocks[block].iter().any(|&value| calls_itself(function, value));
        if own_return.op != Op::Return || !recurses() {
            continue;
        }
        for result in own_return.args.iter_mut().filter(|result| phis.contains(result)) {
            *result = function[*result].incoming_from(block).expect("the block goes to the exit");
        }
        function.edit_phis(exit, |phi| _ = phi.remove_incoming(block));
        let jump = function.terminator(block);
        function[jump] = own_return;
        changed = true;
    }
    if changed {
        function.remove_unreachable_blocks();
    }
    changed
}

/// The recursive tail call that ends `block`, if there is one.
pub fn tail_call(function: &Function, block: Block) -> Option<TailCall> {
    let (&last, insts) = function.blocks[block].split_last()?;
    let is_inert = |value: Value| {
        function[value].op.effect() == Effect::Pure || function[value].op == Op::Result
    };
    let at = insts.iter().rposition(|&value| !is_inert(value))?;
    let (call, returned) = (insts[at], &function[last].args[..]);
    if function[last].op != Op::Return || !calls_itself(function, call) {
        return None;
    }
    let users: Vec<Value> =
        insts[at..].iter().copied().filter(|&v| function[v].args.contains(&call)).collect();
    let is_result = |(index, &value): (usize, &Value)| {
        function[value].detail == mplc_ir::Detail::Index(index) && function[value].args[0] == call
    };
    match *returned {
        [only] if only == call => Some(TailCall { block, call, combine: None }),
        [only] => {
            let inst = &function[only];
            let combines = users == [only]
                && matches!(inst.op, Op::Add | Op::Mul)
                && inst.args[0] != inst.args[1];
            combines.then_some(TailCall { block, call, combine: Some(only) })
        }
        _ => {
            let forwards_results = returned.iter().enumerate().all(is_result);
            forwards_results.then_some(TailCall { block, call, combine: None })
        }
    }
}
