//! Reshapes a function's control flow to suit the machine.
//!
//! The optimizer prefers few blocks and one return, so these changes come after it.

mod conditions;
mod returns;

use mplc_ir::Function;

/// A copy of `function` that does the same.
pub fn prepare(function: &Function) -> Function {
    let mut function = function.clone();
    conditions::split(&mut function);
    returns::separate(&mut function);
    function
}
