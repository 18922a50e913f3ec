//! The values that cross a call, and where the System V convention puts them.
//!
//! A call hands over a plain list, so the convention matters only to a variadic function: C's
//! `va_arg` reads registers and stack as memory, and must find each argument where it would be in
//! native code.

use super::Flow;
use super::memory::{Kind, Memory};
use crate::{Param, Type};

/// The registers for arguments are saved in this order: six for integers, then eight for floats.
const INTEGERS_END: u64 = 6 * 8;
const FLOATS_END: u64 = INTEGERS_END + 8 * 16;

#[derive(Clone, Copy)]
pub struct Argument {
    pub param: Param,
    /// All lanes, as they would lie in memory. Of `bytes N`, the address of the original.
    pub bits: u128,
}

impl Argument {
    pub fn scalar(ty: Type, bits: u64) -> Self {
        Self { param: Param::Scalar(ty), bits: bits.into() }
    }

    /// The argument whose lanes are the first of `registers`.
    #[inline]
    pub fn read(param: Param, registers: &[u64]) -> Self {
        let ty = param.ty();
        if !ty.is_vector() {
            return Self { param, bits: registers[0].into() };
        }
        let lanes = registers[..ty.lanes() as usize].iter().rev();
        Self { param, bits: lanes.fold(0, |bits, &lane| bits << ty.bits() | u128::from(lane)) }
    }
}

/// Puts a value into the first of `registers`, and returns how many it takes.
#[inline]
pub fn write_lanes(ty: Type, bits: u128, registers: &mut [u64]) -> usize {
    for (lane, register) in (0..ty.lanes()).zip(registers) {
        *register = (bits >> (lane * ty.bits())) as u64 & ty.mask();
    }
    ty.lanes() as usize
}

/// C's `va_list`: the place of the next argument of each class.
#[derive(Clone, Copy)]
pub struct VaList {
    gp_offset: u64,
    fp_offset: u64,
    overflow_area: u64,
    save_area: u64,
}

impl VaList {
    /// Makes a stack object that holds the saved registers and then the stack arguments of a call.
    /// Returns its address, and the list of the arguments after the first `fixed`.
    pub fn lay_out(memory: &mut Memory, args: &[Argument], fixed: usize) -> Flow<(u64, Self)> {
        let start = |base| Self {
            gp_offset: 0,
            fp_offset: INTEGERS_END,
            overflow_area: base + FLOATS_END,
            save_area: base,
        };
        let mut measure = start(0);
        args.iter().for_each(|arg| _ = measure.advance(arg.param));
        let object = memory.reserve(Kind::Stack, measure.overflow_area)?;

        let mut further = start(object);
        args[..fixed].iter().for_each(|arg| _ = further.advance(arg.param));
        let mut list = further;
        for &Argument { param, bits } in &args[fixed..] {
            let place = list.advance(param);
            match param {
                Param::Bytes(size) => memory.copy(place, bits as u64, size.into())?,
                Param::Scalar(ty) => {
                    memory.write(place, &bits.to_le_bytes()[..ty.bytes() as usize])?
                }
            }
        }
        Ok((object, further))
    }

    /// Steps over the next argument, and returns its address.
    fn advance(&mut self, param: Param) -> u64 {
        let (size, align) = match param {
            Param::Bytes(size) => (u64::from(size).next_multiple_of(8), 8),
            Param::Scalar(ty) if ty.is_vector() => (16, 16),
            Param::Scalar(_) => (8, 8),
        };
        let registers = match param {
            Param::Bytes(_) | Param::Scalar(Type::F80) => None,
            Param::Scalar(ty) if ty.is_float() || ty.is_vector() => {
                Some((&mut self.fp_offset, 16, FLOATS_END))
            }
            Param::Scalar(_) => Some((&mut self.gp_offset, 8, INTEGERS_END)),
        };
        if let Some((offset, step, end)) = registers
            && *offset < end
        {
            return self.save_area.wrapping_add(std::mem::replace(offset, *offset + step));
        }
        let place = self.overflow_area.wrapping_add(align - 1) & !(align - 1);
        self.overflow_area = place.wrapping_add(size);
        place
    }

    /// What `va_arg` does.
    pub fn next(&mut self, memory: &Memory, ty: Type) -> Flow<u128> {
        let bytes = memory.bytes(self.advance(Param::Scalar(ty)), ty.bytes())?;
        Ok(bytes.iter().rev().fold(0, |bits, &byte| bits << 8 | u128::from(byte)))
    }

    /// The list that the program keeps at `address`.
    pub fn load(memory: &Memory, address: u64) -> Flow<Self> {
        let field = |offset, ty| memory.load(address.wrapping_add(offset), ty);
        Ok(Self {
            gp_offset: field(0, Type::I32)?,
            fp_offset: field(4, Type::I32)?,
            overflow_area: field(8, Type::Ptr)?,
            save_area: field(16, Type::Ptr)?,
        })
    }

    /// The three words that stand for the list in memory.
    pub fn words(self) -> [u64; 3] {
        [self.fp_offset << 32 | self.gp_offset, self.overflow_area, self.save_area]
    }
}
