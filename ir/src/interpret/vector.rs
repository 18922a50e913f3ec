//! Runs an instruction that takes or gives a vector, one lane at a time.

use super::Flow;
use super::decode::Register;
use super::memory::Memory;
use crate::arithmetic::evaluate;
use crate::{Op, Type};

/// An instruction on vectors, each of which is named by the register of its first lane.
pub struct VectorStep {
    pub op: Op,
    pub ty: Type,
    pub result: Register,
    pub operands: Vec<(Type, Register)>,
}

impl VectorStep {
    #[inline(never)]
    pub fn run(&self, registers: &mut [u64], memory: &mut Memory) -> Flow<()> {
        let &Self { op, ty, result, ref operands } = self;
        let first = |operand: usize| operands[operand.min(operands.len() - 1)].1 as usize;
        if op == Op::Store {
            let stored = operands[1].0;
            let bytes = memory.bytes_mut(registers[first(0)], stored.bytes())?;
            let places = bytes.chunks_mut(stored.lane().bytes() as usize);
            for (place, bits) in places.zip(&registers[first(1)..]) {
                place.copy_from_slice(&bits.to_le_bytes()[..place.len()]);
            }
            return Ok(());
        }
        if op == Op::Load {
            // A fault is that of the whole vector, not of the first lane out of bounds.
            memory.bytes(registers[first(0)], ty.bytes())?;
        }
        for lane in 0..ty.lanes() as usize {
            registers[result as usize + lane] = match op {
                Op::Load => {
                    memory.load(registers[first(0)] + lane as u64 * ty.lane().bytes(), ty.lane())?
                }
                Op::Splat | Op::Pack => registers[first(lane)],
                Op::Result => registers[first(0) + lane],
                _ => {
                    let args = [0, 1, 2].map(|operand| registers[first(operand) + lane]);
                    evaluate(op, operands[0].0, ty, &args).expect("no vector operation traps")
                }
            };
        }
        Ok(())
    }
}
