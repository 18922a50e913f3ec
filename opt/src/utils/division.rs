//! Slow division bypass: gives a division a fast path, and keeps the instruction as the slow path.
//!
//! ```text
//! q = udiv a, b    =>    q = if the fast path applies then (cheaper code) else udiv a, b
//! ```
//!
//! The fast path must reject every case that traps, so that a trap still happens where it did.

use mplc_ir::{Block, Cursor, Effect, Function, Inst, Op, Type, Value};

use crate::analysis::FlowAnalyses;

/// A block with more divisions is left alone, which bounds the cost of splitting it.
const MOST_IN_A_BLOCK: usize = 16;

/// A quotient, a remainder or both of the same operands, with no other division between them.
pub struct Division {
    pub block: Block,
    pub members: Vec<Value>,
    pub dividend: Value,
    pub divisor: Value,
    pub ty: Type,
    pub is_signed: bool,
}

impl Division {
    /// The 32-bit and 64-bit divisions in loops whose divisor is not constant. Those of one block
    /// are listed last first, so that splitting the block at one leaves the rest in place.
    pub fn in_loops(function: &Function, flow: &FlowAnalyses) -> Vec<Self> {
        let mut all = Vec::new();
        for (block, insts) in function.blocks.iter() {
            let mut found: Vec<Self> = Vec::new();
            for &value in insts.iter().filter(|&&v| function[v].op.effect() == Effect::Traps) {
                let (Inst { op, ty, .. }, args) = (&function[value], &function[value].args);
                let (dividend, divisor) = (args[0], args[1]);
                if !matches!(ty, Type::I32 | Type::I64)
                    || function.as_constant(divisor).is_some()
                    || found.len() > MOST_IN_A_BLOCK
                    || flow.loops().depth(block) == 0
                {
                    continue;
                }
                let is_signed = matches!(op, Op::SDiv | Op::SRem);
                let key = (dividend, divisor, is_signed);
                match found.last_mut().filter(|it| (it.dividend, it.divisor, it.is_signed) == key) {
                    Some(same_operands) => same_operands.members.push(value),
                    None => {
                        let members = vec![value];
                        found.push(Self { block, members, dividend, divisor, ty: *ty, is_signed });
                    }
                }
            }
            if found.len() <= MOST_IN_A_BLOCK {
                all.extend(found.into_iter().rev());
            }
        }
        all
    }

    /// Adds the fast path. `faster` emits code that yields the quotient and the remainder, or
    /// branches to the slow block that it is given.
    pub fn shortcut(
        &self,
        function: &mut Function,
        faster: impl FnOnce(&mut Cursor, Block) -> [Value; 2],
    ) {
        let insts = &function.blocks[self.block];
        let index = insts.iter().position(|&value| value == self.members[0]);
        let index = index.expect("later divisions were cut off first");
        let (mut cursor, join) = Cursor::cut(function, self.block, index);
        let slow = cursor.function.add_block();
        let [quotient, remainder] = faster(&mut cursor, slow);
        cursor.jump(join);
        let fast = std::mem::replace(&mut cursor.block, slow);
        for &member in &self.members {
            let inst = cursor.function[member].clone();
            let quick = if matches!(inst.op, Op::SDiv | Op::UDiv) { quotient } else { remainder };
            let incoming = [(fast, quick), (slow, cursor.append(inst))];
            cursor.function[member] = Inst::phi(self.ty, incoming, cursor.function[member].pos);
        }
        cursor.jump(join);
        function.blocks[join].retain(|value| !self.members.contains(value));
        function.blocks[join].splice(0..0, self.members.iter().copied());
    }
}
