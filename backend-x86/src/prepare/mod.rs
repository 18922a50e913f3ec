//! Reshapes a function's control flow and vectors to suit the machine.
//!
//! The optimizer prefers few blocks and one return, so these changes come after it.

mod conditions;
mod halves;
mod lanes;
mod returns;
mod rewriter;
mod schedule;

use mplc_ir::Function;

use crate::Cpu;

/// A copy of `function` that does the same.
pub fn prepare(function: &Function, cpu: Cpu) -> Function {
    let mut function = function.clone();
    if function.placed().any(|value| function.vector_type(value).is_some()) {
        if !cpu.is_v3() {
            halves::split(&mut function);
        }
        lanes::expand(&mut function, cpu);
    }
    schedule::overlap_slow_operations(&mut function);
    conditions::split(&mut function);
    returns::separate(&mut function);
    function
}
