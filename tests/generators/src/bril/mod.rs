//! Makes random Bril programs with ints at their edges, floats, memory, jumps and recursion.
//!
//! Every variable and item is written before it is read, no divisor is zero, and every index is in
//! range. `evaluate` gives the right output.

mod evaluate;

use fastrand::Rng;

use crate::ir::script::{Scribe, Script};
use crate::{ARGUMENT, Oracle};

const INTS: [i64; 12] = [0, 1, -1, -1, 2, 3, -7, 10, 1 << 32, i64::MAX, i64::MIN, i64::MIN];
const FLOATS: [&str; 9] =
    ["0.0", "-0.0", "1.0", "0.1", "-2.5", "3.0", "10000000000.0", "9999999999.5", "0.0000000001"];
const TYPES: [&str; 4] = ["int", "int", "float", "bool"];
/// Each function has this many variables of each type, such as `int0`, and an array such as `ints`.
const VARIABLES: usize = 3;
const ITEMS: i64 = 8;
const DEEPEST: usize = 2;

struct Writer {
    script: Script,
    function: usize,
    /// The counters of the loops around. Each is an index of an array.
    counters: Vec<String>,
    /// The labels that a jump may leave for: the ends of the loops around.
    exits: Vec<String>,
}

impl Scribe for Writer {
    fn script(&mut self) -> &mut Script {
        &mut self.script
    }
}

/// The text of a seed's program, and where its right output comes from.
pub fn program(seed: u64) -> (String, Oracle) {
    let script = Script::new(Rng::with_seed(seed));
    let mut writer = Writer { script, function: 0, counters: Vec::new(), exits: Vec::new() };
    for function in 0..writer.pick(&[1, 2]) {
        writer.function = function;
        writer.recursive_function();
    }
    writer.main();
    let output = evaluate::output(&writer.script.text, ARGUMENT.parse().unwrap());
    (writer.script.text, Oracle::Model(output))
}

impl Writer {
    fn define(&mut self, ty: &str, instruction: String) -> String {
        let name = self.name();
        self.line(format!("  {name}: {ty} = {instruction};"));
        name
    }

    fn int(&mut self, number: i64) -> String {
        self.define("int", format!("const {number}"))
    }

    fn labels<const N: usize>(&mut self) -> [String; N] {
        [(); N].map(|()| format!(".{}", self.name()))
    }

    /// `one` comes from the command line, so a product with it is a number that no pass knows.
    fn main(&mut self) {
        self.line("@main(one: int) {".into());
        let count = self.int(ITEMS);
        self.line(format!("  ints: ptr<int> = alloc {count};"));
        self.fill("int", "one");
        for fuel in 0..3 {
            let (fuel, number) = (self.int(fuel), self.constant("int"));
            let (number, float) =
                (self.define("int", format!("mul {number} one")), self.constant("float"));
            let call = format!("call @f{} one {fuel} {number} {float} ints", self.function);
            let result = self.define("int", call);
            self.line(format!("  print {result};"));
        }
        self.counted_loop(&count, |writer| {
            let item = writer.load("int");
            writer.line(format!("  print {item};"));
        });
        self.line("  free ints;\n}".into());
    }

    /// It works on its caller's ints and its own floats and bools, and calls itself while it has fuel.
    fn recursive_function(&mut self) {
        let own = self.function;
        self.line(format!(
            "@f{own}(one: int, fuel: int, int0: int, float0: float, ints: ptr<int>): int {{"
        ));
        for ty in ["int", "float", "bool"] {
            for index in usize::from(ty != "bool")..VARIABLES {
                let start = self.constant(ty);
                self.line(format!("  {ty}{index}: {ty} = id {start};"));
            }
        }
        let count = self.int(ITEMS);
        for ty in ["float", "bool"] {
            self.line(format!("  {ty}s: ptr<{ty}> = alloc {count};"));
            self.fill(ty, &format!("{ty}0"));
        }
        self.block(0);
        self.line(
            "  print int0 int1 int2 float0 float1 bool0;\n  free floats;\n  free bools;".into(),
        );
        let [again, end] = self.labels();
        let has_fuel = self.define("bool", "ge fuel one".into());
        self.line(format!("  br {has_fuel} {again} {end};\n{again}:\n  less: int = sub fuel one;"));
        for _ in 0..self.pick(&[0, 1, 1, 2]) {
            let deeper = self.define("int", format!("call @f{own} one less int1 float1 ints"));
            let op = self.pick(&["add", "mul", "sub"]);
            self.line(format!("  int0: int = {op} {deeper} int0;"));
        }
        self.line(format!("{end}:\n  ret int0;\n}}"));
    }

    fn fill(&mut self, ty: &str, value: &str) {
        let count = self.int(ITEMS);
        self.counted_loop(&count, |writer| {
            let item = writer
                .define(&format!("ptr<{ty}>"), format!("ptradd {ty}s {}", writer.counters[0]));
            writer.line(format!("  store {item} {value};"));
        });
    }

    fn counted_loop(&mut self, count: &str, body: impl FnOnce(&mut Self)) {
        let ([header, inside, exit], counter, step) = (self.labels(), self.int(0), self.int(1));
        self.line(format!("{header}:"));
        let more = self.define("bool", format!("lt {counter} {count}"));
        self.line(format!("  br {more} {inside} {exit};\n{inside}:"));
        self.counters.push(counter.clone());
        self.exits.push(exit.clone());
        body(self);
        self.counters.pop();
        self.exits.pop();
        self.line(format!("  {counter}: int = add {counter} {step};\n  jmp {header};\n{exit}:"));
    }

    fn block(&mut self, depth: usize) {
        for _ in 0..self.script.random.usize(if depth == 0 { 4..9 } else { 1..4 }) {
            self.statement(depth);
        }
    }

    fn statement(&mut self, depth: usize) {
        let ty = self.pick(&TYPES);
        match self.script.random.u8(..14) {
            0 | 1 if depth < DEEPEST => {
                let (count, unit) = (self.script.random.i64(0..=ITEMS), self.int(1));
                let (count, unit) = (self.int(count), self.pick(&["one", &unit]));
                let count = self.define("int", format!("mul {count} {unit}"));
                self.counted_loop(&count, |writer| writer.block(depth + 1));
            }
            2 | 3 if depth < DEEPEST => {
                let (test, [yes, no, end]) = (self.expression("bool", 2), self.labels());
                self.line(format!("  br {test} {yes} {no};\n{yes}:"));
                self.block(depth + 1);
                // Without the jump, the first arm falls through into the second.
                if self.script.random.u8(..4) > 0 {
                    self.line(format!("  jmp {end};"));
                }
                self.line(format!("{no}:"));
                self.block(depth + 1);
                self.line(format!("{end}:"));
            }
            4 if !self.exits.is_empty() => {
                let exit = self.script.random.choice(&self.exits).unwrap().clone();
                let (test, [stay]) = (self.expression("bool", 1), self.labels());
                self.line(format!("  br {test} {exit} {stay};\n{stay}:"));
            }
            5 if self.function > 0 && self.counters.is_empty() => {
                let (fuel, number) = (self.int(1), self.expression("int", 1));
                self.line(format!("  int2: int = call @f0 one {fuel} {number} float2 ints;"));
            }
            6 | 7 => {
                let value = self.expression(ty, 2);
                self.line(format!("  print {value};"));
            }
            8 | 9 => {
                let (item, value) = (self.item(ty), self.expression(ty, 2));
                self.line(format!("  store {item} {value};"));
            }
            _ => {
                let (variable, value) = (self.variable(ty), self.expression(ty, 2));
                self.line(format!("  {variable}: {ty} = id {value};"));
            }
        }
    }

    fn variable(&mut self, ty: &str) -> String {
        format!("{ty}{}", self.script.random.usize(..VARIABLES))
    }

    fn constant(&mut self, ty: &str) -> String {
        let literal = match ty {
            "int" => self.pick(&INTS).to_string(),
            "float" => self.pick(&FLOATS).into(),
            _ => self.script.random.bool().to_string(),
        };
        self.define(ty, format!("const {literal}"))
    }

    fn item(&mut self, ty: &str) -> String {
        let fixed = self.script.random.i64(0..ITEMS);
        let index =
            self.script.random.choice(&self.counters).cloned().unwrap_or_else(|| self.int(fixed));
        self.define(&format!("ptr<{ty}>"), format!("ptradd {ty}s {index}"))
    }

    fn load(&mut self, ty: &str) -> String {
        let item = self.item(ty);
        self.define(ty, format!("load {item}"))
    }

    fn expression(&mut self, ty: &str, size: usize) -> String {
        match self.script.random.u8(..if size == 0 { 5 } else { 12 }) {
            0 | 1 => self.variable(ty),
            2 => self.load(ty),
            3 if ty == "int" => {
                let known = self.constant(ty);
                self.define(ty, format!("mul {known} one"))
            }
            3 | 4 => self.constant(ty),
            _ => self.operation(ty, size - 1),
        }
    }

    fn operation(&mut self, ty: &str, size: usize) -> String {
        let operand_type = if ty == "bool" { self.pick(&TYPES) } else { ty };
        let op = self.pick(match (ty, operand_type) {
            ("int", _) => &["add", "sub", "mul", "div", "div"],
            ("float", _) => &["fadd", "fsub", "fmul", "fdiv"],
            (_, "int") => &["eq", "lt", "gt", "le", "ge"],
            (_, "float") => &["feq", "flt", "fgt", "fle", "fge"],
            _ => &["and", "or", "not"],
        });
        let [a, b] = [(); 2].map(|()| self.expression(operand_type, size));
        match op {
            "not" => self.define(ty, format!("not {a}")),
            "div" => {
                let divisor = self.nonzero(&b);
                self.define(ty, format!("div {a} {divisor}"))
            }
            _ => self.define(ty, format!("{op} {a} {b}")),
        }
    }

    /// The number itself, or -1 in place of zero.
    fn nonzero(&mut self, number: &str) -> String {
        let (copy, zero) = (self.define("int", format!("id {number}")), self.int(0));
        let (is_zero, [mend, end]) =
            (self.define("bool", format!("eq {copy} {zero}")), self.labels());
        self.line(format!(
            "  br {is_zero} {mend} {end};\n{mend}:\n  {copy}: int = const -1;\n{end}:"
        ));
        copy
    }
}
