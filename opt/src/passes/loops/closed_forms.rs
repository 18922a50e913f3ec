//! Final value replacement: computes what a counted loop leaves behind by a closed formula.
//!
//! ```text
//! s = 0; i = 0; do { s += i; i += 1 } while i < n    =>    s = n * (n - 1) / 2    for n > 0
//! ```
//!
//! The loop must have no side effect and a single exit, and each value used after it must be a
//! polynomial in the iteration number. This file gets the backedge-taken count from the
//! [`ExitTest`], and an [`ExitValueRewrite`] evaluates the polynomials there. If the induction
//! variable could wrap around instead of reaching its limit, a run-time check keeps the loop for
//! that case.
//!
//! A run replaces one level of a nest. The pipeline cleans up and repeats it for the next level.

use std::cell::OnceCell;

use mplc_ir::{Block, Cursor, Function, Op, Value};

use crate::analysis::ExitTest;
use crate::context::{Context, LoopMark};
use crate::nest::Expander;
use crate::utils::{BlockCloner, ExitValueRewrite, odd_inverse, simplify_loops};

pub fn run(function: &mut Function, context: &Context) -> bool {
    if !ExitValueRewrite::is_possible(function, context) {
        return false;
    }
    let changed = simplify_loops(function, context);
    let (flow, facts) = (context.flow(function), OnceCell::new());
    let mut plans = Vec::new();
    for mut rewrite in ExitValueRewrite::all(function, context) {
        let found = &flow.loops()[rewrite.id];
        let exit_test = rewrite.exit_test.take().filter(|it| !it.may_miss_limit());
        if let Some(exit_test) = exit_test.filter(|_| rewrite.other_results().next().is_none()) {
            context.remark_on_loop(function, found, || match rewrite.results.len() {
                0 => "removed the loop where it has no effect".into(),
                _ => "replaced the loop by a formula for what it computes".into(),
            });
            plans.push((exit_test.ends(function, &flow, &facts), exit_test, found, rewrite));
        }
    }
    let mut cloner = BlockCloner::default();
    for (is_finite, exit_test, found, rewrite) in &plans {
        rewrite.build(function, &flow, &mut cloner, |cursor| {
            let mut expander = Expander::new(cursor.function, cursor.block, cursor.pos);
            let sides = exit_test.sides().map(|side| expander.value(side, exit_test.ty));
            if !is_finite {
                require_end(cursor, exit_test, sides, found.header);
                context.mark(found.header, LoopMark::Finished);
            }
            (emit_backedge_count(cursor, exit_test, sides), Vec::new())
        });
    }
    context.prune(function);
    cloner.finish(function, context);
    changed || !plans.is_empty()
}

/// Emits the run-time check that the induction variable reaches the limit before it wraps.
fn require_end(cursor: &mut Cursor, exit_test: &ExitTest, sides: [Value; 2], header: Block) {
    let (limit, step) = (sides[usize::from(exit_test.step > 0)], exit_test.step);
    let furthest = exit_test.furthest_limit();
    let furthest = cursor.constant_like(limit, furthest.expect("some limit does not stop it"));
    let (low, high) = if step > 0 { (limit, furthest) } else { (furthest, limit) };
    let stops = cursor.binary(if exit_test.is_signed() { Op::SLe } else { Op::ULe }, low, high);
    // With a step of 1 the check fails only if every value passes the test, so the loop is endless.
    let otherwise = if step.unsigned_abs() == 1 {
        let mut forever = Cursor::in_new_block(cursor.function, cursor.pos);
        forever.jump(forever.block);
        forever.block
    } else {
        header
    };
    cursor.require(stops, otherwise);
}

/// Emits the backedge-taken count, which is also the number of the last iteration.
fn emit_backedge_count(
    cursor: &mut Cursor,
    exit_test: &ExitTest,
    [low, high]: [Value; 2],
) -> Value {
    let (step, distance) = (exit_test.step, cursor.binary(Op::Sub, high, low));
    if exit_test.op == Op::Ne && step % 2 == 0 {
        // The counter is known to meet the limit before it wraps.
        cursor.with_constant(Op::UDiv, distance, step.unsigned_abs())
    } else if exit_test.op == Op::Ne {
        // Solve `count * step == distance` in wrapping arithmetic, where an odd step has an
        // inverse.
        cursor.with_constant(Op::Mul, distance, odd_inverse(step.unsigned_abs()))
    } else {
        let room = cursor.with_constant(Op::Sub, distance, exit_test.is_strict().into());
        let steps = cursor.with_constant(Op::UDiv, room, step.unsigned_abs());
        let backedge_count = cursor.with_constant(Op::Add, steps, 1);
        let (goes_on, none) =
            (cursor.binary(exit_test.op, low, high), cursor.constant_like(low, 0));
        cursor.select(goes_on, backedge_count, none)
    }
}
