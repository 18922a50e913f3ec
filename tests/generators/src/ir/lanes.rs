//! Code that may go into the lanes of vectors: runs of like statements, and loops with long steps,
//! falling addresses or a pointer for a counter.

use super::Writer;
use super::script::Scribe;

const ITEMS: [(&str, i64); 5] = [("i8", 1), ("i16", 2), ("i32", 4), ("i32", 4), ("i64", 8)];
const OBJECTS: [&str; 4] = ["array", "heap", "given", "given"];

impl Writer {
    /// The same computation on adjacent items, now and then with a lane that differs. The source
    /// and the target may overlap.
    pub(super) fn like_statements(&mut self) {
        let ((ty, size), lanes) = (self.pick(&ITEMS), self.pick(&[2, 4, 4, 5, 8, 16]));
        let objects = [(); 2].map(|()| self.pick(&OBJECTS));
        let starts = [(); 2].map(|()| self.pick(&[0, 0, 1, 3, 16]));
        let (shape, loads_first) = (self.below(6), self.below(2) == 0);
        let (mut salt, mut stores) = (self.expression(ty, 0), Vec::new());
        for lane in 0..lanes {
            let [to, from] = [0, 1].map(|side| {
                self.value(format!("ptradd {}, {}", objects[side], (starts[side] + lane) * size))
            });
            let item = self.value(format!("load {ty} {from}"));
            let shape = if self.below(20) == 0 { self.below(6) } else { shape };
            let result = self.lane_work(shape, ty, &item, &salt);
            if self.below(20) == 0 {
                salt = result.clone();
            }
            stores.push(format!("store {ty} {to}, {result}"));
            if !loads_first || lane == lanes - 1 {
                stores.drain(..).for_each(|store| self.line(store));
            }
        }
        self.line(format!("store {ty} s.v2, {salt}\ncall @show(ptr {})", objects[0]));
    }

    /// One of six computations on an item.
    fn lane_work(&mut self, shape: u64, ty: &str, item: &str, salt: &str) -> String {
        let [a, b] = self.pick(&[[item, salt], [salt, item]]);
        let sum = self.value(format!("add {ty} {a}, {b}"));
        let last = match shape {
            0 => return item.into(),
            1 => return sum,
            2 => format!("xor {ty} {}, {sum}", self.value(format!("lshr {ty} {item}, 3"))),
            3 => format!(
                "select {ty} {}, {item}, {sum}",
                self.value(format!("slt {ty} {item}, {salt}"))
            ),
            4 if ty == "i32" => {
                let real = self.value(format!("itof i32 {sum} to f32"));
                format!("ftoi f32 {} to i32", self.value(format!("fdiv f32 {real}, 7.0")))
            }
            _ => format!("sub {ty} {}, {item}", self.value(format!("and {ty} {sum}, 85"))),
        };
        self.value(last)
    }

    /// A loop over up to 26 items that takes one or two in an iteration, up or down. It ends by a
    /// test of its index or of its pointer.
    pub(super) fn strided_sweep(&mut self) {
        let ((ty, size), step) = (self.pick(&ITEMS), self.pick(&[1, 2, 2, -1, -2]));
        let objects = [(); 2].map(|()| self.pick(&OBJECTS));
        let (salt, count) = (self.expression(ty, 0), self.expression("i32", 0));
        let count = self.value(format!("and i32 {count}, 6"));
        let least = self.pick(&[2, 18, 18]);
        let count = self.value(format!("add i32 {count}, {least}"));
        let (first, limit) = if step > 0 { ("0", &count[..]) } else { (&count[..], "0") };
        let [start, end] = [first, limit].map(|index| self.item_address(objects[0], index, size));
        let [entry, body, exit, i, next, p, after, sum, total] = [(); 9].map(|()| self.name());
        self.line(format!(
            "jump {entry}\n{entry}:\njump {body}\n{body}:\n{i} = phi i32 [{entry}: {first}], [{body}: {next}]\n\
             {p} = phi ptr [{entry}: {start}], [{body}: {after}]\n{sum} = phi {ty} [{entry}: 0], [{body}: {total}]"
        ));
        let (source, shift) =
            (self.item_address(objects[1], &i, size), self.pick(&[0, 0, 1, 2, 5]));
        let (mut result, shape) = (String::new(), self.below(6));
        for lane in self.pick(&[&[0][..], &[0, 1], &[1, 0]]) {
            let from = self.value(format!("ptradd {source}, {}", (lane + shift) * size));
            let item = self.value(format!("load {ty} {from}"));
            result = self.lane_work(shape, ty, &item, &salt);
            let to = self.value(format!("ptradd {p}, {}", lane * size));
            self.line(format!("store {ty} {to}, {result}"));
        }
        let hint = self.pick(&["", " !nsw"]);
        self.line(format!(
            "{total} = add {ty} {sum}, {result}\n{next} = add i32 {i}, {step}{hint}\n{after} = ptradd {p}, {}",
            step * size
        ));
        let (counter, [a, b]) =
            self.pick(&[("i32", [&next[..], limit]), ("ptr", [&after[..], &end[..]])]);
        let (op, (low, high)) =
            (self.pick(&["ne", "ult", "slt"]), if step > 0 { (a, b) } else { (b, a) });
        let goes_on = self.value(format!("{op} {counter} {low}, {high}"));
        self.line(format!("branch {goes_on}, {body}, {exit}\n{exit}:\nstore {ty} s.v2, {total}"));
        self.line(format!("call @show(ptr {})", objects[0]));
    }

    fn item_address(&mut self, object: &str, index: &str, size: i64) -> String {
        let wide = self.value(format!("sext i32 {index} to i64"));
        let bytes = self.value(format!("mul i64 {wide}, {size}"));
        self.value(format!("ptradd {object}, {bytes}"))
    }
}
