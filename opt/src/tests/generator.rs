//! Makes random programs that end and never trap, with variables in slots, counted loops, flags,
//! jumps into loops, chains of tests, sweeps over memory, calls, recursion and overlapping memory.

use std::fmt::Write;

use super::Random;

const TYPES: [&str; 4] = ["i64", "i32", "i64", "i8"];
const VARIABLES: u64 = 6;
const FUNCTIONS: u64 = 3;
const DEEPEST: usize = 3;

/// `show` prints a hash of 256 bytes, and a caller of `triple` may need any part of it.
const HELPERS: &str = "function @show(ptr p) {
entry:
  jump body
body:
  i = phi i64 [entry: 0], [body: next]
  hash = phi i64 [entry: 0], [body: mixed]
  address = ptradd p, i
  word = load i64 address
  scaled = mul i64 hash, 31
  mixed = add i64 scaled, word
  next = add i64 i, 8
  more = slt i64 next, 256
  branch more, body, end
end:
  call i32 @printf(ptr @format, i64 mixed)
  return
}
function @triple(i64 a, i64 b, i64 c, i64 n) -> (i64, i64, i64) {
entry:
  more = slt i64 0, n
  branch more, again, end
again:
  less = sub i64 n, 1
  all = call (i64, i64, i64) @triple(i64 a, i64 c, i64 b, i64 less)
  x = result i64 all, 0
  y = result i64 all, 1
  z = result i64 all, 2
  sum = add i64 z, n
  return x, y, sum
end:
  return a, b, c
}
";

pub fn program(seed: u64) -> String {
    let mut writer = Writer {
        random: Random::new(seed),
        text: String::new(),
        names: 0,
        function: 0,
        counters: Vec::new(),
        labels: Vec::new(),
    };
    writer.text += "import function @printf(ptr, ...) -> i32\nimport function @calloc(i64, i64) -> ptr\n\
                    import function @memset(i64, i32, i64) -> i64\nvariable @table size 256 = \"a table that only some programs write\"\n\
                    import function @free(ptr)\nconstant @format = \"%lx\\n\\0\"\nvariable @global size 256 align 8\n";
    writer.text += HELPERS;
    (0..FUNCTIONS).for_each(|index| writer.function(index));
    writer.text += "export function @main() -> i32 {\nb:\n";
    for call in 0..4 {
        let [x, y] = [(); 2].map(|()| writer.constant());
        let callee = if call < 3 { FUNCTIONS - 1 } else { writer.random.below(FUNCTIONS) };
        let result = writer
            .value(format!("call i64 @f{callee}(i64 {x}, i64 {y}, ptr @global, i64 {})", call % 3));
        writer.line(format!("call i32 @printf(ptr @format, i64 {result})"));
    }
    writer.text + "return 0\n}\n"
}

struct Writer {
    random: Random,
    text: String,
    names: usize,
    function: u64,
    /// The slots and types of the counters of the loops around. Each stays within `0..=12`.
    counters: Vec<(String, &'static str)>,
    /// Labels that have been jumped to and are still to be placed.
    labels: Vec<String>,
}

impl Writer {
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

    fn constant(&mut self) -> i64 {
        self.random.pick(&[0, 0, 1, 1, -1, 2, 3, 4, 7, 8, 10, 31, 64, 127, -128, -5])
    }

    fn function(&mut self, index: u64) {
        self.function = index;
        self.line(format!("function @f{index}(i64 x, i64 y, ptr given, i64 depth) -> i64 {{\narray = slot size 256 align 8"));
        let counters =
            (0..DEEPEST).flat_map(|depth| [format!("i32.{depth}"), format!("i64.{depth}")]);
        let slots: Vec<String> = (0..VARIABLES).map(|v| format!("v{v}")).chain(counters).collect();
        slots.iter().for_each(|slot| self.line(format!("s.{slot} = slot size 8 align 8")));
        self.line("entry:\nfill array, 0, 256\nheap = call ptr @calloc(i64 256, i64 1)".into());
        slots.iter().for_each(|slot| self.line(format!("fill s.{slot}, 0, 8")));
        self.line("store i64 s.v0, x\nstore i64 s.v2, y\nnarrow = trunc i64 y to i32\nstore i32 s.v1, narrow".into());
        self.block(0);
        while let Some(label) = self.labels.pop() {
            self.line(format!("jump {label}\n{label}:"));
        }
        let [a, b, c] = [(); 3].map(|()| self.expression("i64", 2));
        self.line("call @free(ptr heap)".into());
        if self.random.below(3) == 0 {
            let op = self.random.pick(&["add", "mul", "sub"]);
            self.line(format!("more = slt i64 0, depth\nbranch more, again, end\nagain:\nless = sub i64 depth, 1\n\
                 deep = call i64 @f{index}(i64 {b}, i64 x, ptr given, i64 less)\nall = {op} i64 deep, {c}\nreturn all\nend:"));
        }
        self.line(format!("return {a}\n}}"));
    }

    fn convert(&mut self, value: String, from: &str, to: &str) -> String {
        let width = |ty: &str| ty[1..].parse::<u32>().unwrap();
        let op = match width(from).cmp(&width(to)) {
            std::cmp::Ordering::Equal => return value,
            std::cmp::Ordering::Less => self.random.pick(&["sext", "zext"]),
            std::cmp::Ordering::Greater => "trunc",
        };
        self.value(format!("{op} {from} {value} to {to}"))
    }

    fn variable(&mut self) -> (String, &'static str) {
        let index = self.random.below(VARIABLES);
        (format!("s.v{index}"), TYPES[index as usize % TYPES.len()])
    }

    fn counter(&mut self) -> Option<(String, &'static str)> {
        let (slot, ty) = self
            .counters
            .get(self.random.below(self.counters.len().max(1) as u64) as usize)?
            .clone();
        Some((self.value(format!("load {ty} {slot}")), ty))
    }

    fn address(&mut self) -> String {
        let mut base =
            self.random.pick(&["array", "array", "heap", "@global", "given"]).to_string();
        if self.random.below(20) == 0 {
            base = "@table".into();
        }
        if self.random.below(12) == 0 {
            let condition = self.condition(0);
            base = self.value(format!("select ptr {condition}, {base}, given"));
        }
        if let Some((counter, ty)) = self.counter().filter(|_| self.random.below(3) > 0) {
            let [offset, scale] = [self.random.below(3), self.random.pick(&[4, 8, 8, 12])];
            let index = self.value(format!("add {ty} {counter}, {offset}"));
            let index = self.convert(index, ty, "i64");
            let bytes = self.value(format!("mul i64 {index}, {scale}"));
            base = self.value(format!("ptradd {base}, {bytes}"));
        }
        let offset = self.random.pick(&[0, 0, 4, 8, 8, 16]);
        self.value(format!("ptradd {base}, {offset}"))
    }

    fn expression(&mut self, ty: &'static str, depth: usize) -> String {
        let (value, from) = match self.random.below(if depth == 0 { 6 } else { 14 }) {
            0 | 1 => return self.constant().to_string(),
            2 => self.counter().unwrap_or(("x".into(), "i64")),
            3..=5 => {
                let (slot, from) = self.variable();
                (self.value(format!("load {from} {slot}")), from)
            }
            6 | 7 => {
                let address = self.address();
                (self.value(format!("load {ty} {address}")), ty)
            }
            8 => (self.condition(depth - 1), "i1"),
            _ => (self.operation(ty, depth), ty),
        };
        self.convert(value, from, ty)
    }

    fn operation(&mut self, ty: &'static str, depth: usize) -> String {
        const OPS: [&str; 16] = [
            "add", "add", "add", "sub", "sub", "mul", "and", "or", "xor", "shl", "lshr", "ashr",
            "sdiv", "srem", "udiv", "urem",
        ];
        let [a, mut b] = [(); 2].map(|()| self.expression(ty, depth - 1));
        let op = self.random.pick(&OPS);
        if op.ends_with("div") || op.ends_with("rem") {
            let small = self.value(format!("and {ty} {b}, 15"));
            b = self.value(format!("add {ty} {small}, 1"));
        }
        self.value(format!("{op} {ty} {a}, {b}"))
    }

    fn condition(&mut self, depth: usize) -> String {
        let ty = self.random.pick(&TYPES);
        let [a, b] = [(); 2].map(|()| self.expression(ty, depth));
        let op = self.random.pick(&["eq", "ne", "slt", "slt", "sle", "ult", "ule"]);
        let first = self.value(format!("{op} {ty} {a}, {b}"));
        if depth == 0 || self.random.below(3) > 0 {
            return first;
        }
        let [short, long, done, join] = [(); 4].map(|()| self.name());
        self.line(format!("branch {first}, {long}, {short}\n{short}:\njump {join}\n{long}:"));
        let (second, otherwise) = (self.condition(depth - 1), self.random.pick(&[true, false]));
        self.line(format!("jump {done}\n{done}:\njump {join}\n{join}:"));
        self.value(format!("phi i1 [{short}: {otherwise}], [{done}: {second}]"))
    }

    fn block(&mut self, depth: usize) {
        for _ in 0..1 + self.random.below(if depth == 0 { 7 } else { 3 }) {
            self.statement(depth);
        }
    }

    fn statement(&mut self, depth: usize) {
        match self.random.below(40) {
            0..=2 if self.counters.len() < 2 => self.sweep(),
            3 => self.chain_of_tests(),
            4 => self.call_of_triple(),
            5 => {
                let (address, byte) = (self.address(), self.expression("i32", 0));
                let address = self.value(format!("ptrtoint ptr {address} to i64"));
                self.line(format!("call i64 @memset(i64 {address}, i32 {byte}, i64 12)"));
            }
            _ => self.common_statement(depth),
        }
    }

    fn call_of_triple(&mut self) {
        let [a, b, c] = [(); 3].map(|()| self.expression("i64", 0));
        let all = self
            .value(format!("call (i64, i64, i64) @triple(i64 {a}, i64 {b}, i64 {c}, i64 depth)"));
        for slot in ["s.v0", "s.v4"] {
            let index = self.random.below(3);
            let result = self.value(format!("result i64 {all}, {index}"));
            self.line(format!("store i64 {slot}, {result}"));
        }
    }

    fn chain_of_tests(&mut self) {
        let (ty, spread, join) =
            (self.random.pick(&TYPES), self.random.pick(&[1, 1, 9]), self.name());
        let (subject, least) = (self.expression(ty, 1), self.random.pick(&[-4, 0, 1]));
        for case in 0..4 + self.random.below(8) {
            let constant = least + spread * self.random.below(12) as i64;
            let (test, [hit, miss]) = (
                self.value(format!("eq {ty} {subject}, {constant}")),
                [(); 2].map(|()| self.name()),
            );
            self.line(format!(
                "branch {test}, {hit}, {miss}\n{hit}:\nstore i64 s.v2, {case}\njump {join}\n{miss}:"
            ));
        }
        self.line(format!("jump {join}\n{join}:"));
    }

    /// A straight loop of up to 64 trips, whose `i8` indices may wrap. What it may have
    /// written is then shown.
    fn sweep(&mut self) {
        let (ty, item) = (self.random.pick(&TYPES), self.random.pick(&["i8", "i8", "i16"]));
        let [count, stored] = [ty, item].map(|ty| self.expression(ty, 0));
        let count = self.value(format!("and {ty} {count}, 63"));
        let [entry, body, exit, i, next] = [(); 5].map(|()| self.name());
        let latch = if self.random.below(2) == 0 { body.clone() } else { self.name() };
        let (op, (first, step, left, right)) = match self.random.below(4) {
            0 => ("slt", (&count[..], -1, "0", &next[..])),
            1 => ("ne", ("0", 1, &count[..], &i[..])),
            _ => (self.random.pick(&["slt", "sle", "ult"]), ("0", 1, &next[..], &count[..])),
        };
        self.line(format!("jump {entry}\n{entry}:\njump {body}\n{body}:"));
        self.line(format!("{i} = phi {ty} [{entry}: {first}], [{latch}: {next}]"));
        if latch != body {
            self.bounds_check(&i, ty, &latch, &exit);
        }
        let [(to, target), (from, _)] = [(); 2].map(|()| self.swept_address(&i, ty, item));
        let loaded = self.value(format!("load {item} {from}"));
        let changed = self.value(format!("add {item} {loaded}, {stored}"));
        let stored = self.random.pick(&[&loaded, &changed, &stored]);
        self.line(format!("store {item} {to}, {stored}\n{next} = add {ty} {i}, {step}"));
        let goes_on = self.value(format!("{op} {ty} {left}, {right}"));
        self.line(format!("branch {goes_on}, {body}, {exit}\n{exit}:"));
        self.line(format!("call @show(ptr {target})"));
    }

    fn bounds_check(&mut self, counter: &str, ty: &str, inside: &str, outside: &str) {
        let narrow = self.convert(counter.into(), ty, "i8");
        let [offset, bound] = [(); 2].map(|()| self.random.pick(&[0, 3, 40, 100, 127, -10, -1]));
        let index = self.value(format!("add i8 {narrow}, {offset}"));
        let op = self.random.pick(&["ult", "ule", "slt", "sle"]);
        let fits = self.value(format!("{op} i8 {index}, {bound}"));
        let [yes, no] = self.random.pick(&[[inside, outside], [outside, inside]]);
        self.line(format!("branch {fits}, {yes}, {no}\n{inside}:"));
    }

    /// An address that moves with `counter`, and the object that it is in.
    fn swept_address(&mut self, counter: &str, ty: &str, item: &str) -> (String, &'static str) {
        let object = self.random.pick(&["array", "heap", "given"]);
        let narrow = self.convert(counter.into(), ty, "i8");
        let offset =
            self.random.pick(if item == "i8" { &[0, 1, 30, 100, -20] } else { &[0, 1, 30] });
        let index = self.value(format!("add i8 {narrow}, {offset}"));
        let (op, middle) = if item == "i8" {
            self.random.pick(&[("zext", 0), ("sext", 128)])
        } else {
            ("zext", 0)
        };
        let wide = self.value(format!("{op} i8 {index} to i64"));
        let bytes = self.value(format!("mul i64 {wide}, {}", if item == "i8" { 1 } else { 2 }));
        let base = self.value(format!("ptradd {object}, {middle}"));
        (self.value(format!("ptradd {base}, {bytes}")), object)
    }

    fn common_statement(&mut self, depth: usize) {
        match self.random.below(if depth < DEEPEST { 16 } else { 10 }) {
            0..=5 => {
                let (slot, ty) = self.variable();
                let target = if self.random.below(3) == 0 { self.address() } else { slot };
                let value = self.expression(ty, 2);
                self.line(format!("store {ty} {target}, {value}"));
            }
            6 => {
                let value = self.expression("i64", 1);
                self.line(format!("call i32 @printf(ptr @format, i64 {value})"));
            }
            7 if self.function > 0 && self.counters.len() < 2 => {
                let [x, y] = [(); 2].map(|()| self.expression("i64", 0));
                let (callee, memory) = (
                    self.random.below(self.function),
                    self.random.pick(&["array", "heap", "given"]),
                );
                let result = self
                    .value(format!("call i64 @f{callee}(i64 {x}, i64 {y}, ptr {memory}, i64 1)"));
                self.line(format!("store i64 s.v4, {result}"));
            }
            7 => {
                let (to, from, size) =
                    (self.address(), self.address(), self.random.pick(&[4, 8, 12, 24]));
                self.line(format!("copy {to}, {from}, {size}"));
            }
            8 | 9 => self.jump_ahead(),
            10..=12 => self.choice(depth),
            _ => self.counted_loop(depth),
        }
    }

    /// Places a label or jumps to a later one, perhaps out of a loop or into one.
    fn jump_ahead(&mut self) {
        if let Some(label) = self.labels.pop() {
            return self.line(format!("jump {label}\n{label}:"));
        }
        let (condition, label, next) = (self.condition(0), self.name(), self.name());
        self.line(format!("branch {condition}, {label}, {next}\n{next}:"));
        self.labels.push(label);
    }

    fn choice(&mut self, depth: usize) {
        let (condition, [yes, no, join]) = (self.condition(1), [(); 3].map(|()| self.name()));
        self.line(format!("branch {condition}, {yes}, {no}\n{yes}:"));
        self.block(depth + 1);
        self.line(format!("jump {join}\n{no}:"));
        if self.random.below(2) == 0 {
            self.block(depth + 1);
        }
        self.line(format!("jump {join}\n{join}:"));
    }

    fn counted_loop(&mut self, depth: usize) {
        let ty = self.random.pick(&["i32", "i64"]);
        let (slot, [header, body, exit]) =
            (format!("s.{ty}.{depth}"), [(); 3].map(|()| self.name()));
        let limit = self.expression(ty, 0);
        let limit = self.value(format!("and {ty} {limit}, 7"));
        let (step, op) = (self.random.pick(&[1, 1, 1, 2, -1]), self.random.pick(&["slt", "sle"]));
        let first = if step > 0 { self.random.below(2).to_string() } else { limit.clone() };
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
}
