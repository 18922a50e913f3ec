//! Liveness: a value is live at a point if some path from there reaches a use of it.
//!
//! SSA form needs no fixpoint for this. A value has one definition, which dominates its uses, so
//! walking backward from each use until the definition visits just the blocks where it is live.
//! A phi uses its operand at the end of the predecessor, and defines its result inside its block.
//!
//! ```text
//! b0: jump b1
//! b1: i = phi [b0: 0], [b1: next]      live in: n
//!     next = add i, 1
//!     branch next < n, b1, b2          live out: n, next
//! ```
//!
//! Constants and addresses are available everywhere, and never count as live.

use rustc_hash::FxHashSet;

use super::Cfg;
use crate::{Block, Function, Op, Table, Type, Value};

/// The parameters and instructions that are live at the start and at the end of each block.
#[derive(Clone, Debug)]
pub struct Liveness {
    live_in: Table<Block, Vec<Value>>,
    live_out: Table<Block, Vec<Value>>,
}

/// Where a block needs a value.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Need {
    Inside(Block),
    AtEnd(Block),
}

impl Liveness {
    /// Finds the live values, in time proportional to the lengths of their live ranges.
    pub fn new(function: &Function, cfg: &Cfg) -> Self {
        let mut definitions = Table::filled(function.value_count(), None);
        let mut uses = Vec::new();
        for &block in cfg.order() {
            for &value in &function.blocks[block] {
                definitions[value] = Some(block);
                let inst = &function[value];
                if inst.op == Op::Phi {
                    let reachable = inst.incoming().filter(|&(from, _)| cfg.is_reachable(from));
                    uses.extend(reachable.map(|(from, arg)| (arg, Need::AtEnd(from))));
                } else {
                    uses.extend(inst.args.iter().map(|&arg| (arg, Need::Inside(block))));
                }
            }
        }
        uses.retain(|&(value, _)| has_live_range(function, value));
        // Taking one value at a time keeps each list sorted, with the current value last.
        uses.sort_unstable();
        let empty = Table::filled(cfg.block_count(), Vec::new());
        let mut liveness = Self { live_in: empty.clone(), live_out: empty };
        let mut pending = Vec::new();
        for (value, need) in uses {
            pending.push(need);
            while let Some(need) = pending.pop() {
                match need {
                    Need::AtEnd(block) if add(&mut liveness.live_out[block], value) => {
                        pending.push(Need::Inside(block));
                    }
                    Need::Inside(block)
                        if definitions[value] != Some(block)
                            && add(&mut liveness.live_in[block], value) =>
                    {
                        pending.extend(cfg.predecessors(block).iter().copied().map(Need::AtEnd));
                    }
                    _ => {}
                }
            }
        }
        liveness
    }

    /// What is live before the phis of `block`, oldest first.
    pub fn live_in(&self, block: Block) -> &[Value] {
        &self.live_in[block]
    }

    /// What is live after the terminator of `block`, oldest first.
    pub fn live_out(&self, block: Block) -> &[Value] {
        &self.live_out[block]
    }

    /// Shows `visit` each instruction of `block` but its phis, from the last to the first, with the
    /// values that are live across it.
    pub(crate) fn walk_back(
        &self,
        function: &Function,
        block: Block,
        mut visit: impl FnMut(Value, &FxHashSet<Value>),
    ) {
        let mut live: FxHashSet<Value> = self.live_out[block].iter().copied().collect();
        for &value in function.blocks[block][function.phis(block).len()..].iter().rev() {
            live.remove(&value);
            visit(value, &live);
            live.extend(function[value].args.iter().filter(|&&arg| has_live_range(function, arg)));
        }
    }

    /// The register pressure of `block`: the most values that are live at once in it.
    pub fn pressure(&self, function: &Function, block: Block) -> usize {
        let mut most = self.live_in[block].len() + function.phis(block).len();
        self.walk_back(function, block, |value, across| {
            most = most.max(across.len() + usize::from(function[value].ty != Type::Void));
        });
        most
    }
}

fn has_live_range(function: &Function, value: Value) -> bool {
    function[value].is_placed() || function[value].op == Op::Param
}

/// Appends `value` unless it is the last entry already, and tells whether it did.
fn add(list: &mut Vec<Value>, value: Value) -> bool {
    let is_new = list.last() != Some(&value);
    list.extend(is_new.then_some(value));
    is_new
}
