//! Tail duplication of returns: gives each predecessor of a short returning block its own copy.
//!
//! ```text
//! a: r = call f;  jump c             a: r = call f;  return r
//! b: jump c                    =>    b: return 0
//! c: x = phi r, 0;  return x
//! ```
//!
//! Now the call in `a` can become a tail call, and shrink-wrapping can let `b` return without a
//! stack frame. Both gains need a call, so a function without one is left alone.

use mplc_ir::analysis::Cfg;
use mplc_ir::{Block, Function, Op, Value};
use rustc_hash::FxHashMap;

/// The most instructions in a block that is copied, besides its phis.
const LENGTH: usize = 4;
/// The most copies of one block.
const COPIES: usize = 8;

pub fn separate(function: &mut Function) {
    if !function.placed().any(|value| function[value].op == Op::Call) {
        return;
    }
    let cfg = Cfg::new(function);
    for &block in cfg.order() {
        let body = &function.blocks[block][function.phis(block).len()..];
        let is_short_return = function[function.terminator(block)].op == Op::Return
            && body.len() <= LENGTH
            && body.iter().all(|&value| function[value].op != Op::Call);
        if is_short_return && (2..=COPIES).contains(&cfg.predecessors(block).len()) {
            for &from in cfg.predecessors(block) {
                copy_onto_edge(function, from, block);
            }
        }
    }
}

fn copy_onto_edge(function: &mut Function, from: Block, block: Block) {
    let home = if function[function.terminator(from)].op == Op::Jump {
        function.blocks[from].pop();
        from
    } else {
        let home = function.add_block();
        function.retarget(from, block, home);
        home
    };
    let mut copies = FxHashMap::<Value, Value>::default();
    for value in function.blocks[block].clone() {
        let copy = if function[value].op == Op::Phi {
            function[value].incoming_from(from).expect("a phi has an operand for each predecessor")
        } else {
            let mut inst = function[value].clone();
            inst.args.iter_mut().for_each(|arg| *arg = copies.get(arg).copied().unwrap_or(*arg));
            function.append(home, inst)
        };
        copies.insert(value, copy);
    }
}
