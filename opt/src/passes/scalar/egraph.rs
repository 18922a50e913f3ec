//! Algebraic simplification and constant folding, by rewrite rules in an e-graph.
//!
//! This pass does the job of a peephole optimizer such as LLVM's `instcombine`. The rules are text,
//! in `opt/rules`, and [`crate::egraph`] applies them.
//!
//! ```text
//! y = mul x, 8
//! z = add y, 0    =>    z = shl x, 3
//! ```
//!
//! It assumes that every rule is true. Instructions that become unused are left for `dce`.

use mplc_ir::Function;

use crate::context::Context;

pub fn run(function: &mut Function, context: &Context) -> bool {
    crate::egraph::simplify(function, &context.flow(function), &context.environment())
}
