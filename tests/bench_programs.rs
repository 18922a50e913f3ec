//! Each program of `bench/programs` prints what its C twin prints, at its small size, and each of
//! `bench/kernels` prints the same with and without optimization.

use std::path::Path;
use std::process::Command;

use libtest_mimic::{Arguments, Trial};
use mplc_bench::suite::{self, EXACT_REALS, Program};
use mplc_test_support::Scratch;

/// The options of `mplc run`. Only the benchmarks' own build has the library's checks off.
const MODES: &[&[&str]] = &[&["-O0"], &["-O2"], &["-O2", "-ndebug"], &["-O2", "--interpret"]];

fn main() {
    let programs = suite::programs().unwrap();
    assert!(!programs.is_empty());
    let trial = |program: Program| {
        Trial::test(program.name.clone(), move || {
            agrees_with_its_twin(&program);
            Ok(())
        })
    };
    let kernels = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/bench/kernels")).unwrap();
    let kernels = kernels.map(|entry| entry.unwrap().path()).map(|path| {
        Trial::test(path.file_stem().unwrap().to_string_lossy().into_owned(), move || {
            agrees_with_itself(&path);
            Ok(())
        })
    });
    let trials = programs.into_iter().map(trial).chain(kernels).collect();
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}

fn agrees_with_itself(kernel: &Path) {
    let (scratch, text) = (Scratch::new(), std::fs::read_to_string(kernel).unwrap());
    let size = text.lines().find_map(|line| line.strip_prefix("# ARGS: ")).unwrap();
    let [plain, optimized] = [["-O0", "--cpu=x86-64"], ["-O2", "--cpu=native"]].map(|mode| {
        let ran =
            scratch.run(scratch.mplc().arg("run").args(mode).arg(kernel).args(["--", size]), "");
        assert_eq!(ran.status, 0, "with {mode:?}\n{}", ran.stderr);
        ran.stdout
    });
    assert_ne!(plain, "");
    assert_eq!(optimized, plain);
}

fn agrees_with_its_twin(program: &Program) {
    let scratch = Scratch::new();
    let output = |command: &mut Command| {
        let ran = scratch.run(command, "");
        assert_eq!(ran.status, 0, "{command:?}\n{}", ran.stderr);
        ran.stdout
    };
    let size = program.size("ARGS").unwrap();
    program.size("TIMING").unwrap();

    output(scratch.command("cc").arg(&program.c).args([EXACT_REALS, "-lm", "-o", "twin"]));
    let expected = output(scratch.command(scratch.path("twin")).arg(&size));
    assert_ne!(expected, "");
    for &mode in MODES {
        let mut run = scratch.mplc();
        run.args(["run", "--verify-each"]).args(mode).arg(&program.mpl).args(["--", &size]);
        assert_eq!(output(&mut run), expected, "with {mode:?}");
    }
}
