//! Turns a load from a phi of slots into a phi of loads, so that the slots can be promoted.
//!
//! The load must come before any write of its block. The new loads, at the ends of the
//! predecessors, cannot fault, because each lies inside a slot or a global.

use mplc_ir::{Block, Effect, Function, Inst, Op, Substitution, Type, Value};

use crate::analysis::{Access, Address, Aliases};
use crate::context::Context;
use crate::utils::insert_before_terminator;

pub fn run(function: &mut Function, context: &Context) -> bool {
    let merges = |value: Value| function[value].op == Op::Phi && function[value].ty == Type::Ptr;
    if function.slots.is_empty() || !function.placed().any(merges) {
        return false;
    }
    let aliases = context.aliases(function);
    let mut substitution = Substitution::default();
    for block in function.blocks.handles() {
        let insts = function.blocks[block].iter().copied();
        let before_writes =
            insts.take_while(|&value| function[value].op.effect() != Effect::Writes);
        let loads: Vec<Value> =
            before_writes.filter(|&value| function[value].op == Op::Load).collect();
        for load in loads {
            if let Some(sources) = sources(function, &aliases, block, load) {
                let (ty, pos) = (function[load].ty, function[load].pos);
                let load_in = |(from, Address { base, offset }): (Block, Address)| {
                    let args = [base, function.constant(Type::I64, offset as u64)];
                    let address = insert_before_terminator(
                        function,
                        from,
                        Inst::new(Op::PtrAdd, Type::Ptr, &args, pos),
                    );
                    (
                        from,
                        insert_before_terminator(
                            function,
                            from,
                            Inst::new(Op::Load, ty, &[address], pos),
                        ),
                    )
                };
                let phi = Inst::phi(ty, sources.into_iter().map(load_in), pos);
                let phi = function.add(phi);
                function.blocks[block].insert(0, phi);
                substitution.replace(load, phi);
            }
        }
    }
    substitution.apply(function)
}

/// The address that the load reads after each predecessor, if all are safe to read.
fn sources(
    function: &Function,
    aliases: &Aliases,
    block: Block,
    load: Value,
) -> Option<Vec<(Block, Address)>> {
    let Access { address: Address { base: phi, offset }, ty } = aliases.access(function, load)?;
    let source = |(from, pointer)| {
        let mut address = aliases.address(pointer);
        address.offset = address.offset.wrapping_add(offset);
        aliases.is_always_readable(function, Access { address, ty }).then_some((from, address))
    };
    function.phis(block).contains(&phi).then(|| function[phi].incoming().map(source).collect())?
}
