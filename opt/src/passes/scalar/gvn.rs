//! Global value numbering (GVN), the dominator-based kind: an instruction is replaced by an equal
//! one that dominates it. This is also known as common subexpression elimination.
//!
//! Blocks are visited in preorder of the dominator tree, with a hash table of the instructions
//! seen. An entry that does not dominate the current block will not dominate a later one either, so
//! it can be overwritten.
//!
//! ```text
//! x = add a, b          x = add a, b
//! y = add b, a    =>    z = mul x, x
//! z = mul x, y
//! ```
//!
//! Only instructions that do not depend on memory take part; loads are left to
//! [`crate::passes::memory::load_elimination`]. Divisions and calls of constant functions are
//! included: if the first had trapped or not returned, the second would not be reached.

use mplc_ir::{Block, Detail, Effect, Function, Op, Substitution, Type, Value};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::context::Context;

/// Two instructions with equal keys compute the same value.
#[derive(PartialEq, Eq, Hash)]
struct Key {
    op: Op,
    ty: Type,
    args: SmallVec<[Value; 4]>,
    detail: Detail,
    /// Phis are equal only within one block.
    block: Option<Block>,
}

pub fn run(function: &mut Function, context: &Context) -> bool {
    let flow = context.flow(function);
    let mut seen: FxHashMap<Key, (Value, Block)> = FxHashMap::default();
    seen.reserve(function.size());
    let mut substitution = Substitution::default();
    for &block in flow.dominators().preorder() {
        for index in 0..function.blocks[block].len() {
            let value = function.blocks[block][index];
            let inst = &function[value];
            let shareable = match inst.op {
                Op::Call => context.program.call_effects(function, value).is_constant(),
                op => matches!(op.effect(), Effect::Pure | Effect::Traps | Effect::Pinned),
            };
            // A `result` has to stay in the block of its call.
            if !shareable || inst.ty == Type::Tuple {
                continue;
            }
            let mut args: SmallVec<[Value; 4]> =
                inst.args.iter().map(|&arg| substitution.resolve(arg)).collect();
            if inst.op.is_commutative() {
                args.sort_unstable();
            }
            let (op, ty, detail) = (inst.op, inst.ty, inst.detail.clone());
            let key = Key { op, ty, args, detail, block: (op == Op::Phi).then_some(block) };
            let entry = seen.entry(key).or_insert((value, block));
            let (leader, leader_block) = *entry;
            if flow.dominators().dominates(leader_block, block) {
                function.intersect_wrap_hints(leader, value);
                substitution.replace(value, leader);
            } else {
                *entry = (value, block);
            }
        }
    }
    substitution.apply(function)
}
