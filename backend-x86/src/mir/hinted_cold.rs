//! Marks the blocks that the source calls rare, by a branch's probability or a callee's attributes.
//!
//! A block that only cold blocks lead to is cold as well. That stops at the header of a loop, which
//! may run long however seldom it is entered.

use mplc_ir::{Attribute, Function, Op, Value};

use super::cfg::{MachineBlockId, MachineCfg};
use crate::symbols::Symbols;

/// An edge is unlikely if it is taken at most this often, in thousandths.
const UNLIKELY: u16 = 10;

/// The position among its targets of the one that `branch` seldom goes to, if there is one.
pub fn unlikely_target(function: &Function, branch: Value) -> Option<usize> {
    let first = function.hints(branch).probability.filter(|_| function[branch].op == Op::Branch)?;
    [first, 1000_u16.saturating_sub(first)].iter().position(|&share| share <= UNLIKELY)
}

pub fn mark(cfg: &mut MachineCfg, function: &Function, symbols: &Symbols) {
    let is_rare_call = |&value: &Value| {
        function.direct_callee(value).is_some_and(|callee| {
            symbols.has(callee, Attribute::Cold) || symbols.has(callee, Attribute::NoReturn)
        })
    };
    for id in cfg.ids().skip(1) {
        let block = &cfg[id];
        if block.predecessors.iter().any(|&from| from >= id) {
            continue;
        }
        let is_rare_edge =
            |&from: &MachineBlockId| cfg[from].is_cold || is_unlikely_edge(cfg, function, from, id);
        let is_cold = block.predecessors.iter().all(is_rare_edge)
            || (block.edge_to.is_none()
                && function.blocks[block.ir_block].iter().any(is_rare_call));
        cfg.blocks[id.index()].is_cold |= is_cold;
    }
}

/// The exit of a loop does not count: it is unlikely in each iteration, but taken in the end.
fn is_unlikely_edge(
    cfg: &MachineCfg,
    function: &Function,
    from: MachineBlockId,
    to: MachineBlockId,
) -> bool {
    let source = &cfg[from];
    source.successors.len() == 2
        && source.in_loop == cfg[to].in_loop
        && unlikely_target(function, function.terminator(source.ir_block))
            .is_some_and(|position| source.successors[position] == to)
}
