//! Builds an IR program that calls the C library and prints what it sees, and compares its runs.
//!
//! The output is a list of records. Each ends in a value and `errno`, and starts with whatever the
//! program printed since the last one. After a record `errno` is set to a number that no call
//! sets, so that a call which clears it shows too.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{Display, Write};
use std::fs;

use mplc_test_support::{Ran, Scratch};

/// Writable memory for results, as arguments. `Program::show_buffer` prints and refills it.
pub const BUFFER: &str = "ptr @buffer";
pub const NULL: &str = "ptr null";
const END_OF_RECORD: &str = "\x01\n";
const SHOWN_DIFFERENCES: usize = 25;

const PRELUDE: &str = r#"
import function @mplc.va_start(ptr)
variable @buffer size 8192 align 16
constant @record_format = " = %lx, errno %d\x01\n\0"
constant @word_format = " %016lx\0"

function @record(i64 value) {
entry:
  errno = call ptr @__errno_location()
  code = load i32 errno
  call i32 @printf(ptr @record_format, i64 value, i32 code)
  store i32 errno, 77
  return
}

function @offset(ptr address, ptr base) -> i64 {
entry:
  to = ptrtoint ptr address to i64
  from = ptrtoint ptr base to i64
  distance = sub i64 to, from
  is_null = eq i64 to, 0
  shown = select i64 is_null, -1, distance
  return shown
}

function @show_buffer(i64 size) {
entry:
  jump next
next:
  at = phi i64 [entry: 0], [next: after]
  address = ptradd @buffer, at
  word = load i64 address
  call i32 @printf(ptr @word_format, i64 word)
  store i64 address, 0x5555555555555555
  after = add i64 at, 8
  more = slt i64 after, size
  branch more, next, done
done:
  call @record(i64 0)
  return
}
"#;

pub fn int(value: impl Display) -> String {
    format!("i32 {value}")
}

pub fn long(value: impl Display) -> String {
    format!("i64 {value}")
}

pub fn double(value: f64) -> String {
    format!("f64 {:#x}", value.to_bits())
}

pub fn float(value: f32) -> String {
    format!("f32 {:#x}", value.to_bits())
}

/// The name or constant in an argument such as `i32 v1`.
pub fn operand(argument: &str) -> &str {
    argument.split_once(' ').unwrap().1
}

/// Operands are held as they are written in a call, with their type first.
#[derive(Default)]
pub struct Program {
    pub stdin: String,
    /// Functions and data for the calls to use.
    pub definitions: String,
    /// The result type of each C function that is called.
    imports: BTreeMap<String, &'static str>,
    texts: BTreeMap<Vec<u8>, usize>,
    body: String,
    values: usize,
    last_call: String,
    /// For each record, the call that came before it.
    records: Vec<String>,
}

impl Program {
    pub fn called(&self) -> impl Iterator<Item = &str> {
        self.imports.keys().map(String::as_str)
    }

    /// A constant C string.
    pub fn text(&mut self, text: impl AsRef<[u8]>) -> String {
        let count = self.texts.len();
        format!("ptr @text{}", self.texts.entry(text.as_ref().into()).or_insert(count))
    }

    /// An `f80` with these bits.
    pub fn long_double(&mut self, bits: u128) -> String {
        self.value("f80", format!("pack f80 {:#x}, {:#x}", bits as u64, bits >> 64))
    }

    pub fn statement(&mut self, instruction: impl Display) {
        writeln!(self.body, "  {instruction}").unwrap();
    }

    pub fn value(&mut self, ty: &str, instruction: impl Display) -> String {
        self.values += 1;
        let name = format!("v{}", self.values);
        self.statement(format!("{name} = {instruction}"));
        format!("{ty} {name}")
    }

    pub fn at(&mut self, base: &str, offset: impl Display) -> String {
        self.value("ptr", format!("ptradd {}, {offset}", operand(base)))
    }

    pub fn load(&mut self, ty: &str, address: &str) -> String {
        self.value(ty, format!("load {ty} {}", operand(address)))
    }

    pub fn store(&mut self, address: &str, value: &str) {
        let (ty, value) = value.split_once(' ').unwrap();
        self.statement(format!("store {ty} {}, {value}", operand(address)));
    }

    /// Calls a C function. With an empty `ty` it has no result, and this gives zero.
    pub fn call(&mut self, ty: &'static str, name: &str, args: &[&str]) -> String {
        self.imports.insert(name.into(), ty);
        self.last_call = format!("call {ty} @{name}({})", args.join(", "));
        if ty.is_empty() {
            self.statement(self.last_call.clone());
            return long(0);
        }
        self.value(ty, self.last_call.clone())
    }

    /// Calls a C function with two results, as in `(i64, i64)`, and records both.
    pub fn check_pair(&mut self, types: &'static str, name: &str, args: &[&str]) {
        let (call, ty) = (self.call(types, name, args), &types[1..4]);
        let call = call.rsplit(' ').next().unwrap();
        let results = [0, 1].map(|index| self.value(ty, format!("result {ty} {call}, {index}")));
        results.iter().for_each(|result| self.show(result));
    }

    /// Calls a function such as `vprintf`, with a `va_list` of the `further` arguments.
    pub fn check_with_list(&mut self, name: &str, fixed: &[&str], further: &[&str]) {
        let types = fixed.iter().map(|arg| arg.split_once(' ').unwrap().0);
        let params: String = types.enumerate().map(|(at, ty)| format!("{ty} p{at}, ")).collect();
        if self.imports.insert(name.into(), "i32").is_none() {
            self.definitions += &format!(
                "function @with_list.{name}({params}...) -> i32 {{
                   list = slot size 24 align 8
                 entry:
                   call @mplc.va_start(ptr list)
                   count = call i32 @{name}({params}ptr list)
                   return count
                 }}\n"
            );
        }
        self.last_call =
            format!("call i32 @with_list.{name}({})", [fixed, further].concat().join(", "));
        let result = self.value("i32", self.last_call.clone());
        self.show(&result);
    }

    /// Records a value. Of a pointer it only tells whether it is null.
    pub fn show(&mut self, value: &str) {
        let wider = match value.split_once(' ').unwrap().0 {
            "i64" => {
                self.records.push(self.last_call.clone());
                return self.statement(format!("call @record({value})"));
            }
            "f80" => {
                let lanes =
                    [0, 1].map(|lane| self.value("i64", format!("extract {value}, {lane}")));
                self.show(&lanes[0]);
                self.value("i16", format!("trunc {} to i16", lanes[1]))
            }
            "ptr" => self.value("i1", format!("ne {value}, null")),
            "f32" => self.value("i32", format!("bitcast {value} to i32")),
            "f64" => self.value("i64", format!("bitcast {value} to i64")),
            _ => self.value("i64", format!("zext {value} to i64")),
        };
        self.show(&wider);
    }

    /// Records how far `address` is from `base`.
    pub fn show_offset(&mut self, address: &str, base: &str) {
        let offset = self.value("i64", format!("call i64 @offset({address}, {base})"));
        self.show(&offset);
    }

    pub fn show_buffer(&mut self, size: usize) {
        self.records.push(self.last_call.clone());
        self.statement(format!("call @show_buffer(i64 {size})"));
    }

    /// Records the C string at `address`, which may be null.
    pub fn show_text(&mut self, address: &str) {
        let format = self.text("%s");
        self.statement(format!("call i32 @printf({format}, {address})"));
        self.show(address);
    }

    /// Calls a C function and records its result.
    pub fn check(&mut self, ty: &'static str, name: &str, args: &[&str]) -> String {
        let result = self.call(ty, name, args);
        self.show(&result);
        result
    }

    /// Calls a C function that returns a pointer into `base`, and records its result.
    pub fn check_within(&mut self, base: &str, name: &str, args: &[&str]) {
        let result = self.call("ptr", name, args);
        self.show_offset(&result, base);
    }

    fn source(&self) -> String {
        let mut imports = self.imports.clone();
        imports.extend([("printf".into(), "i32"), ("__errno_location".into(), "ptr")]);
        let mut source = String::new();
        for (name, ty) in imports {
            // Variadic arguments go where fixed ones do, so one declaration fits every function.
            let arrow = if ty.is_empty() { "" } else { "->" };
            writeln!(source, "import function @{name}(...) {arrow} {ty}").unwrap();
        }
        for name in ["stdin", "stdout", "stderr"] {
            writeln!(source, "import variable @{name} size 8 align 8").unwrap();
        }
        for (text, index) in &self.texts {
            let escaped: String = text.iter().map(|byte| format!("\\x{byte:02x}")).collect();
            writeln!(source, "constant @text{index} = \"{escaped}\\0\"").unwrap();
        }
        let Self { definitions, body, .. } = self;
        let main = format!("export function @main() -> i32 {{\nentry:\n{body}  return 0\n}}\n");
        [&source, PRELUDE, definitions, &main].concat()
    }

    /// A call as a reader wants it, with the contents of its texts.
    fn describe(&self, call: &str) -> String {
        self.texts.iter().fold(call.into(), |call: String, (text, index)| {
            let quoted = |end| format!("\"{}\"{end}", text.escape_ascii());
            let call = call.replace(&format!("ptr @text{index},"), &quoted(','));
            call.replace(&format!("ptr @text{index})"), &quoted(')'))
        })
    }

    /// Runs `source` in a folder of its own.
    fn run(&self, source: &str, flags: &[&str]) -> Ran {
        let scratch = Scratch::new();
        fs::write(scratch.path("calls.ssa"), source).unwrap();
        let mut command = scratch.mplc();
        command.env("PLAIN", "some value").env("EMPTY", "").args(["run", "-O0"]).args(flags);
        scratch.run(command.arg("calls.ssa"), &self.stdin)
    }

    pub fn interpret(&self) -> Ran {
        self.run(&self.source(), &["--interpret"])
    }

    /// Runs the program on the interpreter and natively, and checks that both print the same and
    /// end with `status`. Returns what they wrote to standard error.
    pub fn compare(&self, status: i32) -> [String; 2] {
        let mut source = self.source();
        if !crate::system_has_c23() {
            source = with_older_names(&source);
        }
        let (interpreted, native) = (self.interpret(), self.run(&source, &[]));
        assert_eq!(native.status, status, "{}", native.stderr);
        let [ours, theirs] = [&interpreted, &native].map(|ran| ran.stdout.split(END_OF_RECORD));
        let calls = self.records.iter().map(String::as_str).chain(["the end"]);
        let differences: Vec<String> = calls
            .zip(ours.zip(theirs))
            .filter(|(_, (ours, theirs))| ours != theirs)
            .take(SHOWN_DIFFERENCES)
            .map(|(call, (ours, theirs))| {
                format!(
                    "{}\n  interpreted: {ours:?}\n  native:      {theirs:?}",
                    self.describe(call)
                )
            })
            .collect();
        assert!(differences.is_empty(), "{}", differences.join("\n"));
        assert_eq!(interpreted.status, status, "{}", interpreted.stderr);
        assert!(interpreted.stdout == native.stdout, "one output is longer");
        [interpreted.stderr, native.stderr]
    }
}

/// Calls each function's forerunner in place of its version for C23.
fn with_older_names(source: &str) -> String {
    let mut seen = BTreeSet::new();
    let source = source.replace("@__isoc23_strto", "@strto").replace("@__isoc23_", "@__isoc99_");
    let lines = source.lines().filter(|line| !line.starts_with("import") || seen.insert(*line));
    lines.collect::<Vec<_>>().join("\n")
}
