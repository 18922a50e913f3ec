//! Counted loops, and sweeps over memory, in the shapes that the loop passes look for.

use super::script::Scribe;
use super::{INTEGERS, Type, Writer};

impl Writer {
    pub(super) fn counted_loop(&mut self, depth: usize) {
        let ty = self.pick(&["i32", "i64"]);
        let (slot, [header, body, exit]) =
            (format!("s.{ty}.{depth}"), [(); 3].map(|()| self.name()));
        let limit = self.expression(ty, 0);
        let limit = self.value(format!("and {ty} {limit}, 7"));
        let (step, op) = (self.pick(&[1, 1, 1, 2, -1]), self.pick(&["slt", "sle"]));
        let first = if step > 0 { self.below(2).to_string() } else { limit.clone() };
        // The limit goes through memory, since a jump into the loop passes its definition by.
        let limit_slot = format!("s.{}.{depth}", if ty == "i32" { "i64" } else { "i32" });
        let narrow = self.convert(limit, ty, "i8");
        self.line(format!(
            "store i8 {limit_slot}, {narrow}\nstore {ty} {slot}, {first}\njump {header}\n{header}:"
        ));
        let (counter, limit) =
            (self.value(format!("load {ty} {slot}")), self.value(format!("load i8 {limit_slot}")));
        let limit = self.convert(limit, "i8", ty);
        let goes_on = self.value(if step > 0 {
            format!("{op} {ty} {counter}, {limit}")
        } else {
            format!("slt {ty} 0, {counter}")
        });
        self.line(format!("branch {goes_on}, {body}, {exit}\n{body}:"));
        self.counters.push((slot.clone(), ty));
        self.block(depth + 1);
        self.counters.pop();
        let counter = self.value(format!("load {ty} {slot}"));
        let next = self.value(format!("add {ty} {counter}, {step}"));
        self.line(format!(
            "store {ty} {slot}, {next}\njump {header}\n{exit}:\nstore {ty} {slot}, 0"
        ));
    }

    /// A straight loop of up to 64 trips, whose `i8` indices may wrap. What it may have
    /// written is then shown.
    pub(super) fn sweep(&mut self) {
        let (ty, item) = (self.pick(&INTEGERS), self.pick(&["i8", "i8", "i16"]));
        let [count, stored] = [ty, item].map(|ty| self.expression(ty, 0));
        // Only a long loop becomes a copy, and only one within an object can overlap itself.
        let is_move = self.below(3) == 0;
        let count = self.value(format!("or {ty} {count}, {}", if is_move { 32 } else { 0 }));
        let count = self.value(format!("and {ty} {count}, 63"));
        let [entry, body, exit, i, next] = [(); 5].map(|()| self.name());
        let latch = if self.below(2) == 0 { body.clone() } else { self.name() };
        let (op, (first, step, left, right)) = match self.below(4) {
            0 => ("slt", (&count[..], -1, "0", &next[..])),
            1 => ("ne", ("0", 1, &count[..], &i[..])),
            _ => (self.pick(&["slt", "sle", "ult"]), ("0", 1, &next[..], &count[..])),
        };
        self.line(format!("jump {entry}\n{entry}:\njump {body}\n{body}:"));
        self.line(format!("{i} = phi {ty} [{entry}: {first}], [{latch}: {next}]"));
        if latch != body {
            self.bounds_check(&i, ty, &latch, &exit);
        }
        let objects = [(); 2]
            .map(|()| if is_move { "given" } else { self.pick(&["array", "heap", "given"]) });
        let [to, from] = objects.map(|object| self.swept_address(object, &i, ty, item));
        let loaded = self.value(format!("load {item} {from}"));
        let changed = self.value(format!("add {item} {loaded}, {stored}"));
        let stored = if is_move { &loaded } else { self.pick(&[&loaded, &changed, &stored]) };
        self.line(format!("store {item} {to}, {stored}\n{next} = add {ty} {i}, {step}"));
        let goes_on = self.value(format!("{op} {ty} {left}, {right}"));
        self.line(format!("branch {goes_on}, {body}, {exit}\n{exit}:"));
        self.line(format!("call @show(ptr {})", objects[0]));
    }

    fn bounds_check(&mut self, counter: &str, ty: Type, inside: &str, outside: &str) {
        let narrow = self.convert(counter.into(), ty, "i8");
        let [offset, bound] = [(); 2].map(|()| self.pick(&[0, 3, 40, 100, 127, -10, -1]));
        let index = self.value(format!("add i8 {narrow}, {offset}"));
        let op = self.pick(&["ult", "ule", "slt", "sle"]);
        let fits = self.value(format!("{op} i8 {index}, {bound}"));
        let [yes, no] = self.pick(&[[inside, outside], [outside, inside]]);
        self.line(format!("branch {fits}, {yes}, {no}\n{inside}:"));
    }

    /// An address that moves with `counter`.
    fn swept_address(&mut self, object: &str, counter: &str, ty: Type, item: &str) -> String {
        let narrow = self.convert(counter.into(), ty, "i8");
        let offset = self.pick(if item == "i8" { &[0, 1, 30, 100, -20] } else { &[0, 1, 30] });
        let index = self.value(format!("add i8 {narrow}, {offset}"));
        let (op, middle) =
            if item == "i8" { self.pick(&[("zext", 0), ("sext", 128)]) } else { ("zext", 0) };
        let wide = self.value(format!("{op} i8 {index} to i64"));
        let bytes = self.value(format!("mul i64 {wide}, {}", if item == "i8" { 1 } else { 2 }));
        let base = self.value(format!("ptradd {object}, {middle}"));
        self.value(format!("ptradd {base}, {bytes}"))
    }
}
