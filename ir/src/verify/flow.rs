//! Checks the shape of blocks, that phis fit their edges, and that definitions dominate uses.
//!
//! An unreachable block is held to the same rules, except that everything dominates it.

use rustc_hash::FxHashMap;

use super::{Checked, is_data, typing};
use crate::analysis::{Cfg, Dominators};
use crate::{Block, Detail, Effect, Function, Inst, Op, Table, Type, Value};

/// Checks every placed instruction, and returns the first that is at fault with the reason.
pub fn check(function: &Function) -> Result<(), (Value, String)> {
    let mut places = Table::filled(function.value_count(), None);
    let mut predecessors: Table<Block, Vec<Block>> = Table::filled(function.blocks.len(), vec![]);
    for (block, insts) in function.blocks.iter() {
        for (index, &value) in insts.iter().enumerate() {
            if places[value].replace((block, index)).is_some() {
                return Err((value, "this instruction is placed twice".into()));
            }
            check_place(function, insts, index).map_err(|fault| (value, fault))?;
        }
        for &target in function.successors(block) {
            if predecessors[target].last() != Some(&block) {
                predecessors[target].push(block);
            }
        }
    }
    let cfg = Cfg::new(function);
    let dominators = Dominators::new(&cfg);
    let interned = FxHashMap::default();
    let mut flow = Flow { function, cfg, dominators, places, predecessors, interned };
    for (block, insts) in function.blocks.iter() {
        for (index, &value) in insts.iter().enumerate() {
            typing::check(function, &function[value])
                .and_then(|()| flow.check_operands(&function[value], block, index))
                .map_err(|fault| (value, fault))?;
        }
    }
    Ok(())
}

/// Checks that an instruction may stand at `index` among the `insts` of its block.
fn check_place(function: &Function, insts: &[Value], index: usize) -> Checked {
    let inst = &function[insts[index]];
    require!(inst.is_placed(), "a `{}` cannot be placed in a block", inst.op.name());
    let (terminates, last) = (inst.op.effect() == Effect::Terminates, index + 1 == insts.len());
    require!(terminates || !last, "the block ends here without a terminator");
    require!(last || !terminates, "a terminator must be the last instruction of its block");
    if inst.op == Op::Phi {
        let leads = index == 0 || function[insts[index - 1]].op == Op::Phi;
        require!(leads, "a phi must come before the other instructions of its block");
    } else {
        for &target in inst.blocks() {
            require!(target != function.entry(), "nothing may branch to the entry block");
            require!(!function.blocks[target].is_empty(), "a target has been removed");
        }
    }
    Ok(())
}

struct Flow<'a> {
    function: &'a Function,
    cfg: Cfg,
    dominators: Dominators,
    /// The block of each placed instruction, and its index there.
    places: Table<Value, Option<(Block, usize)>>,
    /// Distinct and in rising order, the unreachable ones included.
    predecessors: Table<Block, Vec<Block>>,
    interned: FxHashMap<(Type, &'a Detail), Value>,
}

impl Flow<'_> {
    fn check_operands(&mut self, inst: &Inst, block: Block, index: usize) -> Checked {
        if inst.op == Op::Phi {
            self.check_edges(inst, block)?;
        }
        if inst.op == Op::Result {
            let beside = self.places[inst.args[0]].is_some_and(|(home, _)| home == block);
            require!(beside, "a `result` must be in the block of its call");
        }
        for (position, &arg) in inst.args.iter().enumerate() {
            // A phi reads its operand at the end of the predecessor.
            let place = match inst.op {
                Op::Phi => (inst.blocks()[position], usize::MAX),
                _ => (block, index),
            };
            self.check_available(arg, place).map_err(|fault| {
                format!("operand {} of this `{}` {fault}", position + 1, inst.op.name())
            })?;
        }
        Ok(())
    }

    fn check_edges(&self, phi: &Inst, block: Block) -> Checked {
        require!(block != self.function.entry(), "the entry block cannot have a phi");
        let predecessors = &self.predecessors[block];
        let mut listed = phi.blocks().to_vec();
        listed.sort_unstable();
        let distinct = listed.windows(2).all(|pair| pair[0] != pair[1]);
        require!(distinct, "this phi lists a predecessor twice");
        let real = listed.iter().all(|from| predecessors.binary_search(from).is_ok());
        require!(real, "this phi lists a block that is not a predecessor");
        require!(listed.len() == predecessors.len(), "this phi has no operand for a predecessor");
        Ok(())
    }

    fn check_available(&mut self, value: Value, (block, index): (Block, usize)) -> Checked {
        if !self.function[value].is_placed() {
            return self.check_unplaced(value);
        }
        let Some((home, home_index)) = self.places[value] else {
            return Err("is in no block".into());
        };
        let dominates = if home == block {
            home_index < index
        } else {
            !self.cfg.is_reachable(block) || self.dominators.dominates(home, block)
        };
        require!(dominates, "is not defined on every path that leads here");
        Ok(())
    }

    fn check_unplaced(&mut self, value: Value) -> Checked {
        let inst = &self.function[value];
        let well_formed = match (inst.op, &inst.detail) {
            (Op::Param, Detail::None) => {
                let listed = self.function.params().binary_search(&value).is_ok();
                require!(listed, "is not one of the function's parameters");
                return Ok(());
            }
            (Op::Const, &Detail::Bits(bits)) => is_data(inst.ty) && bits <= inst.ty.mask(),
            (Op::Symbol, Detail::Symbol(_)) | (Op::Slot, Detail::Slot(_)) => inst.ty == Type::Ptr,
            _ => false,
        };
        require!(well_formed && inst.args.is_empty(), "is a malformed `{}`", inst.op.name());
        let first = *self.interned.entry((inst.ty, &inst.detail)).or_insert(value);
        require!(first == value, "is a second copy of a `{}`", inst.op.name());
        Ok(())
    }
}
