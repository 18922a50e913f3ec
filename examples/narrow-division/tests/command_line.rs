//! The pass is right, and the whole command line knows it.

use std::io::Write;
use std::process::{Command, Stdio};

/// Runs `my-mplc` at the root of the repository, and returns its output and then its errors.
fn my_mplc(args: &str, input: &str) -> String {
    let mut command = Command::new(env!("CARGO_BIN_EXE_my-mplc"));
    command.args(args.split(' ')).current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../.."));
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    let ran = child.wait_with_output().unwrap();
    let text = String::from_utf8([ran.stdout, ran.stderr].concat()).unwrap();
    assert!(ran.status.success(), "{args}: {text}");
    text
}

#[test]
fn small_large_and_negative_operands_give_the_same_answers() {
    for operands in ["1071 462", "4294967295 65535", "12884901888 4294967296", "-1071 462"] {
        let run =
            |passes| my_mplc(&format!("run --passes={passes} examples/gcd.bril -- {operands}"), "");
        assert_eq!(run("narrow-division"), run("O0"), "{operands}");
        assert_eq!(run("O2,narrow-division"), run("O0"), "{operands}");
    }
}

#[test]
fn only_loops_change_and_operands_that_are_known_to_fit_get_no_test() {
    let program = "\
export function @f(i64 a, i64 b) -> i64 {
start:
  once = sdiv i64 a, b
  jump again
again:
  x = and i64 a, 65535
  y = and i64 b, 255
  known = udiv i64 x, y
  unknown = srem i64 once, y
  more = slt i64 known, unknown
  branch more, again, done
done:
  return known
}";
    let ir = my_mplc("--passes=narrow-division --emit=ir --lang=ssa -", program);
    let counts = ["sdiv i64", "udiv i64", "udiv i32", "srem i64", "urem i32", "lshr", " or "];
    assert_eq!(counts.map(|piece| ir.matches(piece).count()), [1, 0, 1, 1, 1, 1, 0], "{ir}");
}

#[test]
fn the_pass_is_listed_watched_and_explored() {
    assert!(my_mplc("--list-passes", "").contains("\nYour own\n  narrow-division "));
    let compile = "--passes=O2,narrow-division examples/gcd.bril";
    for (option, piece) in [
        ("--remarks", ": remark: narrow-division: added a 32-bit path"),
        ("--print-before=narrow-division", "# before narrow-division on @main\n"),
        ("--print-after=narrow-division", "# after narrow-division on @main\n"),
        ("--time-passes", "\nnarrow-division "),
        ("--stats", "\nnarrow-division "),
        ("--opt-bisect-limit=9999", ": narrow-division on @main\n"),
    ] {
        let text = my_mplc(&format!("--emit=ir --verify-each {option} {compile}"), "");
        assert!(text.contains(piece), "{option}: {text}");
    }
    assert!(
        my_mplc(&format!("explore -o - {compile}"), "").contains(r#""pass":"narrow-division""#)
    );
}

#[test]
fn bench_compares_pipelines_with_and_without_it() {
    let executed = |options: &str| -> Vec<(String, u64)> {
        let bench = "bench examples/gcd.bril --runs=1 --builds=1 --format=csv";
        let table = my_mplc(&format!("{bench} {options}"), "");
        let rows = table.lines().skip(1).map(|row| Vec::from_iter(row.split(',')));
        rows.map(|cells| (cells[2].into(), cells[6].parse().unwrap())).collect()
    };
    let compared = executed("--pipeline plain= --pipeline narrow=--passes=O2,narrow-division");
    // The tests are more instructions, though cheaper ones.
    assert!(compared[1].0 == "narrow" && compared[1].1 > compared[0].1, "{compared:?}");
    let ablated = executed("--pipeline all=--passes=narrow-division --ablate");
    assert!(ablated[1].0 == "no narrow-division" && ablated[1].1 < ablated[0].1, "{ablated:?}");
}
