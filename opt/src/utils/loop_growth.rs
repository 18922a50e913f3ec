//! The price of code size: how many instructions it is worth adding to make a loop faster.
//!
//! Unrolling, unswitching and versioning all trade bytes for time. The bytes are always spent, but
//! the time is saved only when the loop runs. So a loop may grow in proportion to how often it is
//! estimated to be entered in one call of its function.
//!
//! ```text
//! if a { if b { if c { for i { ... } } } }      entered 1/8 of the time: may grow by little
//! for j { for i { ... } }                       entered many times: only the pass's limits apply
//! ```

use std::cell::OnceCell;

use mplc_ir::{Attribute, Block, Function, Table};

use crate::analysis::{FlowAnalyses, block_frequencies};
use crate::context::Context;

/// The instructions that are worth adding to a loop that is entered once in each call.
const PER_ENTRY: f64 = 600.0;
/// The assumed trip count of the loops around it.
const LOOP_WEIGHT: f64 = 8.0;

/// The growth that each loop of a function is worth. It is computed when it is first asked for.
#[derive(Default)]
pub struct LoopGrowth(OnceCell<Table<Block, f64>>);

impl LoopGrowth {
    /// The instructions that may be added to the loop with this header. On the first call, `flow`
    /// must still describe the function.
    pub fn allowance(
        &self,
        function: &Function,
        context: &Context,
        flow: &FlowAnalyses,
        header: Block,
    ) -> usize {
        if context.module().attributes(function.symbol).has(Attribute::Cold) {
            return 0;
        }
        let frequencies = self.0.get_or_init(|| block_frequencies(function, flow, LOOP_WEIGHT));
        (PER_ENTRY * frequencies[header] / LOOP_WEIGHT) as usize
    }
}
