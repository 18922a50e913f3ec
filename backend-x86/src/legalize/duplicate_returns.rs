//! Tail duplication of returns: gives some predecessors of a short returning block their own copy.
//!
//! ```text
//! a: r = call f;  jump c             a: r = call f;  return r
//! b: jump c                    =>    b: return 0
//! c: x = phi r, 0;  return x
//! ```
//!
//! Now the call in `a` can become a tail call, and shrink-wrapping can let `b` return without a
//! stack frame. Predecessors that can gain neither go on sharing one epilogue, and a function without
//! a call is left alone.

use mplc_ir::analysis::Cfg;
use mplc_ir::{Block, Function, Op, Table, Value};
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
    // The blocks that some path reaches the end of without a call, and so perhaps without a frame.
    let mut is_call_free = Table::filled(function.blocks.len(), false);
    for &block in cfg.order() {
        let is_reached =
            block == function.entry() || cfg.predecessors(block).iter().any(|&it| is_call_free[it]);
        is_call_free[block] =
            is_reached && function.blocks[block].iter().all(|&it| function[it].op != Op::Call);
    }
    for &block in cfg.order() {
        let body = &function.blocks[block][function.phis(block).len()..];
        let is_short_return = function[function.terminator(block)].op == Op::Return
            && body.len() <= LENGTH
            && body.iter().all(|&value| function[value].op != Op::Call);
        if is_short_return && (2..=COPIES).contains(&cfg.predecessors(block).len()) {
            let (mut own, shared): (Vec<Block>, Vec<Block>) = cfg
                .predecessors(block)
                .iter()
                .partition(|&&from| is_call_free[from] || ends_in_call(function, from));
            own.extend(shared.iter().filter(|_| shared.len() == 1));
            own.into_iter().for_each(|from| copy_onto_edge(function, from, block));
        }
    }
}

fn ends_in_call(function: &Function, block: Block) -> bool {
    matches!(function.blocks[block][..], [.., call, _] if function[call].op == Op::Call)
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
    function.edit_phis(block, |phi| _ = phi.remove_incoming(from));
}
