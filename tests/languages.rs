//! What Pancode and SOF promise beyond the right output: unboxed loops, memory that is reclaimed,
//! and the workbench's views.

use std::fs;

use mplc_test_support::Scratch;

fn output(scratch: &Scratch, args: &[&str]) -> String {
    let ran = scratch.run(scratch.mplc().args(args), "");
    assert_eq!((ran.status, &*ran.stderr), (0, ""));
    ran.stdout
}

#[test]
fn a_numeric_loop_needs_no_tags_and_no_library() {
    let scratch = Scratch::new();
    for (name, text, phi) in [
        ("loop.pan", "1 [ : 1000 < ] [ 3 × 1 + ] w %", "phi f64"),
        ("loop.sof", "1 n def { n 3 * n 1 + } { n . 1000 < } while", "phi i64"),
    ] {
        fs::write(scratch.path(name), text).unwrap();
        let ir = output(&scratch, &["-O0", "--emit=ir", name]);
        assert!(ir.contains(phi) && !ir.contains("call") && !ir.contains("phi i32"), "{ir}");
    }
}

/// Each string takes over a kilobyte, so keeping them would need ten times the memory allowed.
#[test]
fn dropped_strings_are_reclaimed() {
    let scratch = Scratch::new();
    let long = "x".repeat(64);
    for (name, text) in [
        ("strings.pan", format!("300000 [ p \"{long}\" ⋄ →s ] ⍳ ←s 5 n .")),
        (
            "strings.sof",
            format!(
                "0 k def {{ k . \"{long}\" cat s def k 1 + }} {{ k . 300000 < }} while 9 writeln"
            ),
        ),
    ] {
        fs::write(scratch.path(name), text).unwrap();
        output(&scratch, &[name]);
        let ran =
            scratch.run(scratch.command("sh").args(["-c", "ulimit -d 30000 && ./strings"]), "");
        assert_eq!((ran.status, &*ran.stdout), (0, "9\n"), "{ran:?}");
    }
}

#[test]
fn the_workbench_shows_tokens_trees_and_loop_rounds() {
    let scratch = Scratch::new();
    for (name, text, token, node) in [
        ("view.pan", "0 [ : 3 < ] [ 1 + ] w %", "symbol", "  number 3"),
        ("view.sof", "0 { 1 + } { dup 3 < } while", "keyword", "  integer 3"),
    ] {
        fs::write(scratch.path(name), text).unwrap();
        assert!(output(&scratch, &["--emit=tokens", name]).contains(token));
        assert!(output(&scratch, &["--emit=ast", name]).contains(node));
        output(&scratch, &["explore", name, "-o", "page.html"]);
        assert!(fs::read_to_string(scratch.path("page.html")).unwrap().contains("round 2"));
    }
}
