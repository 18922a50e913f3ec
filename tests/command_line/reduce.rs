//! `mplc reduce`, with shell commands as its tests.

use std::fs;

use mplc_test_support::{Ran, Scratch};

use crate::{assert_fails, files, mplc};

const PROGRAM: &str = "\
import function @putchar(i32) -> i32
variable @total size 8
function @pair(i32 x) -> (i32, i32) {
b0:
  return x, 5
}
export function @main() -> i32 {
start:
  both = call (i32, i32) @pair(i32 9)
  limit = result i32 both, 0
  jump head
head:
  i = phi i32 [start: 0], [next: j]
  switch i32 i, next, rare, next
rare:
  a = add i32 i, 40
  b = xor i32 a, limit
  c = call i32 @putchar(i32 b)
  store i32 @total, c
  jump next
next:
  j = add i32 i, 1
  more = slt i32 j, limit
  branch more, head, end
end:
  return j
}
";

fn scratch() -> Scratch {
    let scratch = Scratch::new();
    fs::write(scratch.path("a.ssa"), PROGRAM).unwrap();
    scratch
}

/// Reduces `a.ssa` under a script, whose `$0` is the candidate.
fn reduce(scratch: &Scratch, options: &[&str], script: &str) -> Ran {
    let mut command = scratch.mplc();
    command.env("TMPDIR", scratch.path("")).env("MPLC", env!("CARGO_BIN_EXE_mplc"));
    scratch
        .run(command.args(["reduce", "a.ssa"]).args(options).args(["--", "sh", "-c", script]), "")
}

#[test]
fn only_what_the_test_needs_is_left_and_every_candidate_verifies() {
    let scratch = scratch();
    let script =
        r#"$MPLC -O0 --emit=ir "$0" || touch refused; touch "$TMPDIR/x"; grep -q xor "$0""#;
    assert_fails(&reduce(&scratch, &[], script), 0, "instructions: 15 before, 2 after");
    let expected =
        "version 1\n\nexport function @main() -> i32 {\nb0:\n  v0 = xor i32 0, 0\n  return 0\n}\n";
    assert_eq!(fs::read_to_string(scratch.path("a.reduced.ssa")).unwrap(), expected);
    assert_eq!(fs::read_to_string(scratch.path("a.ssa")).unwrap(), PROGRAM);
    assert_eq!(files(&scratch), ["a.reduced.ssa", "a.ssa"]);
}

#[test]
fn attributes_and_intrinsics_go_unless_the_test_needs_them() {
    let scratch = scratch();
    let program = include_str!("../programs/ssa/edges/attributes.ssa").to_owned()
        + "import function @mplc.va_start(ptr)\n\
           export weak function @further(f80 x, ...) -> f80 {\nlist = slot size 24 align 8\nb:\n\
           call @mplc.va_start(ptr list)\nreturn x\n}\n";
    fs::write(scratch.path("a.ssa"), program).unwrap();
    let script = r#"$MPLC -O0 --emit=ir "$0" && grep -q call.*va_start "$0""#;
    assert_fails(&reduce(&scratch, &[], script), 0, "2 after");
    let expected = "version 1\n\nimport function @mplc.va_start(ptr)\n\n\
                    export weak function @further(f80 v0, ...) -> f80 {\nb0:\n  \
                    call @mplc.va_start(ptr null)\n  return 0\n}\n";
    assert_eq!(fs::read_to_string(scratch.path("a.reduced.ssa")).unwrap(), expected);
}

#[test]
fn a_command_that_hangs_is_stopped() {
    let scratch = scratch();
    assert_fails(&reduce(&scratch, &["--time-limit=0.05"], "sleep 100"), 1, "--time-limit");
    assert_eq!(files(&scratch), ["a.ssa"]);
}

#[test]
fn an_interrupt_keeps_the_best_so_far() {
    let scratch = scratch();
    let script = r#"grep -q switch "$0" || { kill -TERM $PPID; sleep 100; }"#;
    assert_eq!(reduce(&scratch, &[], script).status, 143);
    assert_eq!(files(&scratch), ["a.reduced.ssa", "a.ssa"]);
    assert!(mplc(&scratch, "-O0 --emit=ir a.reduced.ssa").stdout.contains("switch"));
}

#[test]
fn a_search_that_cannot_work_is_refused() {
    let scratch = scratch();
    assert_fails(&mplc(&scratch, "reduce a.ssa -- false"), 1, "ended with exit status: 1");
    assert_fails(&mplc(&scratch, "reduce a.ssa -- ./missing"), 1, "cannot run `./missing`");
    assert_fails(&mplc(&scratch, "reduce a.ssa -o ./a.ssa -- true"), 2, "overwrite");
    assert_fails(&mplc(&scratch, "reduce a.ssa -o x/y -- true"), 1, "folder does not exist");
    assert_eq!(files(&scratch), ["a.ssa"]);
}
