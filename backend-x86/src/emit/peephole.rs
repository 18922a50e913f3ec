//! Peephole optimization: replaces single instructions by cheaper ones, once their registers are
//! known.
//!
//! ```text
//! mov rax, rax          =>    (nothing)
//! cmp rax, 0            =>    test rax, rax
//! lea rax, [rax + 8]    =>    add rax, 8
//! lea rax, [rax + 1]    =>    inc rax
//! ```
//!
//! The last two change the flags. That is safe because selection never puts a `lea` between a
//! comparison and its consumer.

use crate::encode::{Assembler, Base, Mnemonic, Operand, Size};

/// Emits an instruction, or a better one that does the same.
pub fn emit(assembler: &mut Assembler, mnemonic: Mnemonic, size: Size, operands: &[Operand]) {
    match (mnemonic, size, operands) {
        (Mnemonic::Mov, Size::Qword, [to, from]) | (Mnemonic::Movaps, _, [to, from])
            if to == from => {}
        (Mnemonic::Cmp, _, &[reg @ Operand::Reg(_), Operand::Imm(0)]) => {
            assembler.emit(Mnemonic::Test, size, &[reg, reg]);
        }
        _ => match as_addition(mnemonic, operands) {
            Some(Operand::Imm(1)) => assembler.emit(Mnemonic::Inc, size, &operands[..1]),
            Some(Operand::Imm(-1)) => assembler.emit(Mnemonic::Dec, size, &operands[..1]),
            // Unlike 128, this fits one byte.
            Some(Operand::Imm(128)) => {
                assembler.emit(Mnemonic::Sub, size, &[operands[0], Operand::Imm(-128)]);
            }
            Some(addend) => assembler.emit(Mnemonic::Add, size, &[operands[0], addend]),
            None => assembler.emit(mnemonic, size, operands),
        },
    }
}

/// If this is a `lea` that adds one term to its own destination, that term.
pub fn as_addition(mnemonic: Mnemonic, operands: &[Operand]) -> Option<Operand> {
    let (Mnemonic::Lea, &[Operand::Reg(to), Operand::Mem(address)]) = (mnemonic, operands) else {
        return None;
    };
    match (address.base, address.index, address.displacement) {
        (Base::Reg(base), None, offset) if base == to => Some(Operand::Imm(offset.into())),
        (Base::Reg(base), Some((index, 1)), 0) if base == to => Some(Operand::Reg(index)),
        (Base::Reg(base), Some((index, 1)), 0) if index == to => Some(Operand::Reg(base)),
        _ => None,
    }
}
