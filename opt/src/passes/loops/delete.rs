//! Loop deletion: removes a loop that has no side effect and whose values are not used after it.
//!
//! ```text
//! i = 0; do { x = x * x; i += 1 } while i < n; return 0    =>    return 0
//! ```
//!
//! A loop that may run forever must stay. So the loop needs a single exit with a test that
//! is sure to stop it, and so does each loop inside it. The pass only cuts the edge that stays in
//! the loop, and dead code elimination removes the rest.

use std::cell::OnceCell;

use mplc_ir::{Block, Function, Value};
use rustc_hash::FxHashSet;

use crate::analysis::{ScalarEvolution, SoleExit, Users, def_blocks, has_no_effect};
use crate::context::Context;

pub fn run(function: &mut Function, context: &Context) -> bool {
    let flow = context.flow(function);
    if !flow.has_cycle() {
        return false;
    }
    let (loops, facts, tables) = (flow.loops(), OnceCell::new(), OnceCell::new());
    let mut finite_headers = FxHashSet::default();
    let mut exits = Vec::new();
    for (id, found) in loops.iter() {
        let is_plain = |&block: &Block| {
            (block == found.header || !flow.starts_cycle(block) || finite_headers.contains(&block))
                && has_no_effect(function, context.program, block)
        };
        if !found.blocks.iter().all(is_plain) {
            continue;
        }
        let Some(exit) = SoleExit::new(function, &flow, id) else { continue };
        let (def_blocks, users) =
            tables.get_or_init(|| (def_blocks(function), Users::new(function)));
        let mut evolution = ScalarEvolution::new(function, &flow, def_blocks, vec![id]);
        if !evolution
            .certain_exit_test(0, exit.test)
            .is_some_and(|it| it.ends(function, &flow, &facts))
        {
            continue;
        }
        finite_headers.insert(found.header);
        let is_inside = |&value: &Value| {
            def_blocks[value].is_some_and(|def_block| loops.contains(id, def_block))
        };
        let mut values = found.blocks.iter().flat_map(|&block| &function.blocks[block]);
        if values.all(|&value| users.of(value).iter().all(is_inside)) {
            context.remark_on_loop(function, found, || {
                "removed the loop where it has no effect".into()
            });
            exits.push(exit);
        }
    }
    // What is left is one iteration, for dead code elimination to remove.
    exits.iter().for_each(|exit| function.keep_only_edge(exit.from, exit.to));
    !exits.is_empty()
}
