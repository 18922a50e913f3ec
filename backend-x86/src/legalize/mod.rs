//! Reshapes a function's control flow and vectors to suit the machine.
//!
//! The optimizer prefers few blocks and one return, so these changes come after it.

mod conditions;
mod duplicate_returns;
mod expand_vectors;
mod rewriter;
mod schedule;
mod split_vectors;

use mplc_ir::runtime::save_live_values;
use mplc_ir::{Function, Value};

use crate::Cpu;

/// A copy of `function` that does the same. `resumable_calls` are those that can return twice.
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
