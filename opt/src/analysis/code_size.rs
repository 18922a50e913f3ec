//! A size estimate: roughly how many machine instructions an instruction of the IR becomes.
//!
//! Passes that copy or merge code weigh it by this. An offset joins the address that uses it, an
//! extension joins its load, and most jumps and phis vanish in layout and register allocation.

use mplc_ir::{Block, Function, Op, Value};

pub fn code_size(function: &Function, value: Value) -> usize {
    let inst = &function[value];
    match inst.op {
        Op::Phi | Op::Result | Op::Jump | Op::Return | Op::Trap => 0,
        Op::PtrAdd | Op::Trunc | Op::PtrToInt | Op::IntToPtr => 0,
        Op::ZExt | Op::SExt if function[inst.args[0]].op == Op::Load => 0,
        Op::Select | Op::SDiv | Op::UDiv | Op::SRem | Op::URem => 2,
        Op::Copy | Op::Fill => 4,
        // A move for each argument, and one for a value that has to outlive the call.
        Op::Call => 1 + inst.args.len(),
        Op::Switch => 4 + inst.blocks().len() / 2,
        _ => 1,
    }
}

/// The size of all the instructions of a block.
pub fn block_size(function: &Function, block: Block) -> usize {
    function.blocks[block].iter().map(|&value| code_size(function, value)).sum()
}
