//! Makes recursions that the passes for recursion look for, with what those passes may overlook.
//!
//! A *wide* one asks for the same results many times, and has an error path that writes what the
//! base case reads, calls the recursion again and exits. A *deep* one fits the driver's stack with
//! room to spare, unless inlining or unrolling makes its frame much larger.

use fastrand::Rng;

use crate::ir::script::{Scribe, Script};

const PRELUDE: &str = r#"import function @printf(ptr, ...) -> i32
import function @exit(i32)
constant @format = "%ld\n\0"
variable @state size 8 align 8
function @fail(i32 status) {
entry:
  call @exit(i32 status)
  trap
}"#;

struct Writer {
    script: Script,
}

impl Scribe for Writer {
    fn script(&mut self) -> &mut Script {
        &mut self.script
    }
}

/// The IR text of a seed's program.
pub fn program(seed: u64) -> String {
    let mut writer = Writer { script: Script::new(Rng::with_seed(seed)) };
    writer.line(PRELUDE.into());
    let arguments = match writer.script.random.u8(..8) {
        0 | 1 => writer.deep_with_slots(),
        2 => writer.deep_chain(),
        _ => writer.wide(),
    };
    writer.main(&arguments);
    writer.script.text
}

impl Writer {
    /// Calls `@f` with each argument, and changes the state in between.
    fn main(&mut self, arguments: &[i64]) {
        self.line("export function @main(i32 argc, ptr argv) -> i32 {\nentry:".into());
        self.line("two = sext i32 argc to i64\none = sub i64 two, 1".into());
        for argument in arguments {
            let n = self.value(format!("mul i64 one, {argument}"));
            let result = self.value(format!("call i64 @f(i64 {n}, i64 one)"));
            self.line(format!("call i32 @printf(ptr @format, i64 {result})"));
            let state = self.value(format!("and i64 {result}, 3"));
            self.line(format!("store i64 @state, {state}"));
        }
        self.line("return 0\n}".into());
    }

    fn open_function(&mut self, slots: &str) {
        let (least, op) = (self.pick(&[1, 2]), self.pick(&["add", "add", "xor"]));
        self.line(format!(
            "function @f(i64 n, i64 one) -> i64 {{\n{slots}entry:\nis_low = slt i64 n, {least}\n\
             branch is_low, base, step\nbase:\nseen = load i64 @state\nfirst = {op} i64 seen, 5\n\
             return first\nstep:"
        ));
    }

    fn call_below(&mut self, distance: &str) -> String {
        let n = self.value(format!("sub i64 n, {distance}"));
        self.value(format!("call i64 @f(i64 {n}, i64 one)"))
    }

    /// Returns the arguments to call it with, as the other shapes do.
    fn wide(&mut self) -> Vec<i64> {
        self.open_function("");
        let op = self.pick(&["add", "add", "add", "sub"]);
        let total = if self.script.random.bool() {
            self.line(
                "jump body\nbody:\ni = phi i64 [step: 1], [body: next]\n\
                 sum = phi i64 [step: 1], [body: total]"
                    .into(),
            );
            let part = self.call_below("i");
            self.line(format!(
                "total = {op} i64 {part}, sum\nnext = add i64 i, 1\nmore = sle i64 next, n\n\
                 branch more, body, summed\nsummed:"
            ));
            "total".into()
        } else {
            let mut total = self.call_below("1");
            for &distance in self.pick(&[&["2"][..], &["2"], &["1"], &["2", "3"], &[]]) {
                let part = self.call_below(distance);
                total = self.value(format!("{op} i64 {total}, {part}"));
            }
            total
        };
        for _ in 0..self.pick(&[0, 1, 1, 1, 2]) {
            self.error_path(&total);
        }
        let result = self.value(format!("add i64 {total}, n"));
        self.line(format!("return {result}\n}}"));
        vec![3, self.pick(&[5, 6]), self.pick(&[8, 9, 10])]
    }

    /// Its calls have smaller arguments, so it ends even if it is entered again.
    fn error_path(&mut self, total: &str) {
        let [failed, passed] = [(); 2].map(|()| self.name());
        let test = match self.script.random.u8(..3) {
            0 => format!("eq i64 n, {}", self.pick(&[4, 7, 8])),
            _ => format!("slt i64 {}, {total}", self.pick(&[30, 100, 200, 100_000])),
        };
        let test = self.value(test);
        self.line(format!("branch {test}, {failed}, {passed}\n{failed}:"));
        for _ in 0..self.pick(&[1, 1, 2]) {
            if self.script.random.u8(..5) > 0 {
                let state = self.pick(&[-5, -4, -9]);
                self.line(format!("store i64 @state, {state}"));
            }
            let distance = self.pick(&["1", "1", "2"]);
            let again = self.call_below(distance);
            self.line(format!("call i32 @printf(ptr @format, i64 {again})"));
        }
        let end = self.pick(&[
            "call @exit(i32 0)\ntrap",
            "call @exit(i32 3)\ntrap",
            "call @fail(i32 4)\ntrap",
            "return -1",
        ]);
        self.line(format!("{end}\n{passed}:"));
    }

    /// Each level calls small functions that need memory only while they run. It may take 200 bytes.
    fn deep_with_slots(&mut self) -> Vec<i64> {
        let size = self.pick(&[128, 256, 256, 512]);
        let scribble = format!(
            "entry:\noffset = and i64 x, {}\nplace = ptradd own, offset\nstore i64 own, 1\n\
             store i64 place, x\nleft = load i64 own\nsum = add i64 left, x\nreturn sum\n}}",
            size - 8
        );
        self.line(format!(
            "function @with_slot(i64 x) -> i64 {{\nown = slot size {size} align 8\n{scribble}\n\
             function @by_value(i64 x, bytes {size} own) -> i64 {{\n{scribble}\n\
             function @with_copy(i64 x) -> i64 {{\nentry:\n\
             y = call i64 @by_value(i64 x, bytes {size} @record)\nreturn y\n}}\n\
             variable @record size {size} align 8\n\
             constant @table size 16 align 8 pointers [0: @with_slot], [8: @f]"
        ));
        let has_slot = self.script.random.bool();
        self.open_function(if has_slot { "own = slot size 16 align 8\n" } else { "" });
        if has_slot {
            self.line("store i64 own, one\nside = and i64 n, 8\nplace = ptradd own, side".into());
            self.line("store i64 place, n".into());
        }
        let mut total = if self.script.random.u8(..3) == 0 {
            self.line("offset = mul i64 one, 8\ncell = ptradd @table, offset".into());
            self.line("callee = load ptr cell\nless = sub i64 n, 1".into());
            self.value("call i64 callee(i64 less, i64 one)".into())
        } else {
            self.call_below("1")
        };
        for _ in 0..self.script.random.u8(2..6) {
            let leaf = self.pick(&["with_slot", "with_slot", "with_copy"]);
            total = self.value(format!("call i64 @{leaf}(i64 {total})"));
        }
        let own = if has_slot { self.value("load i64 own".into()) } else { "n".into() };
        let result = self.value(format!("xor i64 {total}, {own}"));
        self.line(format!("return {result}\n}}"));
        vec![5_000]
    }

    /// A long chain of single calls, which branches out only near its end. A level may take 56 bytes.
    fn deep_chain(&mut self) -> Vec<i64> {
        self.open_function("");
        self.line("near = mul i64 one, 9\nis_near = slt i64 n, near".into());
        self.line("branch is_near, tree, chain\nchain:".into());
        let (distance, op) = (self.pick(&["one", "one", "1"]), self.pick(&["sub", "xor"]));
        let rest = self.call_below(distance);
        self.line(format!("linked = {op} i64 n, {rest}\nreturn linked\ntree:"));
        let [left, right] = ["1", "2"].map(|distance| self.call_below(distance));
        self.line(format!("joined = {op} i64 {left}, {right}\nreturn joined\n}}"));
        vec![18_000]
    }
}
