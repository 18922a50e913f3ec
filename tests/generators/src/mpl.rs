//! Makes random MPL programs that end, never trap, and print their whole state.
//!
//! A seed gives one program in two spellings. In one every input is known, so the evaluator runs it
//! all; in the other some go through `dynamic`, so it becomes branches, loops and functions. The two
//! must print the same. Expressions have no effects, so it cannot matter when a Ref is read.

use std::fmt::Write;

use fastrand::Rng;

/// Where the two spellings differ: nothing in the known one, the word in the other.
const DYNAMIC: &str = "%dynamic";
const OUTLINE: &str = "%compileOnce";
/// A zero, which in the unknown spelling is hidden from the optimizer too.
const ZERO: &str = "%zero";

const WHOLES: [&str; 10] = ["", "", "", "i8", "i16", "i64", "n8", "n16", "n32", "n64"];
const REALS: [&str; 2] = ["r32", "r64"];
const DEEPEST: usize = 3;

/// `trace` changes with every copy and death of a Token that holds something, so their order counts.
const PRELUDE: &str = "trace: 0n32;
Token: [{
  id: 1 or;
  INIT: [0 !id];
  ASSIGN: [other:; other.id !id trace 3n32 * id 0n32 cast + !trace];
  DIE: [id 0 = [] [trace 5n32 * id 0n32 cast xor !trace] if];
}];
";

pub(crate) const SHOW: &str = "show: [value: 0i64 cast; (value) \"%ld \" printf _:;];\n";
pub(crate) const IMPORTS: &str = "{format: \"\";} 0 {variadic: TRUE;} \"printf\" importFunction\n";

/// A program that can be spelled with its inputs known or unknown.
pub struct Program {
    text: String,
}

impl Program {
    /// The program of a seed.
    pub fn new(seed: u64) -> Self {
        let mut writer = Writer {
            random: Rng::with_seed(seed),
            text: format!("{IMPORTS}{SHOW}{{}} () {{}} [\nzero: {ZERO};\n{PRELUDE}"),
            variables: Vec::new(),
            procedures: Vec::new(),
            globals: 0,
            names: 0,
        };
        writer.body();
        Self { text: writer.text + "] \"main\" exportFunction\n" }
    }

    /// Its text with every input known, so that the evaluator runs all of it.
    pub fn known(&self) -> String {
        self.text.replace(DYNAMIC, "").replace(OUTLINE, "").replace(ZERO, "0")
    }

    /// Its text with inputs that are known only at run time.
    pub fn unknown(&self) -> String {
        let text = self.text.replace(DYNAMIC, "dynamic").replace(OUTLINE, "compileOnce");
        text.replace(ZERO, "() \"\" printf")
    }
}

type Suffix = &'static str;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Scalar(Suffix),
    /// A scalar that must not be written, such as a loop's counter.
    Counter,
    /// A local that holds a Ref to an Int32, and can be pointed elsewhere.
    Pointer,
    /// Of a power of two of Int32s.
    List(usize),
    /// `{a: Int32; b: Int64; c: Nat8 2 array;}`
    Record,
    Token,
}

struct Writer {
    random: Rng,
    text: String,
    variables: Vec<(String, Kind)>,
    /// Each takes a Ref to an Int32, a Record and some fuel, and leaves an Int32.
    procedures: Vec<String>,
    /// How many of the variables last for the whole program.
    globals: usize,
    names: usize,
}

impl Writer {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    fn line(&mut self, line: impl AsRef<str>) {
        writeln!(self.text, "{}", line.as_ref()).unwrap();
    }

    fn name(&mut self, stem: &str) -> String {
        self.names += 1;
        format!("{stem}{}", self.names)
    }

    /// A visible variable of a kind that passes `wanted`.
    fn variable(&mut self, wanted: impl Fn(Kind) -> bool) -> Option<(String, Kind)> {
        let found: Vec<_> = self.variables.iter().filter(|(_, kind)| wanted(*kind)).collect();
        self.random.choice(found).cloned()
    }

    /// The program starts by declaring one of each kind that is asked for here.
    fn any(&mut self, kind: Kind) -> String {
        self.variable(|other| other == kind).expect("declared at the start").0
    }

    fn body(&mut self) {
        let (length, suffix) = (self.pick(&[2, 4, 64]), self.suffix());
        let kinds = [Kind::Scalar(""), Kind::Scalar(""), Kind::Scalar(suffix), Kind::List(length)];
        for kind in kinds.into_iter().chain([Kind::Record, Kind::Token]) {
            self.declare(kind, 0);
        }
        self.globals = self.variables.len();
        self.declare(Kind::Pointer, 0);
        for _ in 0..self.random.usize(..3) {
            self.procedure();
        }
        for _ in 0..self.random.usize(2..6) {
            self.statement(DEEPEST);
        }
        for (name, kind) in self.variables.clone() {
            self.line(match kind {
                Kind::List(length) => format!("0 {name} @ show {} {name} @ show", length - 1),
                Kind::Record => format!("{name}.a show {name}.b show 1 {name}.c @ show"),
                Kind::Token => format!("{name}.id show"),
                _ => format!("{name} show"),
            });
        }
        self.line("trace show () \"\\n\" printf _:;");
    }

    fn suffix(&mut self) -> Suffix {
        if self.random.u8(..8) == 0 { self.pick(&REALS) } else { self.pick(&WHOLES) }
    }

    fn literal(&mut self, suffix: Suffix) -> String {
        let number = match suffix.chars().next() {
            Some('r') => self.pick(&["0.0", "1.5", "-2.25", "1000.0", "0.1"]),
            Some('n') => self.pick(&["0", "1", "2", "7", "128", "255"]),
            _ => self.pick(&["0", "1", "-1", "3", "16", "-128", "127"]),
        };
        match self.random.u8(..8) {
            0 | 1 => format!("{number}{suffix} {DYNAMIC}"),
            2 => format!("{number}{suffix} zero {number}{suffix} cast +"),
            3 if !REALS.contains(&suffix) => format!("{}i64 0{suffix} cast", self.random.i64(..)),
            _ => format!("{number}{suffix}"),
        }
    }

    /// A Ref to a scalar, which is mutable if `at` is `@` and not if it is empty.
    fn place(&mut self, suffix: Suffix, at: &str, depth: usize) -> Option<String> {
        if depth > 0 && self.random.u8(..8) == 0 {
            let (first, second) = (self.place(suffix, at, depth - 1)?, self.place(suffix, at, 0)?);
            return Some(format!("{} [{first}] [{second}] if", self.condition(depth - 1)));
        }
        let (name, kind) = self.variable(|kind| match kind {
            Kind::Scalar(own) => own == suffix,
            Kind::Counter | Kind::Token => suffix.is_empty() && at.is_empty(),
            Kind::Pointer | Kind::List(_) => suffix.is_empty(),
            Kind::Record => ["", "i64", "n8"].contains(&suffix),
        })?;
        Some(match (kind, suffix) {
            (Kind::List(length), _) => format!("{} {at}{name} @", self.ordinal(length, depth)),
            (Kind::Record, "n8") => format!("{} {at}{name}.{at}c @", self.ordinal(2, depth)),
            (Kind::Record, "i64") => format!("{at}{name}.{at}b"),
            (Kind::Record, _) => format!("{at}{name}.{at}a"),
            (Kind::Token, _) => format!("{name}.id"),
            _ => format!("{at}{name}"),
        })
    }

    fn ordinal(&mut self, length: usize, depth: usize) -> String {
        if depth == 0 || self.random.bool() {
            return self.pick(&[0, 1, length - 1]).to_string();
        }
        format!("{} {} and", self.expression("", depth - 1), length - 1)
    }

    fn condition(&mut self, depth: usize) -> String {
        if depth > 0 && self.random.u8(..4) == 0 {
            let (first, second) = (self.condition(depth - 1), self.condition(0));
            return match self.random.u8(..3) {
                0 => format!("{first} [{second}] [FALSE] if"),
                1 => format!("{first} {second} or"),
                _ => format!("{first} ~"),
            };
        }
        let suffix = self.suffix();
        let (left, right) = (self.expression(suffix, depth), self.expression(suffix, 0));
        format!("{left} {right} {}", self.pick(&["<", ">", "="]))
    }

    /// A value or a Cref.
    fn expression(&mut self, suffix: Suffix, depth: usize) -> String {
        let choice = if depth == 0 { self.random.u8(..4) } else { self.random.u8(..12) };
        if choice < 4 {
            let place = self.place(suffix, "", depth).filter(|_| choice > 0);
            return place.unwrap_or_else(|| self.literal(suffix));
        }
        if choice == 4 {
            let from = self.suffix();
            return format!("{} 0{suffix} cast", self.expression(from, depth - 1));
        }
        let (left, right) =
            (self.expression(suffix, depth - 1), self.expression(suffix, depth - 1));
        match choice {
            5 => format!("{} [{left}] [{right}] if", self.condition(depth - 1)),
            _ if REALS.contains(&suffix) => {
                format!("{left} {right} {}", self.pick(&["+", "-", "*"]))
            }
            6 => format!("{left} {right} 15{suffix} and 1{suffix} + {}", self.pick(&["/", "mod"])),
            _ => {
                let op = self.pick(&["+", "+", "-", "*", "and", "or", "xor", "lshift", "rshift"]);
                format!("{left} {right} {op}")
            }
        }
    }

    /// A value that owns what it holds, or for a Pointer a Ref that lasts.
    fn value(&mut self, kind: Kind, depth: usize) -> String {
        if depth > 0 && self.random.u8(..4) == 0 {
            let (first, second) = (self.value(kind, depth - 1), self.value(kind, 0));
            return format!("{} [{first}] [{second}] if", self.condition(depth - 1));
        }
        if matches!(kind, Kind::List(_) | Kind::Record | Kind::Token)
            && let Some((other, _)) = self.variable(|other| other == kind)
            && self.random.bool()
        {
            return format!("{}{other} new", self.pick(&["", "@"]));
        }
        let mut scalar = |suffix| self.expression(suffix, depth) + " new";
        match kind {
            Kind::Scalar(suffix) => scalar(suffix),
            Kind::Counter => scalar(""),
            Kind::List(length) => format!("{} {length} array", scalar("")),
            Kind::Record => {
                format!("{{a: {}; b: {}; c: (1n8 {});}}", scalar(""), scalar("i64"), scalar("n8"))
            }
            Kind::Token => format!("{} Token", scalar("")),
            Kind::Pointer => {
                let locals = self.variables.split_off(self.globals);
                let target = self.place("", "@", depth).expect("an Int32 is declared first");
                self.variables.extend(locals);
                target
            }
        }
    }

    fn declare(&mut self, kind: Kind, depth: usize) {
        let (name, value) = (self.name("v"), self.value(kind, depth));
        self.line(format!("{name}: {value};"));
        self.variables.push((name, kind));
    }

    fn block(&mut self, depth: usize) {
        let visible = self.variables.len();
        for _ in 0..self.random.usize(..4) {
            self.statement(depth);
        }
        self.variables.truncate(visible);
    }

    fn statement(&mut self, depth: usize) {
        let (name, kind) = self.variable(|kind| kind != Kind::Counter).expect("declared first");
        match self.random.u8(..if depth == 0 { 8 } else { 14 }) {
            0 => self.declare(kind, 1),
            1 | 2 => {
                let value = self.value(kind, 2);
                // A parameter is a Ref to a scalar, and `!` would point it elsewhere.
                let write = if name.starts_with('r') { "@NAME set" } else { "!NAME" };
                self.line(format!("{value} {}", write.replace("NAME", &name)));
            }
            3..=5 => {
                let suffix = self.suffix();
                let Some(place) = self.place(suffix, "@", 2) else { return };
                let detour =
                    self.pick(&["", "", "", "", "", " storageAddress 0SUFFIX addressToReference"]);
                let value = self.expression(suffix, 2);
                self.line(format!("{value} {place}{} set", detour.replace("SUFFIX", suffix)));
            }
            6 => {
                let value = self.expression("", 1);
                self.line(format!("{value} show"));
            }
            7 => self.call("2"),
            8..=10 => self.branch(depth),
            _ => self.counted_loop(depth),
        }
    }

    fn branch(&mut self, depth: usize) {
        let condition = self.condition(1);
        self.line(format!("{condition} ["));
        self.block(depth - 1);
        self.line("] [");
        self.block(depth - 1);
        self.line("] if");
    }

    /// It may carry a value of any kind on the stack.
    fn counted_loop(&mut self, depth: usize) {
        let (counter, rounds) = (self.name("k"), self.random.u8(1..4));
        let carried = self.variable(|kind| kind != Kind::Counter).filter(|_| self.random.bool());
        let start = carried.as_ref().map(|&(_, kind)| self.value(kind, 0)).unwrap_or_default();
        self.line(format!("{counter}: 0; {start} ["));
        self.variables.push((counter.clone(), Kind::Counter));
        let visible = self.variables.len();
        let inside = self.name("v");
        if let Some((_, kind)) = carried {
            self.line(format!("{inside}:;"));
            self.variables.push((inside.clone(), kind));
        }
        self.block(depth - 1);
        if let Some((_, kind)) = carried {
            let next = if self.random.bool() { format!("@{inside}") } else { self.value(kind, 1) };
            self.line(next);
        }
        self.variables.truncate(visible);
        let hidden = self.pick(&[DYNAMIC, DYNAMIC, ""]);
        self.line(format!("{counter} 1 + !{counter} {counter} {rounds} {hidden} <] loop"));
        if let Some((_, kind)) = carried {
            self.line(format!("{inside}:;"));
            self.variables.push((inside, kind));
        }
    }

    fn call(&mut self, fuel: &str) {
        let Some(procedure) = self.random.choice(&self.procedures).cloned() else { return };
        self.call_of(&procedure, &format!("{fuel} {DYNAMIC}"));
    }

    fn call_of(&mut self, procedure: &str, fuel: &str) {
        let target = self.place("", "@", 1).expect("an Int32 is declared first");
        let (record, by_value) = (self.any(Kind::Record), self.pick(&["", " new"]));
        let result = self.name("v");
        self.line(format!("{result}: {target} @{record}{by_value} {fuel} {procedure};"));
        self.variables.push((result, Kind::Scalar("")));
    }

    /// It uses the program's variables through its callers, and may call itself.
    fn procedure(&mut self) {
        let [name, target, record, fuel] = ["p", "r", "r", "k"].map(|stem| self.name(stem));
        let hint = self.pick(&[OUTLINE, ""]);
        self.line(format!("{name}: [{hint} {target}: {record}: {fuel}:;;;"));
        let visible = self.variables.len();
        let inputs =
            [(target, Kind::Scalar("")), (record, Kind::Record), (fuel.clone(), Kind::Counter)];
        self.variables.extend(inputs);
        self.block(1);
        if self.random.bool() {
            let visible = self.variables.len();
            self.line(format!("{fuel} 0 > ["));
            self.statement(0);
            self.call_of(&name, &format!("{fuel} 1 -"));
            self.block(0);
            self.line("] [] if");
            self.variables.truncate(visible);
        }
        let result = self.expression("", 1);
        self.line(format!("{result} new];"));
        self.variables.truncate(visible);
        self.procedures.push(name);
    }
}
