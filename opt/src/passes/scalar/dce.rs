//! Dead code elimination: marks what effects and terminators need, and sweeps the rest away.
//! Marking from the roots also removes cycles of phis that only feed each other.

use mplc_ir::{Function, Table, Value};

use crate::context::Context;

pub fn run(function: &mut Function, context: &Context) -> bool {
    let mut live = Table::filled(function.value_count(), false);
    let is_root = |&value: &Value| !context.program.is_removable(function, value);
    let mut pending: Vec<Value> = function.placed().filter(is_root).collect();
    pending.iter().for_each(|&root| live[root] = true);
    while let Some(value) = pending.pop() {
        for &arg in &function[value].args {
            if !std::mem::replace(&mut live[arg], true) {
                pending.push(arg);
            }
        }
    }
    let before = function.size();
    function.blocks.entries_mut().iter_mut().for_each(|insts| insts.retain(|&value| live[value]));
    function.size() != before
}
