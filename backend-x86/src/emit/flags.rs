//! Redundant comparison elimination: follows what the flags describe while code is emitted, so that
//! a comparison which would tell nothing new can be left out.
//!
//! ```text
//! sub rax, rcx;  mov [p], rax;  test rax, rax;  js a    =>    sub rax, rcx;  mov [p], rax;  js a
//! cmp rax, rcx;  jl a;  cmp rax, rcx;  jg b             =>    cmp rax, rcx;  jl a;  jg b
//! ```
//!
//! It works on physical registers, since only then is it known which `lea` becomes an `add`.

use super::peephole::as_addition;
use crate::encode::{Base, Cond, Mnemonic, Operand, Size};
use crate::mir::{Kind, Test};

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Flags {
    #[default]
    Unknown,
    /// The zero flag and the sign flag describe this register.
    Result(Operand, Size),
    /// All flags are as this instruction would set them.
    Comparison(Mnemonic, Size, [Operand; 2]),
}

impl Flags {
    /// Whether the instruction is a comparison that its consumer, the `next` one, can do without.
    pub fn already_answer(self, kind: Kind, operands: &[Operand], next: Option<Kind>) -> bool {
        let (Kind::Plain(mnemonic, size), &[left, right]) = (kind, operands) else { return false };
        let cond = match next {
            Some(
                Kind::Branch(Test::Is(cond))
                | Kind::Plain(Mnemonic::Cmov(cond) | Mnemonic::Set(cond), _),
            ) => cond,
            _ => return false,
        };
        let asks_for_result = (mnemonic, right) == (Mnemonic::Cmp, Operand::Imm(0))
            && matches!(cond, Cond::Equal | Cond::NotEqual | Cond::Sign | Cond::NoSign);
        self == Flags::Comparison(mnemonic, size, [left, right])
            || (asks_for_result && self == Flags::Result(left, size))
    }

    /// What is known after an instruction.
    pub fn after(self, kind: Kind, operands: &[Operand]) -> Flags {
        use Mnemonic::*;
        let (mnemonic, size) = match kind {
            Kind::Plain(mnemonic, size) => (mnemonic, size),
            Kind::Copy => return self.after_move(operands[0]),
            // A block that is duplicated must leave the same knowledge behind each time, and only
            // its last comparison is sure to.
            Kind::Branch(_) if matches!(self, Flags::Comparison(..)) => return self,
            _ => return Flags::Unknown,
        };
        match (mnemonic, operands) {
            (Cmp | Test, &[left, right]) => Flags::Comparison(mnemonic, size, [left, right]),
            (And | Or | Xor, &[to, _]) => {
                Flags::Comparison(Cmp, size, [to, Operand::Imm(0)]).in_register(to)
            }
            (Add | Sub | Neg, &[to, ..]) | (Shl | Shr | Sar, &[to, Operand::Imm(1..)]) => {
                Flags::Result(to, size).in_register(to)
            }
            (Lea, &[to, _]) if as_addition(mnemonic, operands).is_some() => Flags::Result(to, size),
            (
                Mov | Movzx8 | Movzx16 | Movsx8 | Movsx16 | Movsxd | Lea | Cmov(_) | Set(_),
                &[to, ..],
            ) => self.after_move(to),
            _ => Flags::Unknown,
        }
    }

    fn in_register(self, result: Operand) -> Flags {
        if matches!(result, Operand::Reg(_)) { self } else { Flags::Unknown }
    }

    /// What is known after an instruction that keeps the flags and writes only `to`.
    pub fn after_move(self, to: Operand) -> Flags {
        let changes = |operand: Operand| match (operand, to) {
            (Operand::Mem(address), Operand::Reg(reg)) => {
                address.base == Base::Reg(reg)
                    || address.index.is_some_and(|(index, _)| index == reg)
            }
            (Operand::Mem(_), _) => true,
            _ => operand == to,
        };
        match self {
            Flags::Result(result, _) if changes(result) => Flags::Unknown,
            Flags::Comparison(_, _, operands) if operands.into_iter().any(changes) => {
                Flags::Unknown
            }
            _ => self,
        }
    }
}
