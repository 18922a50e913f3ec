//! Register pressure: how many values want a register as control enters a block.
//!
//! A pass that makes a value live longer asks here first, because a value that is spilled costs more
//! than the instruction that it saves. A pointer plus a constant does not count by itself: the back
//! end folds the constant into each address, and keeps only the pointer.

use std::cell::OnceCell;

use mplc_ir::analysis::Liveness;
use mplc_ir::{Block, Function, Op, Value};

use crate::analysis::{Address, FlowAnalyses};

/// Liveness takes time for each value in each block that it passes through. Where that product could
/// exceed this, every block counts as full.
const LARGEST_PRODUCT: usize = 200_000_000;

/// Liveness, computed when it is first asked for. The function must not have changed by then.
#[derive(Default)]
pub struct RegisterPressure {
    liveness: OnceCell<Option<Liveness>>,
}

impl RegisterPressure {
    fn liveness(&self, function: &Function, flow: &FlowAnalyses) -> Option<&Liveness> {
        let is_affordable = || function.size() * flow.cfg.order().len() <= LARGEST_PRODUCT;
        let compute = || is_affordable().then(|| Liveness::new(function, &flow.cfg));
        self.liveness.get_or_init(compute).as_ref()
    }

    /// The number of values that are live at the start of `block`, its phis included.
    pub fn at_start(&self, function: &Function, flow: &FlowAnalyses, block: Block) -> usize {
        let Some(liveness) = self.liveness(function, flow) else { return usize::MAX };
        let bases = liveness.live_in(block).iter().map(|&value| Address::of(function, value).base);
        let mut bases: Vec<Value> = bases.filter(|&base| needs_register(function, base)).collect();
        bases.sort_unstable();
        bases.dedup();
        bases.len() + function.phis(block).len()
    }

    /// Whether using `value` in `block` would make nothing live that is not live there already.
    pub fn is_at_hand(
        &self,
        function: &Function,
        flow: &FlowAnalyses,
        block: Block,
        value: Value,
    ) -> bool {
        let base = Address::of(function, value).base;
        let is_live = |liveness: &Liveness| {
            [value, base].iter().any(|it| liveness.live_in(block).binary_search(it).is_ok())
        };
        !needs_register(function, base) || self.liveness(function, flow).is_some_and(is_live)
    }
}

fn needs_register(function: &Function, value: Value) -> bool {
    function[value].is_placed() || function[value].op == Op::Param
}
