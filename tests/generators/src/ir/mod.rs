//! Makes random IR programs that end and never trap, with variables in slots, calls, recursion and
//! overlapping memory.
//!
//! `values` writes expressions, `vectors` code on vectors, `flow` branches and irreducible regions,
//! and `loops` the counted loops and sweeps over memory that the loop passes look for. A third of the
//! programs also use `c_features`. The bits of a NaN are never shown.

mod c_features;
mod flow;
mod lanes;
mod loops;
mod records;
mod recursion;
mod redundancy;
mod scalar_loops;
pub(crate) mod script;
mod values;
mod vectors;

use fastrand::Rng;

use self::script::{Scribe, Script};

type Type = &'static str;

const INTEGERS: [Type; 6] = ["i64", "i32", "i64", "i32", "i16", "i8"];
/// The type of each function's variables, which are in the slots `s.v0` and so on.
const VARIABLES: [Type; 8] = ["i64", "i32", "i64", "i8", "i64", "i16", "f64", "f32"];
const DEEPEST: usize = 3;

/// `show` prints a hash of 256 bytes, and a caller of `triple` may need any part of it. Some
/// switches go by the entries of `choices`.
const HELPERS: &str = "constant @choices size 8 = \"\\x03\\0\\xff\\x01\\x03\\x04\"
function @show(ptr p) {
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

/// An interpreter that dispatches as a computed `goto` does. Its code is the bytes of `program`, of
/// which the low three bits count.
const THREADED_CODE: &str = "function @threaded(i64 program) -> i64 {
entry:
  first = and i64 program, 7
  first.address = ptradd @choices, first
  first.label = load i8 first.address
  jump dispatch
dispatch:
  label = phi i8 [entry: first.label], [next: next.label]
  left = phi i64 [entry: program], [next: rest]
  sum = phi i64 [entry: 1], [next: new]
  wide = zext i8 label to i32
  switch i32 wide, next, twice, twice, flip, plus, next
twice:
  doubled = add i64 sum, sum
  jump next
flip:
  flipped = not i64 sum
  jump next
plus:
  increased = add i64 sum, left
  jump next
next:
  new = phi i64 [dispatch: sum], [twice: doubled], [flip: flipped], [plus: increased]
  rest = lshr i64 left, 8
  opcode = and i64 rest, 7
  next.address = ptradd @choices, opcode
  next.label = load i8 next.address
  more = ne i64 rest, 0
  branch more, dispatch, end
end:
  return new
}
";

/// The IR text of a seed's program.
pub fn program(seed: u64) -> String {
    let mut writer = Writer {
        script: Script::new(Rng::with_seed(seed)),
        is_like_c: seed % 3 == 2,
        function: 0,
        counters: Vec::new(),
        labels: Vec::new(),
        values: Vec::new(),
    };
    writer.script.text += "import function @printf(ptr, ...) -> i32\nimport function @calloc(i64, i64) -> ptr\n\
                    import function @memset(i64, i32, i64) -> i64\nvariable @table size 256 = \"a table that only some programs write\"\n\
                    import function @free(ptr)\nconstant @format = \"%lx\\n\\0\"\nvariable @global size 256 align 8 = \"some bytes to start with, not all the same\"\n";
    writer.script.text += redundancy::DEFINITIONS;
    writer.script.text += HELPERS;
    if writer.is_like_c {
        writer.definitions_for_c();
    }
    let functions = writer.pick(&[1, 1, 2]);
    (0..functions).for_each(|index| writer.function(index));
    let recurses = writer.below(4) == 0;
    if recurses {
        writer.recursive_function();
    }
    let is_threaded = seed.is_multiple_of(8);
    if is_threaded {
        writer.script.text += THREADED_CODE;
    }
    writer.script.text += "export function @main() -> i32 {\nb:\n";
    if recurses {
        writer.calls_of_recursive_function();
    }
    for call in 0..3 {
        let [x, y] = [(); 2].map(|()| writer.constant("i64"));
        let callee = if call > 0 { functions - 1 } else { writer.below(functions) };
        let result =
            writer.value(format!("call i64 @f{callee}(i64 {x}, i64 {y}, ptr @global, i64 {call})"));
        writer.line(format!("call i32 @printf(ptr @format, i64 {result})"));
    }
    if is_threaded {
        writer.script.text += "code = load i64 @global\nsum = call i64 @threaded(i64 code)\n\
                               call i32 @printf(ptr @format, i64 sum)\n";
    }
    writer.script.text + "call @show(ptr @global)\nreturn 0\n}\n"
}

struct Writer {
    script: Script,
    is_like_c: bool,
    function: u64,
    /// The slots and types of the counters of the loops around. Each stays within `0..=12`.
    counters: Vec<(String, Type)>,
    /// Labels that have been jumped to and are still to be placed.
    labels: Vec<String>,
    /// Earlier values whose definitions dominate the end of the text.
    values: Vec<(String, Type)>,
}

impl Scribe for Writer {
    fn script(&mut self) -> &mut Script {
        &mut self.script
    }
}

impl Writer {
    fn below(&mut self, limit: u64) -> u64 {
        self.script.random.u64(..limit)
    }

    fn function(&mut self, index: u64) {
        self.function = index;
        let attributes = if self.is_like_c { self.function_attributes() } else { "" };
        self.line(format!("{attributes}function @f{index}(i64 x, i64 y, ptr given, i64 depth) -> i64 {{\narray = slot size 256 align 8"));
        let counters =
            (0..DEEPEST).flat_map(|depth| [format!("i32.{depth}"), format!("i64.{depth}")]);
        let variables = (0..VARIABLES.len()).map(|index| format!("v{index}"));
        let slots: Vec<String> = variables.chain(counters).collect();
        slots.iter().for_each(|slot| self.line(format!("s.{slot} = slot size 8 align 8")));
        for index in 0..if self.is_like_c { c_features::SCOPED_SLOTS } else { 0 } {
            self.line(format!("scoped{index} = slot size 16 align 8"));
        }
        self.line("record0 = slot size 24 align 8\nrecord1 = slot size 24 align 8".into());
        self.line("entry:\nfill record0, 0, 24\nfill record1, 0, 24\nfill array, 0, 256\nheap = call ptr @calloc(i64 256, i64 1)".into());
        for slot in &slots {
            let start = if slot.starts_with('v') { self.pick(&["0", "x", "y"]) } else { "0" };
            self.line(format!("store i64 s.{slot}, {start}"));
        }
        self.block(0);
        while let Some(label) = self.labels.pop() {
            self.line(format!("jump {label}\n{label}:"));
        }
        let mut kept = Vec::new();
        for (index, ty) in VARIABLES.into_iter().enumerate() {
            if self.below(3) > 0 {
                kept.push((self.value(format!("load {ty} s.v{index}")), ty));
            }
        }
        let (a, [b, c]) = (self.hash(kept), [(); 2].map(|()| self.expression("i64", 1)));
        if let Some(object) = self.pick(&[Some("array"), Some("heap"), None, None]) {
            self.line(format!("call @show(ptr {object})"));
        }
        self.line("call @free(ptr heap)".into());
        if self.below(3) == 0 {
            let op = self.pick(&["add", "mul", "sub"]);
            self.line(format!("more = slt i64 0, depth\nbranch more, again, end\nagain:\nless = sub i64 depth, 1\n\
                 deep = call i64 @f{index}(i64 {b}, i64 x, ptr given, i64 less)\nall = {op} i64 deep, {c}\nreturn all\nend:"));
        }
        self.line(format!("return {a}\n}}"));
    }

    /// A label may be placed in any block, so no value is used across its edges.
    fn block(&mut self, depth: usize) {
        self.values.clear();
        for _ in 0..1 + self.below(if depth == 0 { 6 } else { 3 }) {
            self.statement(depth);
        }
        self.values.clear();
    }

    fn statement(&mut self, depth: usize) {
        if self.is_like_c && self.below(3) == 0 {
            return self.statement_for_c();
        }
        let is_shallow = self.counters.len() < 2;
        match self.below(46) {
            0..=2 if is_shallow => self.sweep(),
            3 if is_shallow => self.tangle(),
            4 => self.chain_of_tests(),
            5 => self.call_of_triple(),
            6 | 7 if is_shallow && self.function > 0 => self.call_of_earlier_function(),
            8..=10 => self.jump_ahead(),
            11..=14 if depth < DEEPEST => self.choice(depth),
            15..=21 if depth < DEEPEST => self.counted_loop(depth),
            36..=39 if is_shallow => self.scalar_loop(),
            35 => self.vector_statement(),
            40 => self.record_statement(),
            41 if depth == 0 && self.below(2) == 0 => self.table_statement(),
            33 if is_shallow => self.strided_sweep(),
            34 => self.like_statements(),
            42..=45 => self.redundant_statement(),
            _ => self.effect(),
        }
    }

    /// Writes or prints something, and places no label that a jump is waiting for.
    fn effect(&mut self) {
        let line = match self.below(16) {
            0 => {
                let (address, byte) = (self.address(), self.expression("i32", 0));
                let address = self.value(format!("ptrtoint ptr {address} to i64"));
                format!("call i64 @memset(i64 {address}, i32 {byte}, i64 12)")
            }
            1 => format!(
                "copy {}, {}, {}",
                self.address(),
                self.address(),
                self.pick(&[3, 4, 8, 12, 24, 41])
            ),
            2 | 3 => format!("call i32 @printf(ptr @format, i64 {})", self.expression("i64", 3)),
            4 | 5 => self.update(),
            6 => self.overlap(),
            choice => {
                let (slot, ty) = self.variable();
                let target = if choice < 10 { self.address() } else { slot };
                let value = self.expression(ty, 2);
                format!("store {ty} {target}, {}", self.without_nan(value, ty))
            }
        };
        self.line(line);
    }

    /// The store that ends a change in place. Another effect may come between it and the load.
    fn update(&mut self) -> String {
        let (address, ty) = (self.address(), self.pick(&INTEGERS));
        let old = self.value(format!("load {ty} {address}"));
        if self.below(3) == 0 {
            self.effect();
        }
        let (op, operand) = (self.pick(&["add", "sub", "xor", "mul"]), self.expression(ty, 1));
        format!("store {ty} {address}, {}", self.value(format!("{op} {ty} {old}, {operand}")))
    }

    /// Two stores that may share some of their bytes, and the call that shows what is left of one.
    fn overlap(&mut self) -> String {
        let base = self.address();
        let [(first, ty), _] = [(); 2].map(|()| {
            let (ty, offset) = (self.pick(&INTEGERS), self.below(8));
            let (value, address) =
                (self.expression(ty, 0), self.value(format!("ptradd {base}, {offset}")));
            self.line(format!("store {ty} {address}, {value}"));
            (address, ty)
        });
        let left = self.value(format!("load {ty} {first}"));
        format!("call i32 @printf(ptr @format, i64 {})", self.convert(left, ty, "i64"))
    }

    fn call_of_earlier_function(&mut self) {
        let [x, y] = [(); 2].map(|()| self.expression("i64", 0));
        let (callee, memory) = (self.below(self.function), self.pick(&["array", "heap", "given"]));
        let result =
            self.value(format!("call i64 @f{callee}(i64 {x}, i64 {y}, ptr {memory}, i64 1)"));
        self.line(format!("store i64 s.v4, {result}"));
    }

    fn call_of_triple(&mut self) {
        let [a, b, c] = [(); 3].map(|()| self.expression("i64", 0));
        let all = self
            .value(format!("call (i64, i64, i64) @triple(i64 {a}, i64 {b}, i64 {c}, i64 depth)"));
        for slot in ["s.v0", "s.v4"] {
            let index = self.below(3);
            let result = self.value(format!("result i64 {all}, {index}"));
            self.line(format!("store i64 {slot}, {result}"));
        }
    }
}
