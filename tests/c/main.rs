//! C and LLVM IR, with clang's and gcc's builds as the reference. These tests need those tools and
//! Csmith, so they are ignored unless `.ci/c` asks for them.

mod commands;
mod operations;

use std::fs;
use std::path::Path;

use libtest_mimic::{Arguments, Trial};
use mplc_test_support::{Ran, Scratch, files_under};

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/c");
const WARNINGS: &str = "-Wall -Werror";

/// The compilers whose LLVM IR each program goes through, and mplc's level for that IR.
const ROUTES: [(&str, &str); 6] = [
    ("clang-19 -O0", "-O2"),
    ("clang-19 -O1 -g", "-O0"),
    ("clang-19 -O2", "-O2"),
    ("clang-19 -O3", "-O0"),
    ("clang-15 -O0 -g", "-O0"),
    ("clang-15 -O2", "-O2"),
];

fn main() -> std::process::ExitCode {
    let mut trials = Vec::new();
    let mut add = |name: String, check: Box<dyn FnOnce(&Folder) + Send>| {
        let run = move || {
            check(&Folder(Scratch::new()));
            Ok(())
        };
        trials.push(Trial::test(name, run).with_ignored_flag(true));
    };
    for path in files_under(&Path::new(FOLDER).join("programs")) {
        let name = format!("programs/{}", path.file_name().unwrap().display());
        add(name, Box::new(move |folder| agrees_with_clang(folder, &path)));
    }
    for other in ["gcc", "clang-19"] {
        add(format!("abi/{other}"), Box::new(move |folder| links_with(folder, other)));
    }
    for seed in 1..=12 {
        add(format!("csmith/{seed}"), Box::new(move |folder| csmith(folder, seed)));
    }
    for ty in operations::TYPES {
        add(format!("operations/{ty}"), Box::new(move |folder| operations::check(folder, ty)));
    }
    for (name, check) in commands::CHECKS {
        add(format!("commands/{name}"), Box::new(check));
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

/// A scratch folder in which shell commands can call `mplc`.
struct Folder(Scratch);

impl Folder {
    fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path(name), text).unwrap();
    }

    fn run(&self, line: &str) -> Ran {
        let mut shell = self.0.command("sh");
        shell.env("MPLC", env!("CARGO_BIN_EXE_mplc"));
        self.0.run(shell.arg("-c").arg(format!("mplc() {{ \"$MPLC\" \"$@\"; }}; {line}")), "")
    }

    /// The output of a command that must succeed.
    #[track_caller]
    fn output(&self, line: &str) -> String {
        let ran = self.run(line);
        assert!(ran.status == 0, "`{line}` ended with {}:\n{}", ran.status, ran.stderr);
        ran.stdout
    }

    #[track_caller]
    fn assert_like(&self, expected: &Ran, line: &str) {
        let found = self.run(line);
        let pairs = expected.stdout.lines().zip(found.stdout.lines());
        if let Some((index, (right, wrong))) = pairs.enumerate().find(|(_, (a, b))| a != b) {
            panic!("line {} of `{line}` is\n{wrong}\nand not\n{right}", index + 1);
        }
        let is_same = (found.status, &found.stdout) == (expected.status, &expected.stdout);
        assert!(is_same, "`{line}` ended with {}:\n{}", found.status, found.stderr);
    }

    /// What `./reference` does, once `build` has made it.
    #[track_caller]
    fn reference(&self, build: &str) -> Ran {
        self.output(&format!("{build} -o reference -lm"));
        let ran = self.run("./reference");
        assert!(ran.status < 128 && !ran.stdout.is_empty(), "{ran:?}");
        ran
    }
}

fn agrees_with_clang(folder: &Folder, program: &Path) {
    fs::copy(program, folder.0.path("a.c")).unwrap();
    let expected = folder.reference(&format!("clang-19 {WARNINGS} a.c"));
    for level in ["-O0", "-O2"] {
        folder.assert_like(&expected, &format!("mplc run --verify-each {level} a.c"));
    }
    for (clang, level) in ROUTES {
        // The headers and the builtins of an older clang may choose differently.
        let older =
            (!clang.starts_with("clang-19")).then(|| folder.reference(&format!("{clang} a.c")));
        let line = format!("{clang} -S -emit-llvm a.c && mplc run --verify-each {level} a.ll");
        folder.assert_like(older.as_ref().unwrap_or(&expected), &line);
    }
}

/// Our caller with their callee, and their caller with our callee.
fn links_with(folder: &Folder, other: &str) {
    let define = format!("-DWITH_CLANG={}", u8::from(other != "gcc"));
    folder.output(&format!("cp '{FOLDER}'/abi/* ."));
    folder.output(&format!("{other} -O1 {WARNINGS} {define} -c caller.c callee.c"));
    let expected = folder.reference("cc caller.o callee.o");
    for level in ["-O0", "-O2"] {
        for (ours, theirs) in [("caller", "callee"), ("callee", "caller")] {
            folder.output(&format!("mplc {level} {define} --emit=obj {ours}.c -o ours.o"));
            folder.assert_like(&expected, &format!("cc ours.o {theirs}.o && ./a.out"));
        }
    }
}

fn csmith(folder: &Folder, seed: u32) {
    const HEADERS: &str = "-I /usr/include/csmith";
    folder.output(&format!("csmith --seed {seed} --max-funcs 5 -o a.c"));
    let expected = folder.reference(&format!("clang-19 -w {HEADERS} a.c"));
    folder.assert_like(&expected, &format!("mplc run --verify-each {HEADERS} a.c"));
    let optimized = format!("clang-19 -w -O2 -S -emit-llvm {HEADERS} a.c && mplc run a.ll");
    folder.assert_like(&expected, &optimized);
}
