//! Arithmetic, comparison and resizing of integers of any width.

use mplc_ir::{Op, Type, Value};

use super::{Lowering, Parts, one};
use crate::llvm::syntax::Ty;

/// An integer, whose bits above `bits` are zero.
#[derive(Clone)]
pub struct Int {
    pub bits: u32,
    pub words: Parts,
}

impl Int {
    pub fn new(bits: u32, words: &[Value]) -> Self {
        Self { bits, words: Parts::from_slice(words) }
    }

    /// How many bits of the last word count.
    pub(super) fn top_bits(&self) -> u32 {
        (self.bits - 1) % 64 + 1
    }
}

/// A comparison of the IR, and whether its operands change places.
#[derive(Clone, Copy)]
pub struct Predicate(pub Op, pub bool);

impl Predicate {
    pub fn from_name(name: &str) -> Option<Self> {
        Some(match name {
            "sgt" => Self(Op::SLt, true),
            "sge" => Self(Op::SLe, true),
            "ugt" => Self(Op::ULt, true),
            "uge" => Self(Op::ULe, true),
            "eq" | "ne" | "slt" | "sle" | "ult" | "ule" => Self(Op::from_name(name)?, false),
            _ => return None,
        })
    }
}

impl Lowering<'_> {
    /// The constant of `bits` bits with the value `number`.
    pub fn int_constant(&mut self, bits: u32, number: i64) -> Int {
        let ty = Ty::Int(bits);
        let word = |index| if index == 0 { number } else { number >> 63 } as u64;
        let words =
            (0..ty.part_count()).map(|it| self.constant(ty.part_type(), word(it))).collect();
        self.cut(bits, words)
    }

    /// The integer in the low `bits` of `words`.
    pub(super) fn cut(&mut self, bits: u32, words: Parts) -> Int {
        let mut int = Int { bits, words };
        let (top, used) = (int.words.len() - 1, int.top_bits());
        if used < self.ty(int.words[top]).bits() {
            int.words[top] = self.with_constant(Op::And, int.words[top], (1 << used) - 1);
        }
        int
    }

    /// The words of `int`, with copies of its sign above it.
    pub(super) fn signed_words(&mut self, int: &Int) -> Parts {
        let (mut words, top) = (int.words.clone(), int.words.len() - 1);
        let unused = self.ty(words[top]).bits() - int.top_bits();
        if unused > 0 {
            let raised = self.with_constant(Op::Shl, words[top], unused.into());
            words[top] = self.with_constant(Op::AShr, raised, unused.into());
        }
        words
    }

    /// One word as another type: cut down, or widened by `extension`.
    pub fn resize_word(&mut self, extension: Op, word: Value, to: Type) -> Value {
        match self.ty(word) {
            from if from == to => word,
            from if from.bits() > to.bits() => self.emit(Op::Trunc, to, &[word]),
            _ => self.emit(extension, to, &[word]),
        }
    }

    /// The integer cut down to `bits`, or widened by `extension`, which is `zext` or `sext`.
    pub fn resize(&mut self, extension: Op, int: &Int, bits: u32) -> Int {
        if bits == int.bits {
            return int.clone();
        }
        let (ty, copies_sign) = (Ty::Int(bits), extension == Op::SExt && bits > int.bits);
        let mut words = if copies_sign { self.signed_words(int) } else { int.words.clone() };
        words[0] = self.resize_word(extension, words[0], ty.part_type());
        if words.len() < ty.part_count() {
            let fill = match copies_sign {
                true => self.with_constant(Op::AShr, words[words.len() - 1], 63),
                false => self.constant(Type::I64, 0),
            };
            words.resize(ty.part_count(), fill);
        }
        words.truncate(ty.part_count());
        if copies_sign || bits < int.bits { self.cut(bits, words) } else { Int { bits, words } }
    }

    /// Any binary operation of LLVM. A division has at most 128 bits.
    pub fn int_binary(&mut self, op: Op, a: &Int, b: &Int) -> Int {
        if matches!(a.bits, 8 | 16 | 32 | 64) {
            return Int::new(a.bits, &[self.binary(op, a.words[0], b.words[0])]);
        }
        let is_signed = matches!(op, Op::SDiv | Op::SRem | Op::AShr);
        if matches!(op, Op::And | Op::Or | Op::Xor) {
            let words = a.words.iter().zip(&b.words).map(|(&a, &b)| self.binary(op, a, b));
            return Int { bits: a.bits, words: words.collect() };
        }
        if a.bits == 1 {
            let [a, b] = [a, b].map(|it| self.resize(extension(is_signed), it, 8));
            let result = self.int_binary(op, &a, &b);
            return self.resize(Op::ZExt, &result, 1);
        }
        let left = if is_signed { self.signed_words(a) } else { a.words.clone() };
        let right =
            if is_signed && op != Op::AShr { self.signed_words(b) } else { b.words.clone() };
        let words = match (&left[..], &right[..]) {
            (&[left], &[right]) => one(self.binary(op, left, right)),
            _ => self.wide_binary(op, &left, &right),
        };
        self.cut(a.bits, words)
    }

    /// The quotient of a division that leaves no remainder, as in the difference of two pointers,
    /// if the divisor is a positive constant. A shift removes the divisor's factors of two. What is
    /// left of it is odd, and so has an inverse modulo 2^64 to multiply by.
    pub fn exact_quotient(&mut self, op: Op, dividend: Value, divisor: Value) -> Option<Value> {
        let divisor = self.as_constant(divisor).filter(|&it| self.ty(divisor).signed(it) > 0)?;
        let twos = divisor.trailing_zeros();
        let odd = divisor >> twos;
        // An odd number is its own inverse in three bits, and each step of Newton's doubles them.
        let inverse =
            (0..5).fold(odd, |x, _| x.wrapping_mul(2_u64.wrapping_sub(odd.wrapping_mul(x))));
        let shift = if op == Op::SDiv { Op::AShr } else { Op::LShr };
        let shifted = self.with_constant(shift, dividend, twos.into());
        Some(if odd == 1 { shifted } else { self.with_constant(Op::Mul, shifted, inverse) })
    }

    pub fn int_with_constant(&mut self, op: Op, a: &Int, number: i64) -> Int {
        let b = self.int_constant(a.bits, number);
        self.int_binary(op, a, &b)
    }

    /// Also compares pointers, as integers of 64 bits.
    pub fn int_compare(&mut self, op: Op, a: &Int, b: &Int) -> Value {
        if matches!(a.bits, 8 | 16 | 32 | 64) {
            return self.binary(op, a.words[0], b.words[0]);
        }
        let is_signed = matches!(op, Op::SLt | Op::SLe);
        if a.bits == 1 {
            let [a, b] = [a, b].map(|it| self.resize(extension(is_signed), it, 8));
            return self.int_compare(op, &a, &b);
        }
        let [a, b] =
            [a, b].map(|it| if is_signed { self.signed_words(it) } else { it.words.clone() });
        match (&a[..], &b[..]) {
            (&[a], &[b]) => self.binary(op, a, b),
            _ => self.wide_compare(op, &a, &b),
        }
    }

    pub fn compare_with_constant(&mut self, op: Op, a: &Int, number: i64) -> Value {
        let b = self.int_constant(a.bits, number);
        self.int_compare(op, a, &b)
    }

    pub fn int_select(&mut self, condition: Value, a: &Int, b: &Int) -> Int {
        Int { bits: a.bits, words: self.select_parts(condition, &a.words, &b.words) }
    }

    /// The operand that comes first, or last, in the order of the comparison `less`.
    pub fn min_or_max(&mut self, less: Op, wants_max: bool, a: &Int, b: &Int) -> Int {
        let is_less = self.int_compare(less, a, b);
        if wants_max { self.int_select(is_less, b, a) } else { self.int_select(is_less, a, b) }
    }

    pub fn absolute(&mut self, int: &Int) -> Int {
        let zero = self.int_constant(int.bits, 0);
        let is_negative = self.int_compare(Op::SLt, int, &zero);
        let negated = self.int_binary(Op::Sub, &zero, int);
        self.int_select(is_negative, &negated, int)
    }

    /// -1, 0 or 1, as an integer of `bits` bits.
    pub fn three_way_compare(&mut self, less: Op, a: &Int, b: &Int, bits: u32) -> Int {
        let [above, below] = [(b, a), (a, b)].map(|(low, high)| {
            let holds = self.int_compare(less, low, high);
            self.resize(Op::ZExt, &Int::new(1, &[holds]), bits)
        });
        self.int_binary(Op::Sub, &above, &below)
    }
}

pub(super) fn extension(is_signed: bool) -> Op {
    if is_signed { Op::SExt } else { Op::ZExt }
}
