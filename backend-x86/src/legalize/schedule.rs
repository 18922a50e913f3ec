//! List scheduling: reorders long runs of float code so that divisions and square roots overlap.
//!
//! The processor reorders instructions too, but only within a few dozen waiting ones. If all of
//! those wait for one quotient, it cannot see the next division, which could have started. The
//! scheduler simulates a machine that issues one instruction at a time, always the first whose
//! operands are ready:
//!
//! ```text
//! q = a / b;  x = q * c;  r = d / e;  y = r * f    =>    q = a / b;  r = d / e;  x = q * c;  y = r * f
//! ```
//!
//! An instruction moves up by at most a fixed window, which bounds both compile time and register
//! pressure. Nothing crosses a call, and no write is reordered with another memory access.

use mplc_ir::{Effect, Function, Op, Table, Value};

/// How far ahead of the first waiting instruction another may be taken.
const WINDOW: usize = 96;
/// How many instructions can start while a slow one runs. Any other counts as done at once.
const LATENCY: usize = 40;
/// Shorter runs are left alone, since the processor can reorder them itself.
const SHORTEST_RUN: usize = 48;

fn is_slow(op: Op) -> bool {
    matches!(op, Op::FDiv | Op::FSqrt)
}

pub fn overlap_slow_operations(function: &mut Function) {
    let mut ready_at = Table::default();
    for block in function.blocks.handles() {
        let mut insts = std::mem::take(&mut function.blocks[block]);
        let is_fixed = |&value: &Value| {
            let op = function[value].op;
            op == Op::Call || matches!(op.effect(), Effect::Pinned | Effect::Terminates)
        };
        if insts.len() >= SHORTEST_RUN {
            for run in insts.split_mut(is_fixed).filter(|run| run.len() >= SHORTEST_RUN) {
                if run.iter().filter(|&&value| is_slow(function[value].op)).count() > 1 {
                    ready_at.grow(function.value_count(), 0);
                    schedule(function, run, &mut ready_at);
                }
            }
        }
        function.blocks[block] = insts;
    }
}

/// Reorders `run` in place. `ready_at` is scratch space for the time at which each result is
/// available; it holds zeros before and after.
fn schedule(function: &Function, run: &mut [Value], ready_at: &mut Table<Value, usize>) {
    run.iter().for_each(|&value| ready_at[value] = usize::MAX);
    let (mut now, mut has_come, mut waiting) = (0, 0, Vec::<(usize, Value)>::new());
    for next in 0..run.len() {
        let oldest = waiting.first().map_or(has_come, |&(position, _)| position);
        while has_come < run.len().min(oldest + WINDOW) {
            waiting.push((has_come, run[has_come]));
            has_come += 1;
        }
        let (mut passes_read, mut passes_write) = (false, false);
        let starts = waiting.iter().map(|&(_, value)| {
            let effect = function[value].op.effect();
            let (reads, writes) =
                (effect == Effect::Reads, matches!(effect, Effect::Writes | Effect::Traps));
            let is_blocked = (writes && passes_read) || ((reads || writes) && passes_write);
            (passes_read, passes_write) = (passes_read || reads, passes_write || writes);
            let operands = function[value].args.iter().map(|&arg| ready_at[arg]);
            if is_blocked { usize::MAX } else { operands.fold(now, usize::max) }
        });
        let (start, chosen) =
            starts.zip(0..).min().expect("the oldest instruction can always start");
        let (_, value) = waiting.remove(chosen);
        (run[next], now) = (value, start + 1);
        ready_at[value] = if is_slow(function[value].op) { now + LATENCY } else { now };
    }
    run.iter().for_each(|&value| ready_at[value] = 0);
}
