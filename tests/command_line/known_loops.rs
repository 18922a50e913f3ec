//! A known loop that emits much code becomes a run-time loop, or else gets a warning.

use std::fs;

use mplc_test_support::{Ran, Scratch};

use crate::mplc;

/// Compiles `body` as a function in which `x` is unknown, and gives the IR as it is made.
fn translate(body: &str, flags: &str) -> Ran {
    let scratch = Scratch::new();
    let program = format!(
        "\"control\" use\n{{x: 0;}} 0 {{}} [x: new;\n{body}\nx new] \"f\" exportFunction\n"
    );
    fs::write(scratch.path("a.mpl"), program).unwrap();
    let ran = mplc(&scratch, &format!("-O0 --verify-each --emit=ir a.mpl {flags}"));
    assert_eq!(ran.status, 0, "{}", ran.stderr);
    ran
}

#[test]
fn every_kind_of_known_loop_is_rerolled() {
    for body in [
        "a: 0; [b: 0; [x x * b + !x b 1 + !b b 90 <] loop a 1 + !a a 90 <] loop",
        "a: 0; [a 90 <] [90 [x x * i + !x] times a 1 + !a] while",
        "90 [[b: 0;] [b 90 <] [b 1 + !b] [x x * b + !x] for] times",
        "6 [6 [6 [6 [6 [x x * i + !x] times] times] times] times] times",
        "row: 3 90 array; row [drop row [x x * + !x] each] each",
        "f: [compileOnce 90 [b: 0; [x x * !x b 1 + !b b 90 <] loop] times]; f",
        "a: 0; [a 90 <] [90 [i 9 < [a] [5] if x x * + !x] times a 1 + !a] while",
    ] {
        let ran = translate(body, "");
        let size = ran.stdout.lines().count();
        assert!(size < 2500 && ran.stderr.is_empty(), "{size} lines of {body}\n{}", ran.stderr);
    }
}

#[test]
fn a_loop_that_must_stay_unrolled_gets_one_warning() {
    let body = "a: 0; [b: 0; [virtual k: a b +; x x * k + !x b 1 + !b b 150 <] loop\n\
                a 1 + !a a 150 <] loop";
    let told = translate(body, "").stderr;
    assert!(told.starts_with("warning: this loop") && told.contains("`dynamic`"), "{told}");
    assert!(told.contains("a.mpl:4:19") && told.matches("warning").count() == 1, "{told}");
    assert!(translate(body, "--error-format=json").stderr.contains(r#""severity":"warning""#));
}

#[test]
fn a_recursion_that_unfolds_into_much_code_gets_a_warning() {
    let body = "f: [virtual n: new; 60 [x x * n + !x] times n 0 > [n 1 - f] when]; 400 f";
    let told = translate(body, "").stderr;
    assert!(told.starts_with("warning: this recursion") && told.contains("a.mpl:3:"), "{told}");
}

#[test]
fn a_nest_that_passes_a_limit_runs_at_run_time_with_a_warning() {
    let body = "a: 0; [b: 0; [x x * b + !x b 1 + !b b 900 <] loop a 1 + !a a 900 <] loop";
    let ran = translate(body, "--instruction-limit 90000");
    assert!(ran.stderr.contains("too long to run at compile time"), "{}", ran.stderr);
    assert!(ran.stdout.lines().count() < 2500);
}
