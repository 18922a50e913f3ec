//! Atomic instructions and fences.
//!
//! Each read-modify-write is sequentially consistent, whatever it asks for: on x86-64 a locked
//! instruction is. Those that the machine lacks are a loop around a compare-and-exchange.

use mplc_ir::runtime::Intrinsic;
use mplc_ir::{Op, Type, Value};

use super::Body;
use super::operand::Typed;
use crate::llvm::lower::{Lowering, Parts, one};
use crate::llvm::syntax::{Parsed, Token, Ty};

impl<'a> Body<'_, 'a> {
    /// The integer type in which a `ty` is accessed atomically.
    pub(super) fn atomic_word(&self, at: Token, ty: Ty) -> Parsed<Ty<'a>> {
        match ty.bits() {
            bits @ (8 | 16 | 32 | 64) => Ok(Ty::Int(bits)),
            _ => self.parser.refuse_rarity(at, &format!("atomic operations on `{ty}`")),
        }
    }

    /// Reads an ordering, and tells whether it keeps a store ahead of later loads in all threads.
    pub(super) fn ordering(&mut self) -> Parsed<bool> {
        let has_scope = self.parser.eat("syncscope");
        let is_for_one_thread = has_scope && self.parser.second().name() == "singlethread";
        self.parser.skip_arguments();
        let ordering = self.parser.advance();
        match ordering.text {
            "unordered" | "monotonic" | "acquire" | "release" | "acq_rel" => Ok(false),
            "seq_cst" => Ok(!is_for_one_thread),
            _ => self.parser.unexpected(ordering, "an ordering such as `seq_cst`"),
        }
    }

    pub(super) fn fence(&mut self) -> Parsed<Typed<'a>> {
        if self.ordering()? {
            self.code.call_intrinsic(Intrinsic::Fence, &[]);
        } else {
            self.code.compiler_barrier();
        }
        Ok(Typed::VOID)
    }

    pub(super) fn atomic_store(&mut self, at: Token, value: &Typed, address: Value) -> Parsed<()> {
        let word = self.atomic_word(at, value.ty)?;
        let new = self.code.bitcast(value.ty, &value.parts, word)[0];
        if self.ordering()? {
            self.code.call_intrinsic(Intrinsic::AtomicExchange(word.part_type()), &[address, new]);
        } else {
            self.code.store(Op::VolatileStore, word, &[new], address);
        }
        Ok(())
    }

    /// Reads `ptr %address, type %value`, and gives the integer type for the access too.
    fn atomic_operands(&mut self) -> Parsed<(Value, Typed<'a>, Ty<'a>)> {
        let address = self.pointer()?;
        self.parser.expect(",")?;
        let (first, value) = (self.parser.next, self.typed()?);
        let word = self.atomic_word(first, value.ty)?;
        Ok((address, value, word))
    }

    pub(super) fn compare_exchange(&mut self) -> Parsed<Typed<'a>> {
        let first = self.parser.next;
        _ = (self.parser.eat("weak"), self.parser.eat("volatile"));
        let (address, Typed { ty, parts: expected }, word) = self.atomic_operands()?;
        self.parser.expect(",")?;
        let new = self.typed_as(ty)?;
        _ = (self.ordering()?, self.ordering()?, self.access_alignment()?);
        let [expected, new] = [expected, new].map(|it| self.code.bitcast(ty, &it, word)[0]);
        let intrinsic = Intrinsic::AtomicCompareExchange(word.part_type());
        let old = self.code.call_intrinsic(intrinsic, &[address, expected, new]);
        let mut parts = self.code.bitcast(word, &old, ty);
        parts.push(self.code.binary(Op::Eq, old[0], expected));
        Ok(Typed { ty: self.parser.pair_of(first, ty, Ty::BOOL)?, parts })
    }

    pub(super) fn read_modify_write(&mut self) -> Parsed<Typed<'a>> {
        self.parser.eat("volatile");
        let operation = self.parser.advance();
        let (address, operand, word) = self.atomic_operands()?;
        _ = (self.ordering()?, self.access_alignment()?);
        let (ty, part) = (operand.ty, word.part_type());
        let mut bits = self.code.bitcast(ty, &operand.parts, word)[0];
        let old = match operation.text {
            "xchg" => self.code.call_intrinsic(Intrinsic::AtomicExchange(part), &[address, bits]),
            "add" | "sub" => {
                if operation.text == "sub" {
                    bits = self.code.unary(Op::Neg, bits);
                }
                self.code.call_intrinsic(Intrinsic::AtomicAdd(part), &[address, bits])
            }
            _ => one(self.retry_loop(operation, address, &operand, part)?),
        };
        Ok(Typed { ty, parts: self.code.bitcast(word, &old, ty) })
    }

    fn retry_loop(
        &mut self,
        operation: Token,
        address: Value,
        operand: &Typed<'a>,
        part: Type,
    ) -> Parsed<Value> {
        let (word, before) = (Ty::Int(part.bits()), self.code.builder.block);
        let [retry, done] = [(); 2].map(|()| self.function().add_block());
        let first = self.code.load(Op::VolatileLoad, word, address)[0];
        self.code.builder.jump(retry);
        self.code.builder.block = retry;
        let guess = self.code.builder.phi(part, &[(before, first)]);
        let old = Typed { ty: operand.ty, parts: self.code.bitcast(word, &[guess], operand.ty) };
        let Some(new) = modified(&mut self.code, operation.text, &old, operand) else {
            let what = format!("`atomicrmw {}` on `{}`", operation.text, operand.ty);
            return self.parser.refuse_rarity(operation, &what);
        };
        let new = self.code.bitcast(operand.ty, &new, word)[0];
        let intrinsic = Intrinsic::AtomicCompareExchange(part);
        let found = self.code.call_intrinsic(intrinsic, &[address, guess, new])[0];
        self.function()[guess].add_incoming(retry, found);
        let succeeded = self.code.binary(Op::Eq, found, guess);
        self.code.builder.branch(succeeded, done, retry);
        self.code.builder.block = done;
        Ok(found)
    }
}

fn modified(code: &mut Lowering, operation: &str, old: &Typed, operand: &Typed) -> Option<Parts> {
    let (a, b) = (old.parts[0], operand.parts[0]);
    Some(match (operation, old.ty) {
        ("and" | "or" | "xor", Ty::Int(_)) | ("fadd" | "fsub", Ty::Float(_)) => {
            one(code.binary(Op::from_name(operation)?, a, b))
        }
        ("nand", Ty::Int(_)) => {
            let both = code.binary(Op::And, a, b);
            one(code.unary(Op::Not, both))
        }
        ("min" | "max" | "umin" | "umax", Ty::Int(_)) => {
            let less = if operation.starts_with('u') { Op::ULt } else { Op::SLt };
            code.min_or_max(less, operation.ends_with("max"), &old.int(0), &operand.int(0)).words
        }
        ("fmin" | "fmax", Ty::Float(ty)) => one(code.call_math(operation, &[a, b], ty)),
        _ => return None,
    })
}
