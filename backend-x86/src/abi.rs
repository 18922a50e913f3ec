//! The System V calling convention: where arguments and results travel, and who saves what.

use mplc_ir::{Param, Type};

use crate::encode::Reg;

const R8: Reg = Reg::general(8);
const R9: Reg = Reg::general(9);
pub const INTEGER_ARGUMENTS: [Reg; 6] = [Reg::RDI, Reg::RSI, Reg::RDX, Reg::RCX, R8, R9];
pub const FLOAT_ARGUMENTS: u8 = 8;
/// C returns in the first two. The other four are our extension. All are caller-saved.
const INTEGER_RESULTS: [Reg; 6] = [Reg::RAX, Reg::RDX, Reg::RCX, Reg::RSI, Reg::RDI, R8];

/// The registers that a function must give back as it found them, besides `rsp`.
pub const CALLEE_SAVED: [Reg; 6] =
    [Reg::RBX, Reg::RBP, Reg::general(12), Reg::general(13), Reg::general(14), Reg::general(15)];

/// A register that carries no argument, and so is free in a prologue.
pub const PROLOGUE_SCRATCH: Reg = Reg::general(11);

/// Where an argument is when the call is made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Location {
    Reg(Reg),
    /// This far above the caller's stack pointer.
    Stack(u64),
}

/// Hands out the locations of one call's arguments, from the first to the last.
#[derive(Default)]
pub struct Arguments {
    pub integers: usize,
    /// The `xmm` registers used so far, which a variadic callee expects in `al`.
    pub floats: u8,
    /// The bytes of stack used so far.
    pub stack: u64,
}

impl Arguments {
    /// The state after all of `params` have their locations.
    pub fn after(params: &[Param]) -> Self {
        let mut arguments = Self::default();
        params.iter().for_each(|&param| _ = arguments.assign(param));
        arguments
    }

    pub fn assign(&mut self, param: Param) -> Location {
        let size = match param {
            Param::Scalar(ty) if travels_in_xmm(ty) && self.floats < FLOAT_ARGUMENTS => {
                self.floats += 1;
                return Location::Reg(Reg::xmm(self.floats - 1));
            }
            Param::Scalar(ty) if is_integer(ty) && self.integers < INTEGER_ARGUMENTS.len() => {
                self.integers += 1;
                return Location::Reg(INTEGER_ARGUMENTS[self.integers - 1]);
            }
            Param::Scalar(ty) => {
                let size = ty.bytes().max(8);
                self.stack = self.stack.next_multiple_of(size);
                size
            }
            Param::Bytes(size) => u64::from(size).next_multiple_of(8),
        };
        self.stack += size;
        Location::Stack(self.stack - size)
    }
}

fn travels_in_xmm(ty: Type) -> bool {
    ty.is_float() || (ty.is_vector() && ty != Type::F80)
}

fn is_integer(ty: Type) -> bool {
    ty.is_int() || ty == Type::Ptr
}

/// The register of each result. An `f80` has none: it is on the x87 stack, the first one on top.
pub fn result_registers(results: &[Type]) -> impl Iterator<Item = Option<Reg>> {
    let (mut integers, mut floats) = (0, 0);
    results.iter().map(move |&ty| {
        if travels_in_xmm(ty) {
            floats += 1;
            Some(Reg::xmm(floats - 1))
        } else if is_integer(ty) {
            integers += 1;
            Some(INTEGER_RESULTS[integers - 1])
        } else {
            None
        }
    })
}
