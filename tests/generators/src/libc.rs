//! Makes IR that leans on what the C library does beyond the obvious: it sets `errno`, lets addresses
//! escape as text, calls back, exits, and returns twice.
//!
//! A program is a series of episodes, each a function with two objects, `x` and `y`, of 64 bytes. An
//! episode writes them around its calls and prints what it reads back, so a pass that takes a call to
//! do less than it does changes the output. No address is ever shown.

use fastrand::Rng;

use crate::Oracle;
use crate::ir::script::{Scribe, Script};

const PRELUDE: &str = r#"import function @printf(ptr, ...) -> i32
import function @dprintf(i32, ptr, ...) -> i32
import function @snprintf(ptr, i64, ptr, ...) -> i32
import function @sprintf(ptr, ptr, ...) -> i32
import function @sscanf(ptr, ptr, ...) -> i32
import function @fflush(ptr) -> i32
import function @write(i32, ptr, i64) -> i64
import function @close(i32) -> i32
import function @strtol(ptr, ptr, i32) -> i64
import function @strtoull(ptr, ptr, i32) -> i64
import function @strtod(ptr, ptr) -> f64
import function @strlen(ptr) -> i64
import function @strchr(ptr, i32) -> ptr
import function @atol(ptr) -> i64
import function @malloc(i64) -> ptr
import function @calloc(i64, i64) -> ptr
import function @qsort(ptr, i64, i64, ptr)
import function @__errno_location() -> ptr
import function @atexit(ptr) -> i32
import function @abort()
import function @exit(i32)
import function @_exit(i32)
import function @_setjmp(ptr) -> i32
import function @longjmp(ptr, i32)
import function @mmap(ptr, i64, i32, i32, i32, i64) -> ptr
import function @fork() -> i32
import function @wait(ptr) -> i32
constant @line = "%ld\n\0"
constant @as_address = "%p\0"
constant @as_hex = "%lx\0"
constant @as_pair = "%ld %ld\0"
constant @too_large = "99999999999999999999\0"
constant @too_vast = "1e999\0"
variable @first size 64 align 16
variable @second size 64 align 16
variable @copies size 96 align 8
variable @tally size 8 align 8
variable @landing size 256 align 16
function @show(i64 x) {
entry:
  call i32 @printf(ptr @line, i64 x)
  return
}
function @insist(i64 actual, i64 right) {
entry:
  is_right = eq i64 actual, right
  branch is_right, fine, wrong
fine:
  return
wrong:
  call @abort()
  trap
}
function @farewell() {
entry:
  tally = load i64 @tally
  call @show(i64 tally)
  return
}
# It marks that it ran, but does not count: the number of comparisons is the library's choice.
function @compare(ptr p, ptr q) -> i32 {
entry:
  store i64 @tally, 77
  a = load i64 p
  b = load i64 q
  less = slt i64 a, b
  more = slt i64 b, a
  rise = zext i1 more to i32
  order = select i32 less, -1, rise
  return order
}"#;

/// Calls that fail and set `errno`, with the types of their results.
const FAILURES: [(&str, &str); 7] = [
    ("i64", "@write(i32 -1, ptr x, i64 1)"),
    ("i32", "@close(i32 -1)"),
    ("i32", "@dprintf(i32 -1, ptr @line, i64 n)"),
    ("i64", "@strtol(ptr @too_large, ptr null, i32 10)"),
    ("f64", "@strtod(ptr @too_vast, ptr null)"),
    ("ptr", "@malloc(i64 0x7fffffffffffff00)"),
    ("ptr", "@calloc(i64 0x7fffffffffffff00, i64 1)"),
];

/// The functions that a compiler may call on its own, and the types of their second parameters.
const BYTE_FUNCTIONS: [(&str, &str); 3] =
    [("memset", "i32"), ("memcpy", "ptr"), ("memmove", "ptr")];

struct Writer {
    script: Script,
}

impl Scribe for Writer {
    fn script(&mut self) -> &mut Script {
        &mut self.script
    }
}

/// The text of a seed's program, and where its right output comes from.
pub fn program(seed: u64) -> (String, Oracle) {
    let mut writer = Writer { script: Script::new(Rng::with_seed(seed)) };
    writer.line(PRELUDE.into());
    BYTE_FUNCTIONS.into_iter().for_each(|(name, source)| writer.byte_function(name, source));
    let mut episodes: Vec<fn(&mut Writer)> = vec![
        Writer::failing_calls,
        Writer::printed_address,
        Writer::address_of_integers,
        Writer::bytes,
        Writer::numbers_as_text,
        Writer::sorting,
    ];
    writer.script.random.shuffle(&mut episodes);
    episodes.truncate(3);
    // The interpreter has no `setjmp` and no `fork`.
    let is_native = writer.one_in(3);
    if is_native {
        episodes.push(writer.pick(&[Writer::long_jump, Writer::child_process]));
    }
    if writer.one_in(2) {
        episodes.push(Writer::early_exit);
    }
    for (index, episode) in episodes.iter().enumerate() {
        writer.episode(index, *episode);
    }
    writer.line(
        "export function @main(i32 argc, ptr argv) -> i32 {\nentry:\ntwo = sext i32 argc to i64"
            .into(),
    );
    writer.line("call i32 @atexit(ptr @farewell)".into());
    for index in 0..episodes.len() {
        for _ in 0..writer.pick(&[1, 1, 2]) {
            let factor = writer.script.random.i64(1..16);
            let n = writer.value(format!("mul i64 two, {factor}"));
            writer.line(format!("call @episode{index}(i64 {n})"));
        }
    }
    writer.line("return 0\n}".into());
    (writer.script.text, if is_native { Oracle::Unoptimized } else { Oracle::Interpreter })
}

impl Writer {
    fn one_in(&mut self, count: u32) -> bool {
        self.script.random.u32(..count) == 0
    }

    /// An import, or the module's own definition as the loop that a pass would turn into a call.
    fn byte_function(&mut self, name: &str, source: &str) {
        let head = format!("function @{name}");
        if !self.one_in(3) {
            return self.line(format!("import {head}(ptr, {source}, i64) -> ptr"));
        }
        self.line(format!("export {head}(ptr to, {source} from, i64 n) -> ptr {{\nentry:"));
        let byte = match name {
            "memset" => "trunc i32 from to i8",
            _ => "load i8 source#",
        };
        let source = if name == "memset" { "" } else { "source# = ptradd from, index#\n" };
        let sweep = |label: &str, index: &str| {
            format!(
                "#:\ni# = phi i64 [entry: 0], [body#: next#]\nmore# = ult i64 i#, n\n\
                 branch more#, body#, end\nbody#:\nnext# = add i64 i#, 1\nindex# = {index}\n\
                 {source}byte# = {byte}\ntarget# = ptradd to, index#\nstore i8 target#, byte#\njump #"
            )
            .replace('#', label)
        };
        if name == "memmove" {
            self.line("is_below = ule ptr to, from\nbranch is_below, up, down".into());
            self.line(sweep("down", "sub i64 n, next#"));
        } else {
            self.line("jump up".into());
        }
        self.line(sweep("up", "add i64 i#, 0") + "\nend:\nreturn to\n}");
    }

    /// `n` is an even number from 2 to 30 that the optimizer does not know.
    fn episode(&mut self, index: usize, body: fn(&mut Self)) {
        self.line(format!("function @episode{index}(i64 n) {{"));
        for slot in ["x_slot", "y_slot", "text", "cell"] {
            self.line(format!("{slot} = slot size 64 align 16"));
        }
        self.line("entry:".into());
        for (name, global) in [("x", "@first"), ("y", "@second")] {
            let home = self.script.random.u8(..3);
            self.line(match home {
                0 => format!("{name} = ptradd {name}_slot, 0"),
                1 => format!("{name} = ptradd {global}, 0"),
                _ => format!("{name} = call ptr @malloc(i64 64)"),
            });
            self.line(format!("fill {name}, {index}, 64"));
        }
        body(self);
        for _ in 0..self.pick(&[0, 1, 3]) {
            let word = self.any_word();
            self.show_word(&word);
        }
        self.line("return\n}".into());
    }

    fn any_word(&mut self) -> String {
        let (object, offset) = (self.pick(&["x", "y"]), self.pick(&[0, 0, 0, 8, 16, 56]));
        self.value(format!("ptradd {object}, {offset}"))
    }

    /// Makes an access volatile at times, which must change nothing that it reads or writes.
    fn access(&mut self, op: &str) -> String {
        format!("{}{op}", if self.one_in(8) { "volatile_" } else { "" })
    }

    fn store_word(&mut self, address: &str) {
        let (store, number) = (self.access("store"), self.script.random.i64(-999..999));
        let value = self.value(format!("xor i64 n, {number}"));
        self.line(format!("{store} i64 {address}, {value}"));
    }

    fn show_word(&mut self, address: &str) {
        let load = self.access("load");
        let word = self.value(format!("{load} i64 {address}"));
        self.show(&word, "i64");
    }

    fn show(&mut self, value: &str, ty: &str) {
        let wide = self.widen(value, ty);
        self.line(format!("call @show(i64 {wide})"));
    }

    fn widen(&mut self, value: &str, ty: &str) -> String {
        match ty {
            "i64" => value.into(),
            "f64" => self.value(format!("bitcast f64 {value} to i64")),
            "ptr" => self.value(format!("ptrtoint ptr {value} to i64")),
            _ => self.value(format!("sext {ty} {value} to i64")),
        }
    }

    /// Writes `body` once, or as a loop of `n` trips, which invites hoisting and promotion.
    fn perhaps_in_a_loop(&mut self, body: impl FnOnce(&mut Self)) {
        if self.one_in(3) { self.in_a_loop(body) } else { body(self) }
    }

    fn in_a_loop(&mut self, body: impl FnOnce(&mut Self)) {
        let [before, header, latch, exit, i, next] = [(); 6].map(|()| self.name());
        self.line(format!("jump {before}\n{before}:\njump {header}\n{header}:"));
        self.line(format!("{i} = phi i64 [{before}: 0], [{latch}: {next}]"));
        body(self);
        self.line(format!("jump {latch}\n{latch}:\n{next} = add i64 {i}, 1"));
        let more = self.value(format!("slt i64 {next}, n"));
        self.line(format!("branch {more}, {header}, {exit}\n{exit}:"));
    }

    /// Writes through two addresses of one word, in either order, and reads through the first.
    fn write_through_both(&mut self, one: &str, other: &str) {
        let [first, second] = self.pick(&[[one, other], [one, other], [other, one]]);
        self.perhaps_in_a_loop(|writer| {
            writer.store_word(first);
            writer.store_word(second);
            writer.show_word(first);
        });
    }

    /// A call that succeeds may set `errno` too, so nothing is printed between a failure and its test.
    fn failing_calls(&mut self) {
        self.line("errno = call ptr @__errno_location()".into());
        self.perhaps_in_a_loop(|writer| {
            let start = writer.pick(&[0, 0, 5]);
            writer.line(format!("store i32 errno, {start}"));
            let mut results = Vec::new();
            for _ in 0..writer.pick(&[1, 2, 3]) {
                let (ty, call) = writer.pick(&FAILURES);
                results.push((writer.value(format!("call {ty} {call}")), ty));
                results.push((writer.value("load i32 errno".into()), "i32"));
            }
            results.iter().for_each(|(value, ty)| writer.show(value, ty));
        });
    }

    fn printed_address(&mut self) {
        let word = self.any_word();
        let arguments = match self.one_in(4) {
            true => {
                format!("ptr @as_hex, i64 {}", self.value(format!("ptrtoint ptr {word} to i64")))
            }
            false => format!("ptr @as_address, ptr {word}"),
        };
        let print = self.pick(&[
            "@snprintf(ptr text, i64 64",
            "@snprintf(ptr text, i64 64",
            "@sprintf(ptr text",
        ]);
        self.line(format!("call i32 {print}, {arguments})"));
        let read = self.pick(&[
            "number = call i64 @strtoull(ptr text, ptr null, i32 16)\nback = inttoptr i64 number to ptr",
            "call i32 @sscanf(ptr text, ptr @as_hex, ptr cell)\nback = load ptr cell",
        ]);
        self.line(read.into());
        self.write_through_both(&word, "back");
    }

    /// Reaches `y` from the address of `x`, by arithmetic on integers.
    fn address_of_integers(&mut self) {
        self.line(
            "from = ptrtoint ptr x to i64\nto = ptrtoint ptr y to i64\ngap = sub i64 to, from"
                .into(),
        );
        let way = self.pick(&[
            "sum = add i64 from, gap",
            "units = ashr i64 gap, 3\noffset = shl i64 units, 3\nsum = add i64 from, offset",
            "units = sdiv i64 gap, 8\noffset = mul i64 units, 8\nsum = add i64 offset, from",
            "link = xor i64 from, to\nvolatile_store i64 cell, link\nkept = volatile_load i64 cell\nsum = xor i64 from, kept",
            "units = ashr i64 gap, 4\nvolatile_store i64 cell, units\nkept = volatile_load i64 cell\n\
             offset = shl i64 kept, 4\nsum = add i64 from, offset",
            "is_some = slt i64 0, n\none = zext i1 is_some to i64\noffset = mul i64 gap, one\nsum = add i64 from, offset",
        ]);
        let offset = self.pick(&[0, 0, 8]);
        self.line(format!(
            "{way}\nmoved = add i64 sum, {offset}\nthere = inttoptr i64 moved to ptr"
        ));
        self.line(format!("word = ptradd y, {offset}"));
        self.write_through_both("word", "there");
    }

    /// Calls of the byte functions, and the instructions that may become such calls.
    fn bytes(&mut self) {
        self.line("long = add i64 n, 25\ninside = ptradd x, 8".into());
        for _ in 0..self.pick(&[2, 3, 4]) {
            let (word, length) = (self.any_word(), self.pick(&["n", "long", "long", "8", "48"]));
            self.store_word(&word);
            let call = self.pick(&[
                "call ptr @memset(ptr x, i32 7, i64 #)",
                "call ptr @memcpy(ptr y, ptr x, i64 #)",
                "call ptr @memmove(ptr inside, ptr x, i64 #)",
                "call ptr @memmove(ptr x, ptr inside, i64 #)",
                "call ptr @memmove(ptr x, ptr y, i64 #)",
                "fill y, 9, #",
                "copy inside, x, #",
            ]);
            let call = call.replace('#', length);
            if call.starts_with("call") && self.one_in(2) {
                let result = self.value(call);
                self.store_word(&result);
            } else {
                self.line(call);
            }
            let word = self.any_word();
            self.show_word(&word);
        }
    }

    /// The library writes through its arguments, and hands back addresses inside them.
    fn numbers_as_text(&mut self) {
        let (number, room) = (self.script.random.i64(-99_999..99_999), self.pick(&[64, 64, 6]));
        self.line(format!(
            "length = call i32 @snprintf(ptr text, i64 {room}, ptr @as_pair, i64 n, i64 {number})"
        ));
        self.show("length", "i32");
        self.store_word("x");
        self.line("found = call i32 @sscanf(ptr text, ptr @as_pair, ptr x, ptr y)".into());
        self.show("found", "i32");
        self.show_word("x");
        let find = self.pick(&[
            "call i64 @strtol(ptr text, ptr cell, i32 10)\nspace = load ptr cell",
            "space = call ptr @strchr(ptr text, i32 32)",
        ]);
        let (measure, byte) = (self.pick(&["strlen", "atol"]), self.pick(&[0, b'7']));
        self.line(format!(
            "{find}\nbefore = call i64 @{measure}(ptr text)\nstore i8 space, {byte}\n\
             after = call i64 @{measure}(ptr text)\ncall @show(i64 before)\ncall @show(i64 after)"
        ));
    }

    fn sorting(&mut self) {
        self.perhaps_in_a_loop(|writer| {
            for offset in [0, 8, 56] {
                let word = writer.value(format!("ptradd x, {offset}"));
                writer.store_word(&word);
            }
            writer.store_word("@tally");
            let count = writer.pick(&[2, 8]);
            writer.line(format!("call @qsort(ptr x, i64 {count}, i64 8, ptr @compare)"));
            writer.show_word("@tally");
            writer.show_word("x");
        });
    }

    /// The exit handler sees the stores before `exit`, and does not run after `_exit`.
    fn early_exit(&mut self) {
        let (limit, status) = (self.pick(&[1, 8, 20]), self.pick(&[0, 3]));
        let (leave, end) = (
            self.pick(&["call @exit", "call i32 @fflush(ptr null)\ncall @_exit"]),
            self.pick(&["trap", "jump stay"]),
        );
        self.perhaps_in_a_loop(|writer| {
            writer.count_until(limit, "@tally", &format!("{leave}(i32 {status})\n{end}"))
        });
        self.store_word("@tally");
    }

    /// Adds to a counter in memory, and runs `exit` once it is past the limit.
    fn count_until(&mut self, limit: i64, counter: &str, exit: &str) {
        self.line(format!(
            "old = load i64 {counter}\nnew = add i64 old, n\nstore i64 {counter}, new\n\
             is_over = slt i64 {limit}, new\nbranch is_over, leave, stay\nleave:\n{exit}\nstay:"
        ));
    }

    /// Values from before `setjmp` are checked after it, and are dead by the time of `longjmp`. Others
    /// then need their registers and spill slots. Only globals and a volatile cell change in between.
    fn long_jump(&mut self) {
        // No float stays in a register across a call, and few integers do.
        let ty = self.pick(&["f64", "i64"]);
        let unknowns = |writer: &mut Self| -> Vec<String> {
            let count = writer.pick(&[1, 8, 12]);
            let unknown = |_| {
                writer.store_word("@first");
                writer.value(format!("volatile_load {ty} @first"))
            };
            (0..count).map(unknown).collect()
        };
        let kept = unknowns(self);
        let copy =
            |writer: &mut Self, index| writer.value(format!("ptradd @copies, {}", 8 * index));
        for (index, value) in kept.iter().enumerate() {
            let copy = copy(self, index);
            self.line(format!("volatile_store {ty} {copy}, {value}"));
        }
        self.line("store i64 @tally, 1\nvolatile_store i64 cell, 0".into());
        self.line("code = call i32 @_setjmp(ptr @landing)".into());
        self.show("code", "i32");
        // `-O0` has spill slots too, so the program itself must notice a value that was lost.
        for (index, value) in kept.iter().enumerate() {
            let copy = copy(self, index);
            let (right, actual) =
                (self.value(format!("volatile_load i64 {copy}")), self.widen(value, ty));
            self.line(format!("call @insist(i64 {actual}, i64 {right})"));
        }
        self.show_word("@tally");
        let others = unknowns(self);
        self.store_word("@tally");
        self.show_word("@tally");
        others.iter().for_each(|value| self.show(value, ty));
        let jumps = self.pick(&[1, 2]);
        self.line(format!(
            "jumps = volatile_load i64 cell\nmore = add i64 jumps, 1\nvolatile_store i64 cell, more\n\
             again = slt i64 jumps, {jumps}\nbranch again, back, on\nback:\n\
             call @longjmp(ptr @landing, i32 6)\ntrap\non:"
        ));
    }

    /// What a child stores in shared memory before `_exit` outlives it.
    fn child_process(&mut self) {
        // Readable and writable; shared and anonymous.
        self.line(
            "shared = call ptr @mmap(ptr null, i64 4096, i32 3, i32 0x21, i32 -1, i64 0)\n\
             id = call i32 @fork()\nis_child = eq i32 id, 0\nbranch is_child, child, parent\nchild:"
                .into(),
        );
        let limit = self.pick(&[1, 40, 100]);
        let end = self.pick(&["trap", "jump stay", "jump stay"]);
        self.in_a_loop(|writer| {
            writer.count_until(limit, "shared", &format!("call @_exit(i32 0)\n{end}"));
        });
        self.store_word("shared");
        self.line("call @_exit(i32 0)\ntrap\nparent:\ncall i32 @wait(ptr null)".into());
        self.show_word("shared");
    }
}
