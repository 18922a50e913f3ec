//! The stack budget of inlining: how much a caller's frame may grow.
//!
//! A callee's memory is on the stack only while it runs. Once inlined, it is there for as long as
//! the caller runs, and a recursion multiplies that by its depth. So the frame of a caller that may
//! be active more than once must not grow at all, and any other only up to a limit.

use mplc_ir::analysis::{Cfg, Liveness};
use mplc_ir::{Function, Param};

use crate::analysis::{CallGraph, frame_size};

/// The most bytes of slots that a non-recursive function may reach by inlining.
const LARGEST_FRAME: u64 = 1 << 16;
/// With more values than this live at once, some are sure to be spilled.
const REGISTERS: usize = 24;

/// The bytes that one caller has left.
pub struct FrameBudget {
    bytes: u64,
    may_recur: bool,
}

impl FrameBudget {
    pub fn new(caller: &Function, graph: &CallGraph) -> Self {
        let may_recur = graph.may_recur(caller.symbol);
        let bytes = if may_recur { 0 } else { LARGEST_FRAME.saturating_sub(frame_size(caller)) };
        Self { bytes, may_recur }
    }

    /// Charges the budget for one copy of `callee`, or returns `None` if it does not fit.
    pub fn spend(&mut self, callee: &Function) -> Option<()> {
        let left = self.bytes.checked_sub(frame_size(callee))?;
        (!self.may_recur || !spills(callee)).then(|| self.bytes = left)
    }
}

/// Whether the function needs room for spilled values, or for the stack arguments of its calls.
fn spills(function: &Function) -> bool {
    let passes_bytes = function
        .placed()
        .filter_map(|value| function[value].signature())
        .any(|signature| signature.params.iter().any(|param| matches!(param, Param::Bytes(_))));
    if passes_bytes || function.size() <= REGISTERS {
        return passes_bytes;
    }
    let cfg = Cfg::new(function);
    let liveness = Liveness::new(function, &cfg);
    cfg.order().iter().any(|&block| liveness.pressure(function, block) > REGISTERS)
}
