//! Calls a kernel many times, with arguments at and around the edges of what its run-time checks
//! allow: arrays a vector's length apart, rows that just overlap, and bounds that just fail.
//!
//! The arguments come from a table, so the optimizer knows none of them.

use super::{ITEMS, MARGIN, SIDE, Writer};
use crate::ir::script::Scribe;

/// The most trips of a loop that is alone: enough for the widest unrolled vectors, and a rest.
const LONGEST: i64 = 140;
const COLUMNS: [&str; 7] = ["n", "m", "pitch", "bound", "a", "b", "c"];

impl Writer {
    /// The three arrays lie in one buffer. `a` is the first, and starts afresh for each call.
    /// The others are shown only after the last.
    pub(super) fn main_with_many_calls(&mut self) {
        let (ty, size) = (self.counter, self.size());
        let (calls, bytes) = (if self.deepest == 3 { 60 } else { 160 }, ITEMS * size);
        let numbers = (0..calls).flat_map(|_| self.arguments());
        let table = numbers.flat_map(|number| i16::try_from(number).unwrap().to_le_bytes());
        let table: String = table.map(|byte| format!("\\x{byte:02x}")).collect();
        self.line(format!(
            "constant @arguments = \"{table}\"\nexport function @main() -> i32 {{\n\
             size = slot size 8 align 8\nentry:\nbuffer = call ptr @malloc(i64 {})",
            4 * bytes
        ));
        let seed = self.script.random.u32(..);
        self.line(format!("call @scatter(ptr buffer, i64 {}, i64 {seed})", 4 * ITEMS));
        self.line(format!("fresh = ptradd buffer, {}", 3 * bytes));
        self.line("jump next\nnext:\nrow = phi ptr [entry: @arguments], [next: later]".into());
        for (column, name) in COLUMNS.into_iter().enumerate() {
            let cell = self.value(format!("ptradd row, {}", 2 * column));
            let number = self.value(format!("load i16 {cell}"));
            if ["a", "b", "c"].contains(&name) {
                let index = self.value(format!("sext i16 {number} to i64"));
                let offset = self.value(format!("mul i64 {index}, {size}"));
                self.line(format!("{name} = ptradd buffer, {offset}"));
            } else {
                self.line(format!("{name} = sext i16 {number} to {ty}"));
            }
        }
        let row = 2 * COLUMNS.len();
        self.line(format!(
            "copy buffer, fresh, {bytes}\nstore {ty} size, m\n\
             result = call i64 @kernel(ptr a, ptr b, ptr c, {ty} n, {ty} m, {ty} pitch, {ty} bound, ptr size)\n\
             later = ptradd row, {row}\nlast = ptradd @arguments, {}\nmore = ult ptr later, last\n\
             shown = select i64 more, {ITEMS}, {}\ncall @show(ptr buffer, i64 shown, i64 result)\n\
             branch more, next, end\nend:\nreturn 0\n}}",
            calls * row,
            3 * ITEMS
        ));
    }

    /// One row of the table. The arrays are given as indices in the buffer.
    fn arguments(&mut self) -> [i64; COLUMNS.len()] {
        let longest = if self.deepest == 1 { LONGEST } else { SIDE };
        let n = self.length(if self.deepest == 3 { 12 } else { SIDE });
        let m = self.length(longest);
        let [near_side, near_power] = [self.pick(&[n, m]), 1 << self.script.random.u8(..3)];
        let pitch = match self.script.random.u8(..4) {
            0 => self.around(near_side).clamp(0, SIDE),
            1 => self.around(near_power),
            _ => SIDE,
        };
        let limit = self.pick(&[n, m, m, m - 1, m - 1, 32, SIDE]);
        let bound = if self.one_in(2) { self.around(limit) } else { 2 * LONGEST };
        let a = MARGIN + if self.deepest == 1 { LONGEST + SIDE } else { 0 };
        let [b, c] = [1, 2].map(|part| {
            if !self.one_in(3) {
                return a + part * ITEMS;
            }
            let power = 1 << self.script.random.u8(..6);
            let distance = self.pick(&[power, power, power, 0, pitch, m]);
            let distance = self.around(distance).min(SIDE);
            a + self.pick(&[distance, -distance])
        });
        [n, m, pitch, bound, a, b, c]
    }

    /// Mostly a long one, since short loops are left to the original code.
    fn length(&mut self, longest: i64) -> i64 {
        let multiple = 8 * self.script.random.i64(1..=longest / 8);
        match self.script.random.u8(..4) {
            0 => self.script.random.i64(0..=longest),
            1 => longest,
            _ => self.around(multiple).min(longest),
        }
    }

    fn around(&mut self, edge: i64) -> i64 {
        edge + self.script.random.i64(-1..=1)
    }
}
