//! Nests as numeric code has them: `a = a + b * c`, with each array a row, a column or a matrix.
//!
//! These are what interchange, distribution, tiling and unroll-and-jam look for. The operations are
//! random, so that the order of two updates of one item shows in the result.

use super::{Term, Writer};
use crate::ir::script::Scribe;

/// The indices of `a`, `b` and `c`. The counters are `i`, `j` and `k` from the outside in, and a
/// capital picks the row.
const DOUBLE: [[&str; 3]; 9] = [
    ["i", "Ji", "j"],  // a vector times a matrix
    ["i", "Ji", "Ji"], // sums of columns
    ["Ji", "Ji", "i"], // a walk down columns
    ["Ji", "j", "i"],  // an outer product
    ["Ij", "Ji", "j"], // a transposition
    ["Ij", "Ji", "Ij"],
    ["j", "Ij", "i"], // sums of rows
    ["J", "Ij", "i"], // the same, into a column
    ["J", "j", "i"],
];
/// Products of matrices, with their loops in several orders.
const TRIPLE: [[&str; 3]; 4] =
    [["Ij", "Ik", "Kj"], ["Ik", "Ij", "Jk"], ["Jk", "Ji", "Ik"], ["Ji", "Jk", "Ki"]];

impl Writer {
    pub(super) fn textbook_pattern(&mut self) -> [Vec<Term>; 3] {
        let pattern = self.pick(if self.deepest == 2 { &DOUBLE } else { &TRIPLE });
        let term = |letter: char| {
            let depth = "ijk".find(letter.to_ascii_lowercase()).unwrap();
            (depth, if letter.is_uppercase() { self.pitch } else { "1" })
        };
        pattern.map(|index| index.chars().map(term).collect())
    }

    pub(super) fn textbook_body(&mut self, [a, b, c]: &[Vec<Term>; 3]) {
        if self.depth < self.deepest {
            // Work before or after the inner loop calls for distribution.
            let outer: Vec<Term> = a.iter().copied().filter(|term| term.0 < self.depth).collect();
            let has_own_item = outer.iter().any(|term| term.0 + 1 == self.depth);
            if has_own_item && self.one_in(2) {
                let start = self.expression(0);
                self.update(&outer, start);
            }
            self.counted_loop();
            if has_own_item && self.one_in(4) {
                self.update(&outer, "3".into());
            }
            return;
        }
        if self.one_in(8) {
            self.check();
        }
        let [b, c] = [("b", b), ("c", c)].map(|(array, terms)| {
            let place = self.address(array, terms.clone(), false);
            self.value(format!("load {} {place}", self.item))
        });
        let product = self.combine(b, c);
        self.update(a, product);
    }

    fn update(&mut self, index: &[Term], mut value: String) {
        let (item, place) = (self.item, self.address("a", index.to_vec(), true));
        if !self.one_in(5) {
            let old = self.value(format!("load {item} {place}"));
            value = match self.is_float() {
                false if self.one_in(2) => self.value(format!("sub {item} {value}, {old}")),
                _ => self.combine(old, value),
            };
        }
        self.line(format!("store {item} {place}, {value}"));
    }
}
