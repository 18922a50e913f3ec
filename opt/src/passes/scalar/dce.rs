//! Dead code elimination (DCE), by mark and sweep.
//!
//! The roots are the terminators and the instructions with side effects. Everything that a root
//! uses, directly or not, is marked live, and the rest is removed. Unlike counting uses, this also
//! removes cycles of phis that only feed each other.
//!
//! ```text
//! x = mul a, b
//! y = add x, 1    =>    return a
//! return a
//! ```
//!
//! Every branch counts as live, so the CFG does not change. An unused load or division is removed
//! even though it might have trapped.

use mplc_ir::{Function, Table, Value};

use crate::context::Context;

pub fn run(function: &mut Function, context: &Context) -> bool {
    let mut live = Table::filled(function.value_count(), false);
    let is_root = |&value: &Value| !context.program.is_removable(function, value);
    let mut worklist: Vec<Value> = function.placed().filter(is_root).collect();
    worklist.iter().for_each(|&root| live[root] = true);
    while let Some(value) = worklist.pop() {
        for &arg in &function[value].args {
            if !std::mem::replace(&mut live[arg], true) {
                worklist.push(arg);
            }
        }
    }
    let before = function.size();
    function.blocks.entries_mut().iter_mut().for_each(|insts| insts.retain(|&value| live[value]));
    function.size() != before
}
