//! Makes random loop nests over arrays, for the passes that reorder trips.
//!
//! A kernel indexes three arrays by sums of its counters, from a small pool of such sums so that
//! references meet. It is called with several sizes, with arrays that are apart or overlap, and with
//! a bound that its checks pass or fail. No index leaves its buffer, and no NaN's bits are shown.

use std::fmt::Write;

use fastrand::Rng;

type Type = &'static str;

const INTEGERS: [Type; 4] = ["i64", "i32", "i16", "i8"];
/// No counter exceeds this, and rows are at most this long.
const SIDE: i64 = 37;
/// Room in items before and after the matrix, for whatever else an index adds.
const MARGIN: i64 = 4 * SIDE + 20;
const ITEMS: i64 = (SIDE + 2) * SIDE + 2 * MARGIN;

/// One term of an index: the depth of a counter, and its factor.
type Term = (usize, &'static str);

struct Writer {
    random: Rng,
    text: String,
    names: usize,
    item: Type,
    counter: Type,
    /// The length of a row: a constant or the parameter `pitch`.
    pitch: &'static str,
    depth: usize,
    deepest: usize,
    /// Whether to stay close to what numeric code does, which most passes need.
    is_tame: bool,
    /// Whether the innermost loop tends to pick the row.
    walks_columns: bool,
    /// The arrays and indices that have been used.
    places: Vec<(&'static str, Vec<Term>)>,
}

pub fn program(seed: u64) -> String {
    let mut random = Rng::with_seed(seed);
    let mut writer = Writer {
        item: random.choice(["f64", "f64", "f32", "i64", "i32", "i32", "i16", "i8"]).unwrap(),
        counter: random.choice(["i32", "i64"]).unwrap(),
        pitch: random.choice(["37", "pitch"]).unwrap(),
        deepest: random.choice([1, 1, 1, 2, 2, 2, 2, 3]).unwrap(),
        is_tame: random.u8(..3) > 0,
        walks_columns: random.bool(),
        text: String::new(),
        names: 0,
        depth: 0,
        places: Vec::new(),
        random,
    };
    writer.helpers();
    writer.kernel();
    writer.main();
    writer.text
}

impl Writer {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    fn one_in(&mut self, count: u32) -> bool {
        self.random.u32(..count) == 0
    }

    /// Whether to do something that few passes can handle.
    fn goes_wild(&mut self) -> bool {
        self.one_in(if self.is_tame { 40 } else { 6 })
    }

    fn line(&mut self, line: String) {
        writeln!(self.text, "{line}").unwrap();
    }

    fn name(&mut self) -> String {
        self.names += 1;
        format!("t{}", self.names)
    }

    fn value(&mut self, inst: String) -> String {
        let name = self.name();
        self.line(format!("{name} = {inst}"));
        name
    }

    fn is_float(&self) -> bool {
        self.item.starts_with('f')
    }

    fn size(&self) -> i64 {
        self.item[1..].parse::<i64>().unwrap() / 8
    }

    fn convert(&mut self, value: String, from: Type, to: Type) -> String {
        let bits = |ty: Type| ty[1..].parse::<u32>().unwrap();
        let op = match (from.starts_with('f'), to.starts_with('f')) {
            _ if from == to => return value,
            (true, true) => "ftof",
            (true, false) => "ftoi",
            (false, true) => "itof",
            _ if bits(from) > bits(to) => "trunc",
            _ => self.pick(&["sext", "zext"]),
        };
        self.value(format!("{op} {from} {value} to {to}"))
    }

    /// `new` makes a buffer of scattered small numbers, and `bits` gives an item as an `i64`.
    fn helpers(&mut self) {
        let (item, size) = (self.item, self.size());
        self.line(
            "import function @printf(ptr, ...) -> i32\nimport function @malloc(i64) -> ptr".into(),
        );
        self.line(format!(
            "constant @format = \"%lx\\n\\0\"\nfunction @bits({item} x) -> i64 {{\nb:"
        ));
        let bits = if self.is_float() {
            self.line(format!("known = feq {item} x, x\nsame = select {item} known, x, 7.0"));
            let wide = self.convert("same".into(), item, "f64");
            self.value(format!("bitcast f64 {wide} to i64"))
        } else {
            self.convert("x".into(), item, "i64")
        };
        let (sweep, step) = (
            format!(
                "jump body\nbody:\ni = phi i64 [b: 0], [body: next]\nhash = phi i64 [b: seed], [body: mixed]\n\
                     scaled = mul i64 hash, 6364136223846793005\noffset = mul i64 i, {size}\nat = ptradd p, offset"
            ),
            format!(
                "next = add i64 i, 1\nmore = slt i64 next, {ITEMS}\nbranch more, body, end\nend:"
            ),
        );
        self.line(format!("return {bits}\n}}\nfunction @show(ptr p, i64 seed) {{\nb:\n{sweep}\nx = load {item} at\n\
             word = call i64 @bits({item} x)\nmixed = add i64 scaled, word\n{step}\n\
             call i32 @printf(ptr @format, i64 mixed)\nreturn\n}}"));
        self.line(format!(
            "function @new(i64 seed) -> ptr {{\nb:\np = call ptr @malloc(i64 {})\n{sweep}\n\
             mixed = add i64 scaled, 1\nsmall = ashr i64 mixed, 56",
            ITEMS * size
        ));
        let mut number = self.convert("small".into(), "i64", item);
        if self.is_float() {
            number = self.value(format!("fdiv {item} {number}, 93.0"));
        }
        self.line(format!("store {item} at, {number}\n{step}\nreturn p\n}}"));
    }

    fn kernel(&mut self) {
        let (item, ty) = (self.item, self.counter);
        self.line(format!("function @kernel(ptr a, ptr b, ptr c, {ty} n, {ty} m, {ty} pitch, {ty} bound, ptr size) -> i64 {{"));
        for slot in ["s0", "s1", "k0", "k1", "k2"] {
            self.line(format!("{slot} = slot size 8 align 8"));
        }
        self.line(format!("entry:\nstore {item} s0, 1\nstore {item} s1, 3\nstore {ty} k0, 0"));
        self.counted_loop();
        self.line("jump end\nend:".into());
        let counter = self.value(format!("load {ty} k0"));
        let mut hash = self.convert(counter, ty, "i64");
        for slot in ["s0", "s1"] {
            if self.one_in(2) {
                let kept = self.value(format!("load {item} {slot}"));
                let bits = self.value(format!("call i64 @bits({item} {kept})"));
                hash = self.value(format!("add i64 {hash}, {bits}"));
            }
        }
        self.line(format!("return {hash}\n}}"));
    }

    fn main(&mut self) {
        let (ty, size) = (self.counter, self.size());
        self.line("export function @main() -> i32 {\nsize = slot size 8 align 8\nb:".into());
        for array in ["a", "b", "c"] {
            let seed = self.random.u32(..);
            self.line(format!("{array} = call ptr @new(i64 {seed})"));
        }
        let overlaps = self.one_in(2);
        for call in 0..self.pick(&[1, 3, 3]) {
            let [a, b, c] = ["a", "b", "c"].map(|own| {
                let array = if overlaps && call > 0 && self.one_in(2) { "a" } else { own };
                let offset = MARGIN + self.pick(&[0, 0, 0, 1, 2, 3, 4, 7, 8, -1, -4]);
                self.value(format!("ptradd {array}, {}", offset * size))
            });
            let n = if self.deepest == 3 {
                self.pick(&[9, 8, 3])
            } else {
                self.pick(&[SIDE, SIDE - 1, 32, 20, 9, 8, 3, 0])
            };
            let m = self.pick(&[SIDE, SIDE, SIDE - 1, 32, 17, 8, 1, 0]);
            let (pitch, bound) =
                (self.pick(&[SIDE, SIDE, SIDE, 32, 3, 1, 0]), self.pick(&[99, 99, SIDE, 20, -1]));
            self.line(format!("store {ty} size, {m}"));
            let result = self.value(format!("call i64 @kernel(ptr {a}, ptr {b}, ptr {c}, {ty} {n}, {ty} {m}, {ty} {pitch}, {ty} {bound}, ptr size)"));
            self.line(format!("call i32 @printf(ptr @format, i64 {result})"));
        }
        self.line("call @show(ptr a, i64 0)\ncall @show(ptr b, i64 0)\ncall @show(ptr c, i64 0)\nreturn 0\n}".into());
    }

    fn counter(&mut self, depth: usize) -> String {
        self.value(format!("load {} k{depth}", self.counter))
    }

    /// A loop whose counter stays within `0..=SIDE`.
    fn counted_loop(&mut self) {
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
        if self.depth > 0 && self.one_in(6) {
            let outer = self.random.usize(..self.depth);
            *(if self.one_in(2) { &mut low } else { &mut high }) = self.counter(outer);
        }
        let limit = |writer: &mut Self| {
            if high == "size" { writer.value(format!("load {ty} size")) } else { high.clone() }
        };
        let falls = self.one_in(6);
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
        }
    }

    fn statement(&mut self, may_branch: bool) {
        let item = self.item;
        match self.random.u8(..16) {
            0 | 1 if may_branch => self.choice(),
            2 => self.check(),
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
            }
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
            match self.random.u8(..5) {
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
    fn check(&mut self) {
        let (ty, inside, depth) = (self.counter, self.name(), self.random.usize(..self.depth));
        let (counter, offset) = (self.counter(depth), self.pick(&[0, 0, 1, -1, i32::MAX - 20]));
        let index = self.value(format!("add {ty} {counter}, {offset}"));
        let bound =
            if self.one_in(3) { self.value(format!("load {ty} size")) } else { "bound".into() };
        let op = self.pick(&["ult", "ule", "slt", "sle"]);
        let fits = self.value(format!("{op} {ty} {index}, {bound}"));
        self.line(format!("branch {fits}, {inside}, end\n{inside}:"));
    }

    /// The address of an item, often of one that has been used before or of its neighbour.
    fn place(&mut self, is_written: bool) -> String {
        let (ty, depth) = (self.counter, self.depth);
        let known = self.places.iter().filter(|(_, terms)| terms.iter().all(|term| term.0 < depth));
        let known: Vec<_> = known.cloned().collect();
        let (array, terms) = match self.random.choice(known) {
            Some(known) if self.one_in(3) => known,
            _ if self.is_tame => {
                (if is_written { "a" } else { self.pick(&["b", "c"]) }, self.terms(is_written))
            }
            _ => (self.pick(&["a", "b", "c"]), self.terms(is_written)),
        };
        self.places.push((array, terms.clone()));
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
            self.random.shuffle(&mut depths);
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

    fn comparison(&mut self, a: &str, b: &str) -> String {
        let ops = if self.is_float() {
            &["flt", "fle", "fne"][..]
        } else {
            &["slt", "sle", "ult", "ule", "eq"]
        };
        let op = self.pick(ops);
        self.value(format!("{op} {} {a}, {b}", self.item))
    }

    fn combine(&mut self, a: String, b: String) -> String {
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

    fn expression(&mut self, size: usize) -> String {
        let item = self.item;
        match self.random.u8(..if size == 0 { 8 } else { 16 }) {
            0 => self.pick(&["0", "1", "3", "-7"]).into(),
            1 => {
                let depth = self.random.usize(..self.depth);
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
