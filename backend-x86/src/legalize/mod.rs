//! Legalization: rewrites a function into IR that instruction selection can cover, and covers well.
//!
//! Vector operations that the processor lacks are split or expanded, which selection relies on. The
//! other steps only make the code faster: they schedule slow float operations, split compound
//! branches and duplicate returns. They run here because the optimizer works best with few blocks
//! and a single return.
//!
//! The input must pass the verifier. The output may contain unreachable blocks and unused
//! instructions, which later stages skip.

mod conditions;
mod duplicate_returns;
mod expand_vectors;
mod rewriter;
mod schedule;
mod split_vectors;

use mplc_ir::runtime::save_live_values;
use mplc_ir::{Function, Value};

use crate::Cpu;

/// A legalized copy of `function`. `resumable_calls` are its calls that can return twice, as
/// `setjmp` does.
pub fn legalize(function: &Function, resumable_calls: &[Value], cpu: Cpu) -> Function {
    let mut function = function.clone();
    save_live_values(&mut function, resumable_calls);
    if function.placed().any(|value| function.vector_type(value).is_some()) {
        if !cpu.is_v3() {
            split_vectors::split(&mut function);
        }
        expand_vectors::expand(&mut function, cpu);
    }
    schedule::overlap_slow_operations(&mut function);
    conditions::split(&mut function);
    duplicate_returns::separate(&mut function);
    function
}
