//! Calls that allocate, sort, ask about the environment, and end the program.

use fastrand::Rng;

use crate::arguments::{pick, word};
use crate::program::{BUFFER, NULL, Program, int, long, operand};

/// No system has this much memory.
const IMPOSSIBLE_SIZES: [i64; 3] = [-1, i64::MAX - 15, 1 << 60];

pub fn allocation(program: &mut Program, rng: &mut Rng) {
    let format = program.text("%.8s");
    for size in IMPOSSIBLE_SIZES.into_iter().chain([0, 1, 24, 1 << 20]).map(long) {
        let alignment = long(8 << rng.u8(..8));
        let calls: [(&str, &[&str]); 5] = [
            ("malloc", &[&size]),
            ("calloc", &[&size, &long(16)]),
            ("calloc", &[&long(0), &size]),
            ("aligned_alloc", &[&alignment, &size]),
            ("realloc", &[NULL, &size]),
        ];
        for (name, args) in calls {
            let block = program.check("ptr", name, args);
            program.check("", "free", &[&block]);
        }
        for alignment in [alignment, long(4), long(24), long(0)] {
            program.store(BUFFER, NULL);
            program.check("i32", "posix_memalign", &[BUFFER, &alignment, &size]);
            let block = program.load("ptr", BUFFER);
            program.show(&block);
        }
    }
    let zeros = program.check("ptr", "calloc", &[&long(3), &long(8)]);
    let last = program.at(&zeros, 16);
    let last = program.load("i64", &last);
    program.show(&last);

    let text = program.text("kept by realloc");
    let mut block = program.call("ptr", "strdup", &[&text]);
    for _ in 0..20 {
        program.check("ptr", "realloc", &[&block, &long(pick(rng, &IMPOSSIBLE_SIZES))]);
        block = program.check("ptr", "realloc", &[&block, &long(8 << rng.u8(..16))]);
        program.check("i32", "printf", &[&format, &block]);
    }
    program.check("ptr", "realloc", &[&block, &long(0)]);
}

/// Compares first bytes, and prints each question that it is asked.
const COMPARATOR: &str = r#"
constant @question = "%c%c \0"
function @by_first_byte(ptr left, ptr right) -> i32 {
entry:
  left_byte = load i8 left
  right_byte = load i8 right
  a = zext i8 left_byte to i32
  b = zext i8 right_byte to i32
  call i32 @printf(ptr @question, i32 a, i32 b)
  order = sub i32 a, b
  return order
}
"#;

pub fn sorting(program: &mut Program, rng: &mut Rng) {
    program.definitions += COMPARATOR;
    for _ in 0..60 {
        let size = pick(rng, &[1, 2, 4, 8, 12, 40]);
        let bytes = word(rng, b"abcdef", 20 * size);
        let (text, count) = (program.text(&bytes), long(bytes.len() / size));
        let array = [BUFFER, &count, &long(size), "ptr @by_first_byte"];
        program.call("ptr", "strcpy", &[BUFFER, &text]);
        program.check("", "qsort", &array);
        for key in ["A", "a", "c", "f", "z"] {
            let key = program.text(key);
            program.check_within(BUFFER, "bsearch", &[&[&*key], &array[..]].concat());
        }
        program.show_buffer(bytes.len());
    }
}

/// Records whether a reading of a clock is a date after 2020, which no running time reaches.
fn show_is_date(program: &mut Program, seconds: &str) {
    let is_date = program.value("i1", format!("slt i64 1600000000, {}", operand(seconds)));
    program.show(&is_date);
}

pub fn environment(program: &mut Program, _: &mut Rng) {
    for name in ["PLAIN", "EMPTY", "PLAI", "PLAIN=", ""] {
        let name = program.text(name);
        let value = program.call("ptr", "getenv", &[&name]);
        program.show_text(&value);
        program.check_within(&value, "getenv", &[&name]);
    }
    let hard_limit = program.at(BUFFER, 8);
    for resource in [libc::RLIMIT_CPU as i32, -1, 16].map(int) {
        for (soft, hard) in [(900, 1000), (1000, 900), (500, 500)] {
            program.store(BUFFER, &long(soft));
            program.store(&hard_limit, &long(hard));
            program.check("i32", "setrlimit", &[&resource, BUFFER]);
            program.show_buffer(16);
            program.check("i32", "getrlimit", &[&resource, BUFFER]);
            program.show_buffer(16);
        }
    }
    let clocks = [0, 1, 2, 3, 4, 5, 6, 7, 10, 11, 99]
        .map(|clock| ("clock_gettime", [int(clock), BUFFER.into()]));
    for (name, [first, second]) in
        clocks.into_iter().chain([("gettimeofday", [BUFFER.into(), NULL.into()])])
    {
        program.store(BUFFER, &long(0));
        program.check("i32", name, &[&first, &second]);
        let seconds = program.load("i64", BUFFER);
        show_is_date(program, &seconds);
    }
    for (name, args) in [("clock", &[][..]), ("time", &[NULL]), ("time", &[BUFFER])] {
        program.store(BUFFER, &long(0));
        for reading in [program.call("i64", name, args), program.load("i64", BUFFER)] {
            show_is_date(program, &reading);
        }
    }
}

const HANDLERS: &str = "
function @first() {
entry:
  call @record(i64 1)
  return
}
function @second() {
entry:
  call @record(i64 2)
  return
}
";

/// A program for each way to end, with its status. Each leaves output in its buffer and handlers
/// to run, except that the interpreter shows buffered output after a crash on purpose.
pub fn endings() -> Vec<(Program, i32)> {
    let endings = [("exit", 3), ("_exit", 4), ("_Exit", 5), ("abort", 134), ("__assert_fail", 134)];
    let program = |(name, status)| {
        let mut program = Program::default();
        program.definitions += HANDLERS;
        for handler in ["ptr @first", "ptr @second", "ptr @second"] {
            program.check("i32", "atexit", &[handler]);
        }
        let [condition, file, function] = ["x > 0", "file.c", "f"].map(|text| program.text(text));
        if status > 128 {
            program.call("i32", "fflush", &[NULL]);
        }
        match name {
            "abort" => program.call("", name, &[]),
            "__assert_fail" => program.call("", name, &[&condition, &file, &int(12), &function]),
            _ => program.call("", name, &[&int(256 + status)]),
        };
        (program, status)
    };
    endings.map(program).into()
}
