//! Data that the optimizer takes apart: small records that are copied whole, and tables of values
//! that are all computed before any is used.

use super::script::Scribe;
use super::{INTEGERS, Writer};

impl Writer {
    /// Copies, fills and writes the two slots of 24 bytes, whose addresses go nowhere else. A word
    /// of them is then shown.
    pub(super) fn record_statement(&mut self) {
        for _ in 0..1 + self.below(3) {
            let ([own, other], size) = ([(); 2].map(|()| self.field()), self.pick(&[4, 8, 12, 16]));
            let line = match self.below(5) {
                0 => format!("fill {own}, {}, {size}", self.pick(&[0, 1, -1])),
                1 => format!("copy {own}, {other}, {size}"),
                2 => format!("copy {own}, {}, {size}", self.address()),
                3 => format!("copy {}, {own}, {size}", self.address()),
                _ => format!("store i64 {own}, {}", self.expression("i64", 1)),
            };
            self.line(line);
        }
        let field = self.field();
        let word = self.value(format!("load i64 {field}"));
        self.line(format!("call i32 @printf(ptr @format, i64 {word})"));
    }

    fn field(&mut self) -> String {
        let (record, offset) = (self.below(2), self.pick(&[0, 8]));
        self.value(format!("ptradd record{record}, {offset}"))
    }

    /// More values than registers, in an order that scheduling can improve. A store may lie among
    /// their loads.
    pub(super) fn table_statement(&mut self) {
        let (base, ty) = (self.pick(&["heap", "given"]), self.pick(&INTEGERS));
        let (salt, written) = (self.expression(ty, 0), self.below(48));
        let entry = |index| {
            let address = self.value(format!("ptradd {base}, {}", 4 * index));
            if index == written {
                self.line(format!("store i64 {address}, x"));
            }
            let item = self.value(format!("load {ty} {address}"));
            (self.value(format!("xor {ty} {item}, {salt}")), ty)
        };
        let table = (0..32).map(entry).collect();
        let hash = self.hash(table);
        self.line(format!("store i64 s.v2, {hash}"));
    }
}
