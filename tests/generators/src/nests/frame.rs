//! What surrounds a nest: its function, the calls of it, and the buffers.

use super::{ITEMS, MARGIN, SIDE, Writer};
use crate::ir::script::Scribe;

impl Writer {
    /// `scatter` fills a buffer with small numbers, and `bits` gives an item as an `i64`.
    pub(super) fn helpers(&mut self) {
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
            "next = add i64 i, 1\nmore = slt i64 next, count\nbranch more, body, end\nend:",
        );
        self.line(format!("return {bits}\n}}\nfunction @show(ptr p, i64 count, i64 seed) {{\nb:\n{sweep}\nx = load {item} at\n\
             word = call i64 @bits({item} x)\nmixed = add i64 scaled, word\n{step}\n\
             call i32 @printf(ptr @format, i64 mixed)\nreturn\n}}"));
        self.line(format!(
            "function @scatter(ptr p, i64 count, i64 seed) {{\nb:\n{sweep}\n\
             mixed = add i64 scaled, 1\nsmall = ashr i64 mixed, 56"
        ));
        let mut number = self.convert("small".into(), "i64", item);
        if self.is_float() {
            number = self.value(format!("fdiv {item} {number}, 93.0"));
        }
        self.line(format!("store {item} at, {number}\n{step}\nreturn\n}}"));
    }

    pub(super) fn kernel(&mut self) {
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
            if !self.one_in(4) {
                let kept = self.value(format!("load {item} {slot}"));
                let bits = self.value(format!("call i64 @bits({item} {kept})"));
                hash = self.value(format!("add i64 {hash}, {bits}"));
            }
        }
        self.line(format!("return {hash}\n}}"));
    }

    pub(super) fn main(&mut self) {
        let (ty, size) = (self.counter, self.size());
        self.line("export function @main() -> i32 {\nsize = slot size 8 align 8\nb:".into());
        for array in ["a", "b", "c"] {
            let seed = self.script.random.u32(..);
            self.line(format!(
                "{array} = call ptr @malloc(i64 {})\ncall @scatter(ptr {array}, i64 {ITEMS}, i64 {seed})",
                ITEMS * size
            ));
        }
        let overlaps = self.one_in(2);
        for call in 0..self.pick(&[1, 3, 3]) {
            let [a, b, c] = ["a", "b", "c"].map(|own| {
                let array = if overlaps && call > 0 && self.one_in(2) { "a" } else { own };
                let offset = MARGIN + self.pick(&[0, 0, 0, 1, 2, 3, 4, 7, 8, -1, -4]);
                self.value(format!("ptradd {array}, {}", offset * size))
            });
            let n = if self.deepest == 3 {
                self.pick(&[9, 8, 3, 1])
            } else {
                self.pick(&[SIDE, SIDE - 1, 32, 20, 9, 8, 3, 1, 0])
            };
            let m = self.pick(&[SIDE, SIDE, SIDE - 1, 32, 17, 8, 1, 0]);
            let (pitch, bound) =
                (self.pick(&[SIDE, SIDE, SIDE, 32, 3, 1, 0]), self.pick(&[99, 99, SIDE, 20, -1]));
            self.line(format!("store {ty} size, {m}"));
            let result = self.value(format!("call i64 @kernel(ptr {a}, ptr {b}, ptr {c}, {ty} {n}, {ty} {m}, {ty} {pitch}, {ty} {bound}, ptr size)"));
            self.line(format!("call i32 @printf(ptr @format, i64 {result})"));
        }
        for array in ["a", "b", "c"] {
            self.line(format!("call @show(ptr {array}, i64 {ITEMS}, i64 0)"));
        }
        self.line("return 0\n}".into());
    }
}
