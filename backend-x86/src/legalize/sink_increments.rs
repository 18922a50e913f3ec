//! Moves the increment of a phi below the last use of its old value.
//!
//! ```text
//! next = ptradd p, 4;  x = load p    =>    x = load p;  next = ptradd p, 4
//! ```
//!
//! C's `*p++` gives the first order, in which `p` and `next` are live at once and need two
//! registers and a move. In the second they can share one. An increment moves only within its block,
//! and never past a user of its own.

use mplc_ir::{Function, Op, Table, Value};

pub fn sink(function: &mut Function) {
    // Positions are counted through the whole function, so those of earlier blocks are all lower.
    let mut last_uses = Table::filled(function.value_count(), 0);
    let mut first_uses = Table::filled(function.value_count(), usize::MAX);
    let mut start = 1;
    for block in function.blocks.handles() {
        let phis = function.phis(block).len();
        let body = &function.blocks[block][phis..];
        let positions = start..start + body.len();
        start = positions.end;
        if !body.iter().any(|&value| incremented_phi(function, value).is_some()) {
            continue;
        }
        for (&value, position) in body.iter().zip(positions.clone()) {
            first_uses[value] = usize::MAX;
            for &arg in &function[value].args {
                last_uses[arg] = position;
                // An offset from the phi becomes part of the address that its user has.
                if let Some(phi) =
                    incremented_phi(function, arg).filter(|_| function[arg].op == Op::PtrAdd)
                {
                    last_uses[phi] = position;
                }
                first_uses[arg] = first_uses[arg].min(position);
            }
        }
        let place = |(&value, position): (&Value, usize)| {
            let after = incremented_phi(function, value).map(|phi| last_uses[phi]);
            let after = after
                .filter(|&it| position < it && it < first_uses[value] && it + 1 < positions.end);
            (after.unwrap_or(position), after.is_some(), value)
        };
        let mut placed: Vec<_> = body.iter().zip(positions.clone()).map(place).collect();
        placed.sort_by_key(|&(position, is_moved, _)| (position, is_moved));
        function.blocks[block].splice(phis.., placed.into_iter().map(|(.., value)| value));
    }
}

fn incremented_phi(function: &Function, value: Value) -> Option<Value> {
    let (Op::Add | Op::PtrAdd | Op::Sub, &[phi, step]) =
        (function[value].op, &function[value].args[..])
    else {
        return None;
    };
    (function[phi].op == Op::Phi && function.as_constant(step).is_some()).then_some(phi)
}
