//! Loops, assignments, branches and bounds checks.

use super::Writer;
use crate::ir::script::Scribe;

impl Writer {
    pub(super) fn counter(&mut self, depth: usize) -> String {
        self.value(format!("load {} k{depth}", self.counter))
    }

    /// A loop whose counter stays within `0..=SIDE`.
    pub(super) fn counted_loop(&mut self) {
        let (ty, slot) = (self.counter, format!("k{}", self.depth));
        let [header, body, exit] = [(); 3].map(|()| self.name());
        let (mut low, is_short) =
            (self.pick(&["0", "0", "1"]).to_string(), self.depth == 0 && self.deepest > 1);
        let mut high = self
            .pick(if is_short {
                &["n", "n", "n", "n", "9", "16"]
            } else {
                &["m", "m", "37", "32", "size"]
            })
            .to_string();
        // The passes that reorder a nest want a rectangle whose sides may be long.
        let is_plain = self.pattern.is_some() && !self.one_in(8);
        if is_plain {
            high = (if is_short { "n" } else { "m" }).into();
        } else if self.depth > 0 && self.one_in(6) {
            let outer = self.script.random.usize(..self.depth);
            *(if self.one_in(2) { &mut low } else { &mut high }) = self.counter(outer);
        }
        let limit = |writer: &mut Self| {
            if high == "size" { writer.value(format!("load {ty} size")) } else { high.clone() }
        };
        let falls = self.one_in(if is_plain { 12 } else { 6 });
        let first = if falls { limit(self) } else { low.clone() };
        self.line(format!("store {ty} {slot}, {first}\njump {header}\n{header}:"));
        let (counter, high) = (self.counter(self.depth), limit(self));
        let op = if low == "0" { self.pick(&["slt", "slt", "ne", "ult"]) } else { "slt" };
        let op = if op == "slt" && self.one_in(4) { "sle" } else { op };
        let (left, right, step) = if falls { (&low, &counter, -1) } else { (&counter, &high, 1) };
        let goes_on = self.value(format!("{op} {ty} {left}, {right}"));
        self.line(format!("branch {goes_on}, {body}, {exit}\n{body}:"));
        self.depth += 1;
        self.body();
        self.depth -= 1;
        let next = self.value(format!("add {ty} {counter}, {step}"));
        self.line(format!("store {ty} {slot}, {next}\njump {header}\n{exit}:"));
    }

    fn body(&mut self) {
        if let Some(pattern) = self.pattern.clone() {
            return self.textbook_body(&pattern);
        }
        if self.deepest == 1 && self.one_in(2) {
            return self.scan();
        }
        if self.depth == self.deepest {
            return (0..self.pick(&[1, 1, 1, 2, 3])).for_each(|_| self.statement(true));
        }
        let resets = self.one_in(4);
        if resets {
            self.line(format!("store {} s0, 0", self.item));
        }
        if self.one_in(3) {
            self.statement(false);
        }
        (0..self.pick(&[1, 1, 1, 1, 1, 2])).for_each(|_| self.counted_loop());
        if resets {
            let (sum, place) = (self.value(format!("load {} s0", self.item)), self.place(true));
            self.line(format!("store {} {place}, {sum}", self.item));
        } else if self.one_in(4) {
            self.statement(false);
        } else if self.one_in(6) {
            let (counter, place) = (self.counter(self.depth), self.place(true));
            let item = self.convert(counter, self.counter, self.item);
            self.line(format!("store {} {place}, {item}", self.item));
        }
    }

    fn statement(&mut self, may_branch: bool) {
        let item = self.item;
        match self.script.random.u8(..17) {
            0 | 1 if may_branch => self.choice(),
            2 | 16 => self.check(),
            choice => {
                let place = if choice < 7 && (self.deepest == 1 || self.one_in(3)) {
                    self.pick(&["s0", "s0", "s1"]).into()
                } else {
                    self.place(true)
                };
                let mut value = self.expression(2);
                if !self.one_in(4) {
                    let old = self.value(format!("load {item} {place}"));
                    value = self.combine(old, value);
                }
                self.line(format!("store {item} {place}, {value}"));
                if self.one_in(6) {
                    self.line(format!("store {item} s1, {value}"));
                }
            }
        }
    }

    /// A body that only gathers items into variables, which vectors do lane by lane. Mostly `s0`
    /// takes the greatest and `s1` the least.
    fn scan(&mut self) {
        if self.one_in(2) {
            self.check();
        }
        let (item, value) = (self.item, self.expression(1));
        let orders =
            if self.is_float() { &["flt", "fle"][..] } else { &["slt", "sle", "ult", "ule"] };
        let order = self.pick(orders);
        for slot in ["s0", "s1"] {
            let old = self.value(format!("load {item} {slot}"));
            let new = if self.one_in(4) {
                self.combine(old, value.clone())
            } else {
                let test = self.value(format!("{order} {item} {old}, {value}"));
                let [yes, no] = if slot == "s0" { [&value, &old] } else { [&old, &value] };
                self.value(format!("select {item} {test}, {yes}, {no}"))
            };
            self.line(format!("store {item} {slot}, {new}"));
        }
    }

    fn choice(&mut self) {
        let [yes, no, end] = [(); 3].map(|()| self.name());
        let (place, other) = (self.place(true), self.expression(0));
        let old = self.value(format!("load {} {place}", self.item));
        let test = self.comparison(&old, &other);
        self.line(format!("branch {test}, {yes}, {no}"));
        for label in [yes, no] {
            self.line(format!("{label}:"));
            match self.script.random.u8(..5) {
                0 => self.statement(true),
                1 => {}
                choice => {
                    let target = if choice == 2 { "s1" } else { &place };
                    let old = self.value(format!("load {} {target}", self.item));
                    let new = self.combine(old, other.clone());
                    self.line(format!("store {} {target}, {new}", self.item));
                }
            }
            self.line(format!("jump {end}"));
        }
        self.line(format!("{end}:"));
    }

    /// A bounds check, which ends the kernel if it fails.
    pub(super) fn check(&mut self) {
        let (ty, inside, depth) =
            (self.counter, self.name(), self.script.random.usize(..self.depth));
        let (counter, offset) = (self.counter(depth), self.pick(&[0, 0, 1, -1, i32::MAX - 20]));
        let index = self.value(format!("add {ty} {counter}, {offset}"));
        let bound =
            if self.one_in(3) { self.value(format!("load {ty} size")) } else { "bound".into() };
        let op = self.pick(&["ult", "ule", "slt", "sle"]);
        let fits = self.value(format!("{op} {ty} {index}, {bound}"));
        self.line(format!("branch {fits}, {inside}, end\n{inside}:"));
    }
}
