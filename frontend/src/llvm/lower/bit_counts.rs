//! Counts of leading zeros, trailing zeros and ones, in integers of any width.

use mplc_ir::{Op, Type, Value};

use super::{Int, Lowering};

impl Lowering<'_> {
    /// `op` is `clz`, `ctz` or `popcount`.
    pub fn count_bits(&mut self, op: Op, int: &Int) -> Int {
        if matches!(int.bits, 8 | 16 | 32 | 64) {
            return Int::new(int.bits, &[self.unary(op, int.words[0])]);
        }
        let padded = int.bits.next_multiple_of(64);
        let mut words = self.resize(Op::ZExt, int, padded).words;
        if op == Op::Ctz {
            if padded > int.bits {
                // A one just above the integer ends the count there.
                let top = words.len() - 1;
                words[top] = self.with_constant(Op::Or, words[top], 1 << int.top_bits());
            }
            words.reverse();
        }
        let mut total = self.count_in_words(op, &words);
        if op == Op::Clz {
            total = self.with_constant(Op::Sub, total, (padded - int.bits).into());
        }
        self.resize(Op::ZExt, &Int::new(64, &[total]), int.bits)
    }

    /// Zeros are counted from the last word, and go on into another only past a word of zeros.
    fn count_in_words(&mut self, op: Op, words: &[Value]) -> Value {
        let mut total = self.constant(Type::I64, 0);
        for &word in words {
            let own = self.unary(op, word);
            total = self.binary(Op::Add, total, own);
            if op != Op::Popcount {
                let goes_on = self.with_constant(Op::Eq, word, 0);
                total = self.select(goes_on, total, own);
            }
        }
        total
    }
}
