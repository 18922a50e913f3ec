//! Questions about where a block goes.

use mplc_ir::{Block, Function, Op, Value};

/// Finding an operand of a phi takes a search, so passes leave alone the edges into a block with more
/// predecessors than this. Changing each of them would take quadratic time.
pub const WIDEST_JOIN: usize = 1000;

/// The target that a terminator goes to when its operand is `bits`.
pub fn chosen_target(function: &Function, terminator: Value, bits: u64) -> Block {
    let targets = function[terminator].blocks();
    match function[terminator].op {
        Op::Branch => targets[usize::from(bits == 0)],
        _ => targets[bits.min(targets.len() as u64 - 1) as usize],
    }
}

/// Whether the block ends in a trap, and so runs at most once.
pub fn is_cold(function: &Function, block: Block) -> bool {
    function[function.terminator(block)].op == Op::Trap
}
