//! Arithmetic that detects overflow, or saturates.

use mplc_ir::{Op, Value};

use super::integer::extension;
use super::{Int, Lowering};

impl Lowering<'_> {
    /// The wrapped sum, difference or product, and whether the true one is another.
    pub fn with_overflow(&mut self, op: Op, is_signed: bool, a: &Int, b: &Int) -> (Int, Value) {
        let result = self.int_binary(op, a, b);
        let overflows = match (op, is_signed) {
            (Op::Add, false) => self.int_compare(Op::ULt, &result, a),
            (Op::Sub, false) => self.int_compare(Op::ULt, a, b),
            (Op::Add | Op::Sub, true) => {
                // A sum has overflowed if its sign is that of neither term. In a difference, `a` is
                // the sum of the other two.
                let (sum, term) = if op == Op::Add { (&result, a) } else { (a, &result) };
                let [first, second] = [term, b].map(|it| self.int_binary(Op::Xor, sum, it));
                let both = self.int_binary(Op::And, &first, &second);
                self.compare_with_constant(Op::SLt, &both, 0)
            }
            _ if a.bits == 64 => {
                let (op, expected) = match is_signed {
                    true => (Op::SMulHigh, self.int_with_constant(Op::AShr, &result, 63)),
                    false => (Op::UMulHigh, self.int_constant(64, 0)),
                };
                let high = self.binary(op, a.words[0], b.words[0]);
                self.binary(Op::Ne, high, expected.words[0])
            }
            _ => {
                let [a, b, wrapped] =
                    [a, b, &result].map(|it| self.resize(extension(is_signed), it, 2 * a.bits));
                let exact = self.int_binary(op, &a, &b);
                self.int_compare(Op::Ne, &exact, &wrapped)
            }
        };
        (result, overflows)
    }

    /// The sum or difference, or the nearest integer to it that fits.
    pub fn saturating(&mut self, op: Op, is_signed: bool, a: &Int, b: &Int) -> Int {
        let (result, overflows) = self.with_overflow(op, is_signed, a, b);
        let [least, greatest] = self.bounds(a.bits, is_signed);
        let bound = if is_signed {
            let is_negative = self.compare_with_constant(Op::SLt, a, 0);
            self.int_select(is_negative, &least, &greatest)
        } else if op == Op::Add {
            greatest
        } else {
            least
        };
        self.int_select(overflows, &bound, &result)
    }

    /// The least and the greatest integer of this width.
    pub(super) fn bounds(&mut self, bits: u32, is_signed: bool) -> [Int; 2] {
        let sign = self.int_constant(bits, is_signed.into());
        let least = self.int_with_constant(Op::Shl, &sign, i64::from(bits) - 1);
        let greatest = self.int_with_constant(Op::Xor, &least, -1);
        [least, greatest]
    }
}
