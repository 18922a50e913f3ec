//! Sparse conditional constant propagation (Wegman and Zadeck), widened to copies.
//!
//! Each value starts as unseen, may be found to equal another value (a constant, most often), and
//! ends at worst as equal only to itself. Edges count as dead until a branch is seen to take
//! them. So `x = phi [1, entry], [y, latch]` with `y = mul x, x` is found to be 1.

use mplc_ir::Function;

use crate::context::Context;
use crate::utils::propagate_constants;

pub fn run(function: &mut Function, _: &Context) -> bool {
    propagate_constants(function)
}
