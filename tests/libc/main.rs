//! The interpreter's C library does what the system's does.
//!
//! Each group of functions has a generator, which writes a program of calls on edge values and on
//! random ones. The program runs on the interpreter and natively, and both runs must print the
//! same. `LIBC_SEED` chooses other random values.

mod arguments;
mod formats;
mod libgcc;
mod numbers;
mod program;
mod streams;
mod system;
mod texts;

use std::collections::BTreeSet;
use std::sync::LazyLock;

use fastrand::Rng;
use mplc_ir::interpret::served_functions;
use mplc_test_support::Scratch;
use program::{BUFFER, NULL, Program, int};

fn generate(generator: fn(&mut Program, &mut Rng)) -> Program {
    let seed = std::env::var("LIBC_SEED").map_or(1, |seed| seed.parse().unwrap());
    let mut program = Program::default();
    generator(&mut program, &mut Rng::with_seed(seed));
    program
}

macro_rules! groups {
    ($($module:ident::$generator:ident,)*) => {
        fn groups() -> Vec<Program> {
            vec![$(generate($module::$generator)),*]
        }

        $(#[test]
        fn $generator() {
            let [interpreted, native] = generate($module::$generator).compare(0);
            assert_eq!(interpreted, native);
        })*
    };
}

groups! {
    formats::printing,
    formats::printing_lists,
    formats::long_doubles,
    formats::scanning,
    libgcc::wide_division,
    libgcc::wide_conversions,
    libgcc::powers_and_complex_numbers,
    numbers::integers,
    numbers::reals,
    numbers::mathematics,
    streams::standard_streams,
    streams::file_streams,
    streams::descriptors,
    system::allocation,
    system::sorting,
    system::environment,
    texts::strings,
    texts::characters,
}

#[test]
fn endings() {
    for (program, status) in system::endings() {
        let [interpreted, native] = program.compare(status);
        // The programs have different names, and `mplc run` adds a report of its own.
        let assertion = |errors: &str| {
            let line = errors.lines().find(|line| line.contains("Assertion"))?;
            line.split_once(": ").map(|(_, message)| message.to_owned())
        };
        assert_eq!(assertion(&interpreted), assertion(&native));
    }
}

#[test]
fn every_served_function_is_compared() {
    let endings = system::endings().into_iter().map(|(program, _)| program);
    let programs: Vec<Program> = groups().into_iter().chain(endings).collect();
    let called: BTreeSet<&str> = programs.iter().flat_map(Program::called).collect();
    let missing: Vec<&str> = served_functions().filter(|name| !called.contains(name)).collect();
    assert!(missing.is_empty(), "no generator calls {missing:?}");
}

#[test]
fn every_served_function_is_documented() {
    let page = include_str!("../../docs/ir.md");
    let listed = |name: &str| page.contains(&format!("`{name}`"));
    let missing: Vec<&str> = served_functions()
        .map(|name| name.trim_start_matches("__isoc99_").trim_start_matches("__isoc23_"))
        .filter(|name| !listed(name) && !name.strip_suffix('f').is_some_and(listed))
        .collect();
    assert!(missing.is_empty(), "docs/ir.md lacks {missing:?}");
}

/// Whether the system has the functions for C23, which came with glibc 2.38.
fn system_has_c23() -> bool {
    static ANSWER: LazyLock<bool> = LazyLock::new(|| {
        let (scratch, probe) =
            (Scratch::new(), "int __isoc23_strtol(); int (*main)() = __isoc23_strtol;");
        scratch.run(scratch.command("cc").args(["-x", "c", "-"]), probe).status == 0
    });
    *ANSWER
}

/// An older system has nothing to compare these with, so the values are from the standard.
#[test]
fn c23_reads_binary_prefixes() {
    let mut program = Program::default();
    for (text, base) in [("0b101", 0), ("0B11", 2), ("0b2", 0), ("0b1", 16), ("0b1", 10)] {
        let text = program.text(text);
        program.check("i64", "__isoc23_strtol", &[&text, NULL, &int(base)]);
    }
    for text_and_format in [["0b110", "%li"], ["0b111", "%lb"], ["1002", "%lb"]] {
        let [text, format] = text_and_format.map(|text| program.text(text));
        program.call("i32", "__isoc23_sscanf", &[&text, &format, BUFFER]);
        let scanned = program.load("i64", BUFFER);
        program.show(&scanned);
    }
    let output = program.interpret().stdout;
    let values: Vec<&str> = output.lines().filter_map(|line| line[3..].split(',').next()).collect();
    assert_eq!(values, ["5", "3", "0", "b1", "0", "6", "7", "4"]);
}
