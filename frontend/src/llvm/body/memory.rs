//! `alloca`, `load`, `store`, `getelementptr` and `va_arg`.

use mplc_ir::{Builder, Op, Type, Value};

use super::Body;
use super::operand::{Class, Typed};
use crate::llvm::lower::{Parts, one};
use crate::llvm::syntax::{Parsed, Ty};

impl<'a> Body<'_, 'a> {
    /// A known size in the entry block gives a slot. Anything else is allocated when it runs.
    pub(super) fn alloca(&mut self) -> Parsed<Typed<'a>> {
        let ty = self.parser.ty()?;
        let (mut count, mut align) = (self.code.constant(Type::I64, 1), ty.align());
        while self.parser.eat_operand_comma() {
            if self.parser.next.text == "align" {
                align = self.parser.alignment()?;
            } else {
                let written = self.typed_in(Class::Int)?.int(0);
                count = self.word_of(Op::ZExt, &written);
            }
        }
        let in_entry = self.current_origin == self.code.builder.function.entry();
        let address = match self.code.as_constant(count).filter(|_| in_entry) {
            Some(count) => self.code.slot(ty.size().saturating_mul(count), align),
            None => {
                let size = self.code.with_constant(Op::Mul, count, ty.size());
                self.code.allocate(size, align)
            }
        };
        if ty.aggregate().is_some() && self.function().as_slot(address).is_some() {
            self.aggregate_slots.insert(address);
        }
        Ok(Typed::scalar(Ty::Ptr, address))
    }

    /// Moves past `align N`. The machine takes any alignment.
    pub(super) fn access_alignment(&mut self) -> Parsed<()> {
        if self.parser.eat_operand_comma() {
            self.parser.alignment()?;
        }
        Ok(())
    }

    /// On x86-64 every load has the order that an atomic one needs.
    pub(super) fn load(&mut self) -> Parsed<Typed<'a>> {
        let (is_atomic, is_volatile) = (self.parser.eat("atomic"), self.parser.eat("volatile"));
        let (first, ty) = (self.parser.next, self.parser.value_type()?);
        self.parser.expect(",")?;
        let address = self.pointer()?;
        if is_atomic {
            self.atomic_word(first, ty)?;
            self.ordering()?;
        }
        self.access_alignment()?;
        let op = if is_atomic || is_volatile { Op::VolatileLoad } else { Op::Load };
        Ok(Typed { ty, parts: self.code.load(op, ty, address) })
    }

    pub(super) fn store(&mut self) -> Parsed<Typed<'a>> {
        let (is_atomic, is_volatile) = (self.parser.eat("atomic"), self.parser.eat("volatile"));
        let (first, value) = (self.parser.next, self.typed()?);
        self.parser.expect(",")?;
        let address = self.pointer()?;
        if is_atomic {
            self.atomic_store(first, &value, address)?;
        } else {
            let op = if is_volatile { Op::VolatileStore } else { Op::Store };
            self.code.store(op, value.ty, &value.parts, address);
        }
        self.access_alignment()?;
        Ok(Typed::VOID)
    }

    /// The constant steps are added last, in one piece. With a vector operand there is one address
    /// for each lane.
    pub(super) fn element_address(&mut self) -> Parsed<Typed<'a>> {
        let mut ty = self.parser.ty()?;
        self.parser.expect(",")?;
        let mut base = self.typed_in(Class::Ptr)?;
        let (mut offset, mut is_first) = (0_u64, true);
        while self.parser.eat_operand_comma() {
            self.parser.eat("inrange");
            let (token, index) = (self.parser.next, self.typed_in(Class::Int)?);
            let mut words: Parts = (0..index.ty.lanes())
                .map(|lane| self.word_of(Op::SExt, &index.int(lane)))
                .collect();
            let is_uniform = words.iter().all(|&word| word == words[0]);
            let known = self.code.as_constant(words[0]).filter(|_| is_uniform);
            let mut step = self.parser.index_into(token, ty, is_first, known)?;
            (ty, is_first) = (step.ty, false);
            offset = offset.wrapping_add(step.distance(known.unwrap_or(0)));
            if let [word] = &mut words[..]
                && let Some((variable, factor, constant)) = self.split_index(*word)
            {
                offset = offset.wrapping_add(step.stride.wrapping_mul(constant));
                (*word, step.stride) = (variable, step.stride.wrapping_mul(factor));
            }
            let shape = match index.ty {
                Ty::Vector(_) => self.parser.with_lane(token, index.ty, Ty::Ptr)?,
                _ => base.ty,
            };
            base = self.by_lanes(shape, |code, lane| {
                let (pointer, word) = (base.lane(lane)[0], words[lane % words.len()]);
                let scaled = match step.stride {
                    _ if known.is_some() => return one(pointer),
                    1 => word,
                    stride => code.with_constant(Op::Mul, word, stride),
                };
                one(code.builder.binary(Op::PtrAdd, pointer, scaled))
            });
        }
        Ok(self.by_lanes(base.ty, |code, lane| one(code.builder.offset(base.parts[lane], offset))))
    }

    /// Splits the index of `a[2 * i + 1]`, where `i` is an `int`, into the widened `i`, a factor and
    /// a constant. That is right because the arithmetic does not overflow, and lets neighbouring
    /// elements share an address. It must come right before its extension: the sum in `a[++i]` is
    /// needed anyway.
    fn split_index(&mut self, index: Value) -> Option<(Value, u64, u64)> {
        let Builder { function, block, .. } = &self.code.builder;
        let mut latest = function.blocks[*block].iter().rev().copied();
        let widened = latest.next().filter(|&it| it == index && function[it].op == Op::SExt)?;
        let narrow = function[widened].args[0];
        let (mut variable, mut factor, mut constant) = (narrow, 1_i64, 0_i64);
        while latest.next() == Some(variable) && function.hints(variable).no_signed_wrap {
            let (inst, known) = (&function[variable], |it: Value| function.as_constant(it));
            let (rest, bits) = match (inst.op, known(inst.args[0]), known(inst.args[1])) {
                (Op::Add | Op::Sub | Op::Mul, _, Some(bits)) => (inst.args[0], bits),
                (Op::Add | Op::Mul, Some(bits), _) => (inst.args[1], bits),
                _ => break,
            };
            let product = factor.wrapping_mul(inst.ty.signed(bits));
            match inst.op {
                Op::Add => constant = constant.wrapping_add(product),
                Op::Sub => constant = constant.wrapping_sub(product),
                _ => factor = product,
            }
            variable = rest;
        }
        let variable =
            (variable != narrow).then(|| self.code.emit(Op::SExt, Type::I64, &[variable]))?;
        Some((variable, factor as u64, constant as u64))
    }

    /// `va_arg`, which takes from the saved registers until they run out, and then from the stack.
    pub(super) fn next_argument(&mut self) -> Parsed<Typed<'a>> {
        let list = self.pointer()?;
        self.parser.expect(",")?;
        let (first, ty) = (self.parser.next, self.parser.value_type()?);
        // The field that counts the registers used, its limit, and the room for each register.
        let (field, limit, step) = match ty {
            Ty::Int(..=64) | Ty::Ptr => (0, 48, 8),
            Ty::Float(Type::F32 | Type::F64) => (4, 176, 16),
            _ => return self.parser.refuse_rarity(first, &format!("`va_arg` of `{ty}`")),
        };
        let code = &mut self.code;
        let fields: [Value; 3] = [field, 8, 16].map(|offset| code.builder.offset(list, offset));
        let used = code.emit(Op::Load, Type::I32, &[fields[0]]);
        let [stack, saved] = [1, 2].map(|at| code.emit(Op::Load, Type::Ptr, &[fields[at]]));
        let is_saved = code.with_constant(Op::ULt, used, limit);
        let wide = code.emit(Op::ZExt, Type::I64, &[used]);
        // The two fields afterwards, and the address of the argument.
        let if_saved =
            [code.with_constant(Op::Add, used, step), stack, code.binary(Op::PtrAdd, saved, wide)];
        let otherwise = [used, code.builder.offset(stack, 8), stack];
        let chosen = code.select_parts(is_saved, &if_saved, &otherwise);
        code.builder.store(fields[0], chosen[0]);
        code.builder.store(fields[1], chosen[1]);
        Ok(Typed { ty, parts: code.load(Op::Load, ty, chosen[2]) })
    }
}
