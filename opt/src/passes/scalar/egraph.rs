//! Algebraic simplification by rewrite rules in an e-graph. The work is done in `crate::egraph`.

use mplc_ir::Function;

use crate::context::Context;

pub fn run(function: &mut Function, context: &Context) -> bool {
    let flow = context.flow(function);
    crate::egraph::simplify(function, &flow, context.rules, context.trace.as_deref())
}
