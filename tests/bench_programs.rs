//! Each program of `bench/programs` prints what its C twin prints, at its small size.

#[path = "../bench/harness/suite.rs"]
mod suite;
mod support;

use std::process::Command;

use libtest_mimic::{Arguments, Trial};

use suite::{EXACT_REALS, Program};
use support::Scratch;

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
    libtest_mimic::run(&Arguments::from_args(), programs.into_iter().map(trial).collect()).exit();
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
