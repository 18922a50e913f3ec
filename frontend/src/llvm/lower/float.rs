//! Arithmetic and comparison of `float`, `double` and `x86_fp80`.

use mplc_ir::runtime::Intrinsic;
use mplc_ir::{Op, Type, Value};

use super::{Int, Lowering};
use crate::llvm::syntax::Ty;

/// The outcomes of a comparison. A predicate is the set of those for which it holds.
pub const EQUAL: u8 = 1;
pub const GREATER: u8 = 2;
pub const LESS: u8 = 4;
pub const UNORDERED: u8 = 8;

impl Lowering<'_> {
    pub fn float_binary(&mut self, op: Op, a: Value, b: Value) -> Value {
        let intrinsic = match op {
            _ if self.ty(a) != Type::F80 => return self.binary(op, a, b),
            Op::FAdd => Intrinsic::F80Add,
            Op::FSub => Intrinsic::F80Sub,
            Op::FMul => Intrinsic::F80Mul,
            _ => Intrinsic::F80Div,
        };
        self.call_intrinsic(intrinsic, &[a, b])[0]
    }

    /// `op` is `fneg`, `fabs` or `fsqrt`.
    pub fn float_unary(&mut self, op: Op, a: Value) -> Value {
        const SIGN: u64 = 1 << 15;
        let (change, bits) = match op {
            _ if self.ty(a) != Type::F80 => return self.unary(op, a),
            Op::FNeg => (Op::Xor, SIGN),
            Op::FAbs => (Op::And, !SIGN),
            _ => return self.call_math("sqrt", &[a], Type::F80),
        };
        let [significand, top] = self.unpack(a);
        let top = self.with_constant(change, top, bits);
        self.emit(Op::Pack, Type::F80, &[significand, top])
    }

    /// Calls the function of the C library for the type of the first argument.
    pub fn call_math(&mut self, stem: &str, args: &[Value], result: Type) -> Value {
        let suffix = match self.ty(args[0]) {
            Type::F32 => "f",
            Type::F64 => "",
            _ => "l",
        };
        self.call_library(&format!("{stem}{suffix}"), args, &[result])[0]
    }

    pub fn float_compare(&mut self, outcomes: u8, a: Value, b: Value) -> Value {
        if self.ty(a) == Type::F80 {
            let outcome = self.call_intrinsic(Intrinsic::F80Compare, &[a, b])[0];
            let wanted = self.with_constant(Op::And, outcome, outcomes.into());
            return self.with_constant(Op::Ne, wanted, 0);
        }
        let holds = |outcome: u8| outcomes & outcome != 0;
        match (holds(UNORDERED), holds(LESS), holds(GREATER), holds(EQUAL)) {
            (true, true, true, false) => self.binary(Op::FNe, a, b),
            (true, ..) => {
                let opposite = self.float_compare(!outcomes & (LESS | GREATER | EQUAL), a, b);
                self.unary(Op::Not, opposite)
            }
            (_, false, false, false) => self.constant(Type::I1, 0),
            (_, false, false, true) => self.binary(Op::FEq, a, b),
            (_, true, false, equal) => self.binary(if equal { Op::FLe } else { Op::FLt }, a, b),
            (_, false, true, equal) => self.binary(if equal { Op::FLe } else { Op::FLt }, b, a),
            (_, true, true, _) => {
                let [below, above] =
                    [LESS, outcomes & !LESS].map(|it| self.float_compare(it, a, b));
                self.binary(Op::Or, below, above)
            }
        }
    }

    /// The constant of a float type with a value that an `f64` holds exactly.
    pub(super) fn float_constant(&mut self, ty: Type, real: f64) -> Value {
        let double = self.constant(Type::F64, real.to_bits());
        self.float_to_float(double, ty)
    }

    fn bits_of_float(&mut self, real: Value) -> Int {
        let ty = Ty::Float(self.ty(real));
        Int { bits: ty.bits(), words: self.bitcast(ty, &[real], Ty::Int(ty.bits())) }
    }

    fn has_sign(&mut self, real: Value) -> Value {
        let bits = self.bits_of_float(real);
        self.compare_with_constant(Op::SLt, &bits, 0)
    }

    pub fn copy_sign(&mut self, magnitude: Value, sign: Value) -> Value {
        let is_negative = self.has_sign(sign);
        let positive = self.float_unary(Op::FAbs, magnitude);
        let negative = self.float_unary(Op::FNeg, positive);
        self.select(is_negative, negative, positive)
    }

    /// IEEE's `minimum` or `maximum`: a NaN wins, and -0 is less than +0.
    pub fn float_extreme(&mut self, wants_max: bool, a: Value, b: Value) -> Value {
        let outcomes = [LESS, EQUAL, UNORDERED];
        let [is_less, is_tied, is_unordered] = outcomes.map(|it| self.float_compare(it, a, b));
        let is_negative = self.has_sign(a);
        let comes_first = self.select(is_tied, is_negative, is_less);
        let (if_first, otherwise) = if wants_max { (b, a) } else { (a, b) };
        let extreme = self.select(comes_first, if_first, otherwise);
        let nan = self.float_binary(Op::FAdd, a, b);
        self.select(is_unordered, nan, extreme)
    }

    /// Whether `real` is in one of `classes`, which is the mask of `llvm.is.fpclass`.
    pub fn is_in_class(&mut self, real: Value, classes: u64) -> Value {
        const NANS: u64 = 0b11;
        if classes == NANS {
            return self.float_compare(UNORDERED, real, real);
        }
        // The bits below the exponent, of which x87 spends the highest on the leading one.
        let (fraction, leading) = match self.ty(real) {
            Type::F32 => (23, 0),
            Type::F64 => (52, 0),
            _ => (63, 1),
        };
        let positive = self.float_unary(Op::FAbs, real);
        let [magnitude, infinity] = [positive, self.float_constant(self.ty(real), f64::INFINITY)]
            .map(|it| self.bits_of_float(it));
        let one = self.int_constant(magnitude.bits, 1);
        let [quiet_bit, least_normal] = [fraction - 1, fraction + leading]
            .map(|place| self.int_with_constant(Op::Shl, &one, place));
        let least_quiet = self.int_binary(Op::Or, &infinity, &quiet_bit);
        let least_nan = self.int_binary(Op::Or, &infinity, &one);
        // From zero upward: where each class starts, and its bit if positive and if negative.
        let ranges = [(one, 7, 4), (least_normal, 8, 3), (infinity, 9, 2), (least_nan, 0, 0)];
        let is_negative = self.has_sign(real);
        let wanted = |this: &mut Self, if_positive: u32, if_negative: u32| {
            let [yes, no] =
                [if_negative, if_positive].map(|it| this.constant(Type::I1, classes >> it));
            if yes == no { yes } else { this.select(is_negative, yes, no) }
        };
        let mut result = wanted(self, 6, 5);
        for (start, if_positive, if_negative) in ranges.into_iter().chain([(least_quiet, 1, 1)]) {
            let reaches = self.int_compare(Op::ULe, &start, &magnitude);
            let answer = wanted(self, if_positive, if_negative);
            if answer != result {
                result = self.select(reaches, answer, result);
            }
        }
        result
    }
}
