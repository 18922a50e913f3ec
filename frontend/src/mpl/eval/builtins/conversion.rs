//! `cast`. The IR converts between floats and signed integers only, as x86-64 does, so the
//! conversions of a Nat64 are spelled out here in the way that C compilers spell them.

use std::cmp::Ordering;

use mplc_ir::{Op, Type, arithmetic};

use crate::mpl::eval::Evaluator;
use crate::mpl::eval::data::emit::Operand;
use crate::mpl::eval::state::stop::Eval;
use crate::mpl::number::{Class, Number};
use crate::mpl::schema::SchemaId;
use crate::mpl::value::Item;

impl Evaluator<'_> {
    pub(super) fn cast(&mut self) -> Eval {
        let schema = self.pop_schema()?;
        let Some(to) = self.schemas.number(schema) else {
            return self.error(format!("cannot cast to {}", self.schema_name(schema)));
        };
        let item = self.pop_scalar()?;
        let from = match self.schemas.number(item.schema) {
            Some(number) => number.class,
            None if item.schema == SchemaId::COND => Class::Nat,
            None => return self.expected("a number or a Cond to cast", item),
        };
        let operand = self.operand(item);
        let result = match (from, to.class) {
            (Class::Real, Class::Real) if operand.ty == to.ty => operand,
            (Class::Real, Class::Real) => self.operate(Op::FloatToFloat, to.ty, &[operand]),
            (Class::Real, _) => self.real_to_whole(operand, to),
            (_, Class::Real) => self.whole_to_real(operand, from == Class::Int, to.ty),
            _ => self.resize(operand, to.ty, from == Class::Int),
        };
        self.give(Item::new(schema, result.data))
    }

    pub(super) fn resize(&mut self, whole: Operand, to: Type, signed: bool) -> Operand {
        match whole.ty.bits().cmp(&to.bits()) {
            Ordering::Equal => whole,
            Ordering::Greater => self.operate(Op::Trunc, to, &[whole]),
            Ordering::Less => self.operate(if signed { Op::SExt } else { Op::ZExt }, to, &[whole]),
        }
    }

    fn whole_to_real(&mut self, whole: Operand, signed: bool, to: Type) -> Operand {
        let wide = self.resize(whole, signed_holder(whole.ty, signed), signed);
        let direct = self.operate(Op::IntToFloat, to, &[wide]);
        if signed || whole.ty != Type::I64 {
            return direct;
        }
        // Halve it, keeping the low bit so that it rounds the same way, and double the result.
        let one = Operand::known(Type::I64, 1);
        let half = self.operate(Op::LShr, Type::I64, &[whole, one]);
        let low_bit = self.operate(Op::And, Type::I64, &[whole, one]);
        let half = self.operate(Op::Or, Type::I64, &[half, low_bit]);
        let half = self.operate(Op::IntToFloat, to, &[half]);
        let doubled = self.operate(Op::FAdd, to, &[half, half]);
        let is_large = self.operate(Op::SLt, Type::I1, &[whole, Operand::known(Type::I64, 0)]);
        self.operate(Op::Select, to, &[is_large, doubled, direct])
    }

    fn real_to_whole(&mut self, real: Operand, to: &Number) -> Operand {
        let signed = to.class == Class::Int;
        let direct = self.operate(Op::FloatToInt, signed_holder(to.ty, signed), &[real]);
        if signed || to.ty != Type::I64 {
            return self.resize(direct, to.ty, signed);
        }
        // From 2^63 up, convert the excess and put the top bit back.
        let top_bit = Type::I64.sign_bit();
        let threshold = Operand::known(real.ty, arithmetic::from_real(real.ty, top_bit as f64));
        let excess = self.operate(Op::FSub, real.ty, &[real, threshold]);
        let excess = self.operate(Op::FloatToInt, Type::I64, &[excess]);
        let large = self.operate(Op::Xor, Type::I64, &[excess, Operand::known(Type::I64, top_bit)]);
        let is_large = self.operate(Op::FLe, Type::I1, &[threshold, real]);
        self.operate(Op::Select, Type::I64, &[is_large, large, direct])
    }
}

/// The narrowest convertible signed type that holds every value of a whole schema, if any does.
fn signed_holder(ty: Type, signed: bool) -> Type {
    if ty.bits() < 32 || ty == Type::I32 && signed { Type::I32 } else { Type::I64 }
}
