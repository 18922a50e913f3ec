//! Conversions between integers and floats.
//!
//! The machine converts signed integers of 32 and 64 bits. Narrower ones are widened, unsigned
//! ones of 64 bits are corrected, and those of up to 128 go to the compiler's run-time library.

use mplc_ir::runtime::Intrinsic;
use mplc_ir::{Op, Type, Value};

use super::float::{EQUAL, GREATER, LESS, UNORDERED};
use super::integer::extension;
use super::{Int, Lowering};

/// The width of the narrowest signed integer of the machine that holds every such integer.
fn signed_width(bits: u32, is_signed: bool, float: Type) -> u32 {
    match bits + u32::from(!is_signed) {
        ..=32 if float != Type::F80 => 32,
        ..=64 => 64,
        _ => 128,
    }
}

/// How the run-time library spells a float type.
pub fn mode_name(float: Type) -> &'static str {
    match float {
        Type::F32 => "sf",
        Type::F64 => "df",
        _ => "xf",
    }
}

impl Lowering<'_> {
    pub fn float_to_float(&mut self, real: Value, to: Type) -> Value {
        match (self.ty(real), to) {
            (from, _) if from == to => real,
            (Type::F80, _) => self.call_intrinsic(Intrinsic::F80To(to), &[real])[0],
            (_, Type::F80) => {
                let double = self.float_to_float(real, Type::F64);
                self.call_intrinsic(Intrinsic::F80From(Type::F64), &[double])[0]
            }
            _ => self.emit(Op::FloatToFloat, to, &[real]),
        }
    }

    pub fn int_to_float(&mut self, int: &Int, is_signed: bool, to: Type) -> Value {
        if int.bits == 64 && !is_signed {
            return self.unsigned_word_to_float(int.words[0], to);
        }
        let wide = self.resize(extension(is_signed), int, signed_width(int.bits, is_signed, to));
        if let [word] = wide.words[..] {
            return self.word_to_float(word, to);
        }
        let name = format!("__float{}ti{}", if is_signed { "" } else { "un" }, mode_name(to));
        self.call_library(&name, &wide.words, &[to])[0]
    }

    fn word_to_float(&mut self, word: Value, to: Type) -> Value {
        match to {
            Type::F80 => self.call_intrinsic(Intrinsic::F80From(Type::I64), &[word])[0],
            _ => self.emit(Op::IntToFloat, to, &[word]),
        }
    }

    fn unsigned_word_to_float(&mut self, word: Value, to: Type) -> Value {
        if to == Type::F64 {
            // Each half converts exactly, so only their sum is rounded.
            let halves = [
                self.with_constant(Op::LShr, word, 32),
                self.with_constant(Op::And, word, 0xffff_ffff),
            ];
            let [high, low] = halves.map(|half| self.word_to_float(half, to));
            let weight = self.float_constant(to, 2_f64.powi(32));
            let high = self.float_binary(Op::FMul, high, weight);
            return self.float_binary(Op::FAdd, high, low);
        }
        let is_large = self.with_constant(Op::SLt, word, 0);
        let if_small = self.word_to_float(word, to);
        let (a, b) = if to == Type::F80 {
            (if_small, self.float_constant(to, 2_f64.powi(64)))
        } else {
            // The half keeps the lowest bit, so that it rounds as the whole would.
            let [half, odd] = [Op::LShr, Op::And].map(|op| self.with_constant(op, word, 1));
            let half = self.binary(Op::Or, half, odd);
            let half = self.word_to_float(half, to);
            (half, half)
        };
        let if_large = self.float_binary(Op::FAdd, a, b);
        self.select(is_large, if_large, if_small)
    }

    pub fn float_to_int(&mut self, real: Value, is_signed: bool, bits: u32) -> Int {
        let from = self.ty(real);
        let width = signed_width(bits, is_signed, from);
        let wide = if bits == 64 && !is_signed {
            // From 2^63 on the plain conversion gives the top bit alone, and the excess is added.
            let limit = self.float_constant(from, 2_f64.powi(63));
            let excess = self.float_binary(Op::FSub, real, limit);
            let [plain, excess] = [real, excess].map(|it| self.float_to_word(it, Type::I64));
            let is_large = self.with_constant(Op::AShr, plain, 63);
            let excess = self.binary(Op::And, excess, is_large);
            Int::new(64, &[self.binary(Op::Or, plain, excess)])
        } else if width == 128 {
            let name = format!("__fix{}{}ti", if is_signed { "" } else { "uns" }, mode_name(from));
            Int { bits: width, words: self.call_library(&name, &[real], &[Type::I64; 2]) }
        } else {
            let to = if width == 32 { Type::I32 } else { Type::I64 };
            Int::new(width, &[self.float_to_word(real, to)])
        };
        self.resize(Op::ZExt, &wide, bits)
    }

    fn float_to_word(&mut self, real: Value, to: Type) -> Value {
        match self.ty(real) {
            Type::F80 => self.call_intrinsic(Intrinsic::F80To(to), &[real])[0],
            _ => self.emit(Op::FloatToInt, to, &[real]),
        }
    }

    /// Gives the nearest integer for a number out of range, and zero for a NaN.
    pub fn float_to_int_saturating(&mut self, real: Value, is_signed: bool, bits: u32) -> Int {
        let end = 2_f64.powi((bits - u32::from(is_signed)) as i32);
        let ends = [if is_signed { -end } else { 0.0 }, end];
        let [start, end] = ends.map(|it| self.float_constant(self.ty(real), it));
        let ([least, greatest], zero) = (self.bounds(bits, is_signed), self.int_constant(bits, 0));
        let cases =
            [(LESS, start, least), (GREATER | EQUAL, end, greatest), (UNORDERED, real, zero)];
        let mut result = self.float_to_int(real, is_signed, bits);
        for (outcomes, bound, answer) in cases {
            let applies = self.float_compare(outcomes, real, bound);
            result = self.int_select(applies, &answer, &result);
        }
        result
    }
}
