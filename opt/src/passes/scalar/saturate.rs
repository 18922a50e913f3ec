//! Equality saturation: the slow and thorough sibling of the `egraph` pass.
//!
//! It has the same rules, and also the laws of algebra that would never end in a single sweep, such
//! as associativity and distribution. It sees through the phi of an `if`, too.
//!
//! ```text
//! x = phi [then: a + c], [else: b + c]
//! y = sub x, c                            =>    y = phi [then: a], [else: b]
//! ```
//!
//! It assumes that every rule is true. A branch that nothing needs any more is left for others.

use mplc_ir::Function;

use crate::context::Context;

pub fn run(function: &mut Function, context: &Context) -> bool {
    crate::egraph::saturate(function, &context.flow(function), &context.environment())
}
