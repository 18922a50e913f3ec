//! Reorders a long block that needs too many registers, so that values are made when they are needed.
//!
//! Loops that are unrolled at compile time leave code that fills a whole table and then uses it.
//! Here instructions with effects keep their order, and each pulls in what it still lacks, deepest
//! operand first. A load also stays between the writes around it. The new order is kept only if
//! clearly fewer values are alive in it.

use mplc_ir::{Effect, Function, Table, Value};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use crate::analysis::use_counts;
use crate::context::Context;

/// With no more values than this alive on average, a block is left alone.
const REGISTERS: usize = 10;
const SHORTEST_BLOCK: usize = 48;

pub fn run(function: &mut Function, _: &Context) -> bool {
    let is_long = |&block: &_| function.blocks[block].len() >= SHORTEST_BLOCK;
    let blocks: Vec<_> = function.live_blocks().filter(is_long).collect();
    if blocks.is_empty() {
        return false;
    }
    let uses = use_counts(function);
    let mut scratch = Table::filled(function.value_count(), 0);
    let mut changed = false;
    for block in blocks {
        let start = function.phis(block).len();
        let old = &function.blocks[block][start..];
        let before = lifetimes(function, old, &uses, &mut scratch);
        if before <= REGISTERS * old.len() {
            continue;
        }
        let new = on_demand(function, old, &mut scratch);
        if 4 * lifetimes(function, &new, &uses, &mut scratch) <= 3 * before {
            function.blocks[block][start..].copy_from_slice(&new);
            changed = true;
        }
    }
    changed
}

/// The sum of the lengths for which the values of `insts` are alive among them. `left` is all
/// zeros before and after.
fn lifetimes(
    function: &Function,
    insts: &[Value],
    uses: &Table<Value, u32>,
    left: &mut Table<Value, u32>,
) -> usize {
    let (mut alive, mut sum) = (0, 0);
    for &value in insts {
        for &arg in &function[value].args {
            alive -= usize::from(left[arg] == 1);
            left[arg] = left[arg].saturating_sub(1);
        }
        left[value] = uses[value];
        alive += usize::from(uses[value] > 0);
        sum += alive;
    }
    insts.iter().for_each(|&value| left[value] = 0);
    sum
}

/// The new order. `depths` is not zero for just the instructions that still wait for their place.
fn on_demand(function: &Function, insts: &[Value], depths: &mut Table<Value, u32>) -> Vec<Value> {
    for &value in insts {
        depths[value] = 1 + function[value].args.iter().map(|&arg| depths[arg]).max().unwrap_or(0);
    }
    let used: FxHashSet<Value> = insts.iter().flat_map(|&v| &function[v].args).copied().collect();
    let mut order = Vec::with_capacity(insts.len());
    let mut place = |root: Value| {
        let mut stack = SmallVec::<[Value; 16]>::from_slice(&[root]);
        while let Some(&value) = stack.last().filter(|&&value| depths[value] > 0) {
            let waiting = function[value].args.iter().filter(|&&arg| depths[arg] > 0);
            match waiting.max_by_key(|&&arg| depths[arg]) {
                Some(&arg) => stack.push(arg),
                None => {
                    depths[value] = 0;
                    order.extend(stack.pop());
                }
            }
        }
    };
    let mut loads = Vec::new();
    for &value in insts {
        match function[value].op.effect() {
            Effect::Pure => {}
            Effect::Reads => loads.push(value),
            Effect::Terminates => {
                // What only other blocks use comes last, and the terminator after it.
                insts.iter().copied().filter(|value| !used.contains(value)).for_each(&mut place);
            }
            _ => {
                function[value].args.iter().copied().for_each(&mut place);
                loads.drain(..).for_each(&mut place);
                place(value);
            }
        }
    }
    order
}
