//! Sparse conditional constant propagation (SCCP, by Wegman and Zadeck), extended to copies.
//!
//! Each value starts as unseen, may be found to equal another value (most often a constant), and
//! ends at worst as equal only to itself. An edge counts as dead until a branch is seen to take it.
//! This optimism finds constants that folding one instruction at a time would miss.
//!
//! ```text
//! loop:  x = phi [entry: 1], [loop: y]          loop:  branch c, loop, exit
//!        y = mul x, x                     =>    exit:  return 1
//!        branch c, loop, exit
//! exit:  return y
//! ```
//!
//! It works within one function and does not look into memory: parameters, loads and calls are
//! unknown. The solver is [`propagate_constants`].

use mplc_ir::Function;

use crate::context::Context;
use crate::utils::propagate_constants;

pub fn run(function: &mut Function, _: &Context) -> bool {
    propagate_constants(function)
}
