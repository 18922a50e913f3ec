//! Reads the same bits as other values: bitcasts, byte swaps and the like.
//!
//! All of it is one mechanism. A value is a stream of bits, lowest first, which is cut into fields
//! of at most 64. [`Lowering::regroup`] cuts a stream anew.

use mplc_ir::{Op, Type, Value};

use super::{Int, Lowering, Parts};
use crate::llvm::syntax::Ty;

/// An integer of at most 64 bits, and its width.
pub type Field = (Value, u32);

/// The widths of the fields that a scalar or a vector is made of.
pub(super) fn field_widths(ty: Ty) -> Vec<u32> {
    let bits = ty.lane().bits();
    let lane: Vec<u32> = (0..bits).step_by(64).map(|start| (bits - start).min(64)).collect();
    lane.repeat(ty.lanes())
}

impl Lowering<'_> {
    /// The bits of `fields`, as fields of these `widths`. Beyond their end the bits are zero.
    pub(super) fn regroup(&mut self, fields: &[Field], widths: &[u32]) -> Vec<Field> {
        let (mut rest, mut used) = (fields, 0);
        let mut group = |width: u32| {
            let ty = Ty::Int(width).part_type();
            let (mut result, mut filled) = (None, 0);
            while let Some(&(mut piece, length)) = rest.first().filter(|_| filled < width) {
                if used > 0 {
                    piece = self.with_constant(Op::LShr, piece, used.into());
                }
                piece = self.resize_word(Op::ZExt, piece, ty);
                if let Some(lower) = result {
                    piece = self.with_constant(Op::Shl, piece, filled.into());
                    piece = self.binary(Op::Or, lower, piece);
                }
                let taken = (length - used).min(width - filled);
                (result, filled, used) = (Some(piece), filled + taken, (used + taken) % length);
                rest = if used == 0 { &rest[1..] } else { rest };
            }
            let word = result.unwrap_or_else(|| self.constant(ty, 0));
            (if used > 0 { self.cut(width, super::one(word)).words[0] } else { word }, width)
        };
        widths.iter().map(|&width| group(width)).collect()
    }

    /// The bits of a scalar or a vector.
    pub(super) fn fields_of(&mut self, ty: Ty, parts: &[Value]) -> Vec<Field> {
        let mut words = Vec::new();
        for &part in parts {
            match self.ty(part) {
                Type::F80 => words.extend(self.unpack(part)),
                Type::Ptr => words.push(self.emit(Op::PtrToInt, Type::I64, &[part])),
                float if float.is_float() => {
                    words.push(self.emit(Op::Bitcast, float.lane_mask_type(), &[part]));
                }
                _ => words.push(part),
            }
        }
        let narrow = |(word, width): Field| {
            (self.resize_word(Op::ZExt, word, Ty::Int(width).part_type()), width)
        };
        words.into_iter().zip(field_widths(ty)).map(narrow).collect()
    }

    /// The scalar or vector with these bits.
    pub(super) fn value_of(&mut self, ty: Ty, fields: &[Field]) -> Parts {
        let part = ty.lane().part_type();
        let word_type = if part.is_int() { part } else { part.lane().lane_mask_type() };
        let fields = self.regroup(fields, &field_widths(ty));
        let words: Parts =
            fields.iter().map(|&(word, _)| self.resize_word(Op::ZExt, word, word_type)).collect();
        let (op, step) = match part {
            Type::F80 => (Op::Pack, 2),
            Type::Ptr => (Op::IntToPtr, 1),
            Type::F32 | Type::F64 => (Op::Bitcast, 1),
            _ => return words,
        };
        words.chunks(step).map(|words| self.emit(op, part, words)).collect()
    }

    /// Between scalars and vectors of the same width.
    pub fn bitcast(&mut self, from: Ty, parts: &[Value], to: Ty) -> Parts {
        if from.lanes() == to.lanes() && from.lane().part_type() == to.lane().part_type() {
            return Parts::from_slice(parts);
        }
        let fields = self.fields_of(from, parts);
        self.value_of(to, &fields)
    }

    /// Reverses the order of the groups of `unit` bits: 8 for a byte swap, 1 for a bit reversal.
    pub fn reverse(&mut self, int: &Int, unit: u32) -> Int {
        let ty = Ty::Int(int.bits);
        let fields = self.fields_of(ty, &int.words);
        let mut units = self.regroup(&fields, &vec![unit; (int.bits / unit) as usize]);
        units.reverse();
        Int { bits: int.bits, words: self.value_of(ty, &units) }
    }

    /// Shifts `high` and `low` as one integer, and gives the half that `op` shifts toward.
    pub fn funnel_shift(&mut self, op: Op, [high, low, count]: [&Int; 3]) -> Int {
        let bits = high.bits;
        if high.words == low.words && matches!(bits, 8 | 16 | 32 | 64) {
            let count = count.words[0];
            let leftward = if op == Op::Shl { count } else { self.unary(Op::Neg, count) };
            return Int::new(bits, &[self.binary(Op::Rotl, high.words[0], leftward)]);
        }
        let count = match bits.is_power_of_two() {
            true => self.int_with_constant(Op::And, count, i64::from(bits) - 1),
            false => self.int_with_constant(Op::URem, count, bits.into()),
        };
        let (kept, entering, back) =
            if op == Op::Shl { (high, low, Op::LShr) } else { (low, high, Op::Shl) };
        let last = self.int_constant(bits, i64::from(bits) - 1);
        let rest = self.int_binary(Op::Sub, &last, &count);
        let entering = self.int_with_constant(back, entering, 1);
        let entering = self.int_binary(back, &entering, &rest);
        let kept = self.int_binary(op, kept, &count);
        self.int_binary(Op::Or, &kept, &entering)
    }
}
