//! Addresses and expressions.

use super::{INTEGERS, Term, Writer};
use crate::ir::script::Scribe;

impl Writer {
    /// The address of an item, often of one that has been used before or of its neighbour.
    pub(super) fn place(&mut self, is_written: bool) -> String {
        let depth = self.depth;
        let known = self.places.iter().filter(|(_, terms)| terms.iter().all(|term| term.0 < depth));
        let known: Vec<_> = known.cloned().collect();
        let (array, terms) = match self.script.random.choice(known) {
            Some(known) if self.one_in(3) => known,
            _ if self.is_tame => {
                (if is_written { "a" } else { self.pick(&["b", "c"]) }, self.terms(is_written))
            }
            _ => (self.pick(&["a", "b", "c"]), self.terms(is_written)),
        };
        self.places.push((array, terms.clone()));
        self.address(array, terms, is_written)
    }

    pub(super) fn address(&mut self, array: &str, terms: Vec<Term>, is_written: bool) -> String {
        let ty = self.counter;
        let offsets = if self.is_tame {
            &[0, 0, 1, -1][..if array == "a" && (is_written || self.deepest > 1) { 1 } else { 4 }]
        } else {
            &[0, 0, 1, -1, 3, 4, -8]
        };
        let mut index = self.pick(offsets).to_string();
        for (depth, factor) in terms {
            let counter = self.counter(depth);
            let term = self.value(format!("mul {ty} {counter}, {factor}"));
            index = self.value(format!("add {ty} {index}, {term}"));
        }
        if self.goes_wild() {
            let narrowed = self.pick(&["and", "trunc"]);
            index = match narrowed {
                "and" => self.value(format!("and {ty} {index}, 15")),
                _ => {
                    let byte = self.convert(index, ty, "i8");
                    self.convert(byte, "i8", ty)
                }
            };
        }
        let wide = if ty == "i64" { index } else { self.value(format!("sext i32 {index} to i64")) };
        let offset = self.value(format!("mul i64 {wide}, {}", self.size()));
        self.value(format!("ptradd {array}, {offset}"))
    }

    /// At most one counter picks the row. Tame code writes a different item on each trip of the loop
    /// that runs along rows.
    fn terms(&mut self, is_written: bool) -> Vec<Term> {
        let mut depths: Vec<usize> = (0..self.depth).collect();
        if self.walks_columns && self.depth == self.deepest && self.depth > 1 {
            depths.swap(self.depth - 2, self.depth - 1);
        }
        if self.one_in(if self.is_tame && is_written { 20 } else { 4 }) {
            self.script.random.shuffle(&mut depths);
        }
        let step = if self.goes_wild() { self.pick(&["-1", "2"]) } else { "1" };
        let mut terms = vec![(depths.pop().unwrap(), step)];
        if is_written && self.one_in(2) {
            depths.truncate(self.deepest.saturating_sub(2));
        }
        terms.extend(depths.pop().filter(|_| !self.one_in(5)).map(|depth| (depth, self.pitch)));
        terms.extend(depths.pop().filter(|_| self.goes_wild()).map(|depth| (depth, "1")));
        terms
    }

    pub(super) fn comparison(&mut self, a: &str, b: &str) -> String {
        let ops = if self.is_float() {
            &["flt", "fle", "fne"][..]
        } else {
            &["slt", "sle", "ult", "ule", "eq"]
        };
        let op = self.pick(ops);
        self.value(format!("{op} {} {a}, {b}", self.item))
    }

    pub(super) fn combine(&mut self, a: String, b: String) -> String {
        let item = self.item;
        if self.one_in(6) {
            let (test, [yes, no]) = (self.comparison(&a, &b), self.pick(&[[&a, &b], [&b, &a]]));
            return self.value(format!("select {item} {test}, {yes}, {no}"));
        }
        let op = match self.is_float() {
            true => self.pick(&["fadd", "fadd", "fadd", "fsub", "fmul", "fdiv"]),
            false => self.pick(&["add", "add", "add", "sub", "mul", "xor", "and", "or", "rotl"]),
        };
        self.value(format!("{op} {item} {a}, {b}"))
    }

    pub(super) fn expression(&mut self, size: usize) -> String {
        let item = self.item;
        match self.script.random.u8(..if size == 0 { 8 } else { 16 }) {
            0 => self.pick(&["0", "1", "3", "-7"]).into(),
            1 => {
                let depth = self.script.random.usize(..self.depth);
                let counter = self.counter(depth);
                self.convert(counter, self.counter, item)
            }
            2 if self.goes_wild() => {
                let slot = self.pick(&["s0", "s1"]);
                self.value(format!("load {item} {slot}"))
            }
            2..8 => {
                let place = self.place(false);
                self.value(format!("load {item} {place}"))
            }
            8 => {
                let other = if self.is_float() {
                    self.pick(&["f32", "f64", "i32"])
                } else {
                    self.pick(&INTEGERS)
                };
                let value = self.expression(size - 1);
                let converted = self.convert(value, item, other);
                self.convert(converted, other, item)
            }
            9 => {
                let [a, b] = [(); 2].map(|()| self.expression(0));
                let (test, integer) =
                    (self.comparison(&a, &b), if self.is_float() { "i32" } else { item });
                let number = self.convert(test, "i1", integer);
                self.convert(number, integer, item)
            }
            _ => {
                let [a, b] = [(); 2].map(|()| self.expression(size - 1));
                self.combine(a, b)
            }
        }
    }
}
