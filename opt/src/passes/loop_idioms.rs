//! Lets `fill` or `copy` do the work of a loop that only fills or copies adjacent items.
//!
//! The operation is a [`HeadStart`], so short runs stay in the loop. So does a copy whose target
//! starts inside its source, which repeats a pattern and is not what `copy` does.

use mplc_ir::{Effect, Function, Op, Type, Value};

use crate::analysis::CountedLoop;
use crate::context::Context;
use crate::transform::{HeadStart, canonicalize_loops};

/// Fewer items do not repay a call of the C library.
const FEWEST_PASSES: i64 = 24;

/// What the loop stores.
#[derive(Clone, Copy)]
enum Source {
    /// This `i8`, in every byte.
    Byte(Value),
    /// What it loads from this address.
    Memory(Value),
}

pub fn run(function: &mut Function, context: &Context) -> bool {
    let mut changed = canonicalize_loops(function, context);
    let flow = context.flow(function);
    if !flow.has_cycle() {
        return changed;
    }
    for (_, found) in flow.loops().iter() {
        if let Some(counted) = CountedLoop::new(function, &flow, found)
            && let Some((target, source, size)) = recognize(function, &counted)
        {
            replace(function, &counted, target, source, size);
            changed = true;
        }
    }
    changed
}

/// The address that the loop stores to, what it stores, and the size of an item.
fn recognize(function: &mut Function, counted: &CountedLoop) -> Option<(Value, Source, i64)> {
    function.phis(counted.header).iter().try_for_each(|&phi| counted.stride(phi).map(drop))?;
    let acts = |&value: &Value| function[value].op.effect() != Effect::Pure;
    let acting: Vec<Value> = counted.body.iter().copied().filter(acts).collect();
    let (&store, others) = acting.split_last()?;
    let (Op::Store, &[target, item]) = (function[store].op, &function[store].args[..]) else {
        return None;
    };
    let size = function[item].ty.bytes() as i64;
    let is_adjacent = |address| counted.stride(address) == Some(size);
    let source = match *others {
        _ if !is_adjacent(target) => return None,
        [load] if load == item && function[load].op == Op::Load => {
            Source::Memory(Some(function[load].args[0]).filter(|&from| is_adjacent(from))?)
        }
        [] if size == 1 && !counted.contains(item) => Source::Byte(item),
        [] => {
            let bytes = function.as_constant(item)?.to_le_bytes();
            let is_even = bytes[..size as usize].iter().all(|&byte| byte == bytes[0]);
            Source::Byte(is_even.then(|| function.constant(Type::I8, bytes[0].into()))?)
        }
        _ => return None,
    };
    Some((target, source, size))
}

fn replace(function: &mut Function, counted: &CountedLoop, to: Value, source: Source, size: i64) {
    let phis = function.phis(counted.header).to_vec();
    let mut start = HeadStart::new(function, counted, FEWEST_PASSES);
    let (to, bytes) = (start.first(to), start.with_constant(Op::Mul, start.passes, size));
    let (op, operand) = match source {
        Source::Byte(byte) => (Op::Fill, byte),
        Source::Memory(from) => {
            let from = start.first(from);
            let ends = [to, from].map(|pointer| start.emit(Op::PtrToInt, Type::I64, &[pointer]));
            let ahead = start.emit(Op::Sub, Type::I64, &ends);
            start.require(Op::ULe, bytes, ahead);
            (Op::Copy, from)
        }
    };
    start.enter();
    start.emit(op, Type::Void, &[to, operand, bytes]);
    let values: Vec<Value> = phis.iter().map(|&phi| start.after(phi, start.passes)).collect();
    start.finish(&values);
}
