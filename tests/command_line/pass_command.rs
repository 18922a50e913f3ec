//! `--pass-command`, with `sed` and other filters as the passes.

use std::fs;

use mplc_test_support::{Ran, Scratch};
use serde_json::{Value, json};

use crate::assert_fails;

/// Its divisions are on lines 8 to 10, and the one on line 9 is the first by zero.
const PROGRAM: &str = "\
import function @putchar(i32) -> i32
constant @unused = \"a\"
export function @main() -> i32 {
start:
  one = call i32 @identity(i32 1)
  big = mul i32 one, 1000003
  zero = sub i32 one, 1
  first = sdiv i32 zero, one
  second = sdiv i32 one, first
  third = sdiv i32 one, second
  return big
}
function @identity(i32 x) -> i32 {
start:
  return x
}
";

/// Runs `mplc`, with `{}` in `args` standing for the option that makes `command` the pass `mine`.
fn mplc_on(program: &str, command: &str, args: &str) -> Ran {
    let scratch = Scratch::new();
    fs::write(scratch.path("a.ssa"), program).unwrap();
    let option = format!("--pass-command=mine={command}");
    let args = shlex::split(args).unwrap().into_iter().map(|arg| match arg.as_str() {
        "{}" => option.clone(),
        _ => arg.replace("{}", &shlex::try_quote(&option).unwrap()),
    });
    scratch.run(scratch.mplc().env("MPLC", env!("CARGO_BIN_EXE_mplc")).args(args), "")
}

fn mplc(command: &str, args: &str) -> Ran {
    mplc_on(PROGRAM, command, args)
}

fn ir(command: &str, passes: &str) -> String {
    let ran = mplc(command, &format!("{{}} --passes={passes} --emit=ir --verify-each a.ssa"));
    assert_eq!(ran.status, 0, "{ran:?}");
    ran.stdout
}

#[test]
fn the_command_reads_the_printed_module_and_later_passes_get_what_it_wrote() {
    let ran = mplc("tee copy; cat copy >&2", "{} --passes=mine --emit=ir a.ssa");
    assert_eq!([&ran.stdout, &ran.stderr], [&ir("false", ""); 2]);
    assert!(ir("sed s/1000003/8/", "mine,egraph,dce").contains("shl i32 v0, 3"));
    assert!(ir("sed s/1000003/8/", "mine,O2").contains("return 8"));
}

#[test]
fn symbols_can_be_added_removed_renamed_and_changed() {
    let command = r#"sed -e /@putchar/d -e s/@identity/@same/ -e 's/^constant.*/\
        variable @unused size 8 pointers [0: @start]\ninitializer @start/' -e 's/1000003/2/'
        printf 'function @start() {\nb0:\n store i64 @unused, 0\n return\n}'"#;
    let once = ir(command, "mine");
    assert!(once.contains("initializer @start") && !once.contains("identity"), "{once}");
    assert_eq!(once, ir(&format!("({command}) | \"$MPLC\" -O0 --emit=ir --lang=ssa -"), "mine"));
    let alone = "echo 'export function @main() -> i32 {'; echo b:; echo return 7; echo }";
    assert_eq!(mplc(alone, "run {} --passes=mine,O2 a.ssa").status, 7);
}

#[test]
fn a_large_module_passes_through_a_filter_or_by_a_command_that_does_not_read() {
    let stores = "store i64 p, 1000003\n".repeat(20_000);
    let program = format!("export function @f(ptr p) {{\nb0:\n{stores}return\n}}");
    let ir = |command| mplc_on(&program, command, "{} --passes=mine --emit=ir a.ssa").stdout;
    assert_eq!(ir("sed s/1000003/8/").matches("v0, 8\n").count(), 20_000);
    assert_eq!(ir("sed s/1000003/9/ a.ssa").matches("v0, 9\n").count(), 20_000);
}

#[test]
fn a_command_that_fails_or_writes_bad_ir_is_named_with_the_place() {
    for (command, pieces) in [
        ("echo sorry >&2; exit 3", ["sorry\n", "ended with exit status: 3"]),
        ("cat; kill -KILL $$", ["SIGKILL", "the command is: cat; kill"]),
        ("./missing", ["missing", "exit status: 127"]),
        ("true", ["it wrote nothing", "standard output"]),
        ("yes", ["it was stopped after writing 256 MiB", "the command is: yes"]),
        ("sed s/mul/mull/", ["<output of mine>:9:8", "v1 = mull i32 v0, 1000003"]),
        ("sed 's/v0, 1000003/v3, 5/'", ["<output of mine>:9:3", "v1 = mul i32 v3, 5"]),
        ("sed '$d'", ["<output of mine>:17:35", "has no `}`"]),
        (r"printf 'version 1\n# caf\351'", ["<output of mine>:2:6", "not UTF-8"]),
    ] {
        let ran = mplc(command, "{} --passes=mine --emit=ir a.ssa");
        pieces.iter().for_each(|piece| assert_fails(&ran, 1, piece));
        assert_fails(&ran, 1, "error: the pass `mine` failed: ");
        assert!(ran.stdout.is_empty() && !ran.stderr.contains("bug in mplc"), "{ran:?}");
    }
    let ran = mplc("sed s/mul/mull/", "{} --passes=mine --error-format=json a.ssa");
    let place = &serde_json::from_str::<Value>(&ran.stderr).unwrap()["location"];
    assert_eq!(json!([place["line"], place["column"], place["end_column"]]), json!([9, 8, 12]));
}

#[test]
fn a_bad_definition_is_a_wrong_command_line() {
    for (options, piece) in [
        ("--pass-command cat", "a name and `=`"),
        ("--pass-command =cat", "the name is empty"),
        ("--pass-command a=", "the command is empty"),
        ("--pass-command a,b=cat", "cannot be named `a,b`"),
        ("--pass-command +a=cat", "cannot be named `+a`"),
        ("--pass-command dce=cat", "the built-in pass `dce`"),
        ("--pass-command mem2reg=cat", "the built-in pass `promote-slots`"),
        ("--pass-command O2=cat", "a whole pipeline"),
        ("{} --pass-command mine=cat", "defined twice"),
        ("{} --passes=mien", "did you mean `mine`?"),
    ] {
        assert_fails(&mplc("cat", &format!("{options} a.ssa")), 2, piece);
    }
}

/// Each changes `main`, and keeps the division that fails.
const EDITS: [&str; 7] = [
    "sed s/1000003/8/",
    // The failing line itself changes, and the one after it goes.
    "sed -e 's/v4 = sdiv i32 v0/v4 = sdiv i32 5/' -e '/v5 =/d'",
    "sed -e 's/v4 = sdiv/v4 = urem/'",
    "sed -e s/1000003/8/ -e 's/\\bv\\([0-9]\\)/x\\1/g' -e s/b0/entry/",
    // The third division now reads as the second did.
    "sed -e '/v1 = mul/d' -e 's/return v1/return 0/' | \"$MPLC\" -O0 --emit=ir --lang=ssa -",
    // The two divisions have one shape, and a line moves across them.
    "sed -e '/v1 = mul/{h;d;}' -e '/v5 =/G'",
    // A new instruction fails in its place.
    "sed 's/^  v4 =/  new = udiv i32 1, 0\\n&/'",
];

#[test]
fn a_fault_at_run_time_keeps_its_source_line() {
    for command in EDITS {
        let ran = mplc(command, "run --interpret {} --passes=mine --print-after=mine a.ssa");
        assert!(ran.stderr.starts_with("# after mine on the module\n"), "{command}: {ran:?}");
        assert!(ran.stderr.contains("--> a.ssa:9:3"), "{command}: {}", ran.stderr);
    }
}

#[test]
fn debug_information_keeps_its_lines() {
    let lines = |command| {
        let text = mplc(command, "{} --passes=mine -g --emit=asm a.ssa").stdout;
        let places = text.lines().map(str::trim).filter(|line| line.starts_with(".loc "));
        Vec::from_iter(places.map(String::from))
    };
    let expected = lines("cat");
    assert!(expected.len() > 5, "{expected:?}");
    for command in [EDITS[0], EDITS[3], "sed s/@identity/@renamed/"] {
        assert_eq!(lines(command), expected, "{command}");
    }
}

#[test]
fn it_is_watched_bisected_and_followed_up_like_any_pass() {
    let log =
        |options: &str| mplc("sed s/1000003/8/", &format!("{{}} --emit=ir {options} a.ssa")).stderr;
    assert_eq!(
        log("--passes=mine,+mine,mine,+dce --opt-bisect-limit=9"),
        "step 1: mine on the module\nstep 2: mine on the module (no change)\n\
         step 3: mine on the module (no change)\n"
    );
    assert_eq!(log("--passes=mine --opt-bisect-limit=0"), "");
    assert_eq!(log("--passes=mine --disable-pass=mine --print-after=mine"), "");
    assert!(log("--passes=mine --print-before=mine").contains("1000003"));
    assert!(log("--passes=mine --time-passes").contains("\nmine "));
    let stats = log("--passes=mine,mine --stats");
    assert!(stats.split_whitespace().skip(4).eq(["mine", "2", "1", "+0"]), "{stats}");
    let respelled = mplc("sed s/v0/x/g", "{} --passes=mine --opt-bisect-limit=1 --emit=ir a.ssa");
    assert_eq!(respelled.stderr, "step 1: mine on the module (no change)\n");
}

#[test]
fn explore_shows_a_change_only_in_the_function_that_changed() {
    // After `egraph` and `dce`, the handles of `main` are no longer those that parsing gives.
    let page =
        mplc("sed 's/return v0/return 1/'", "explore {} --passes=egraph,dce,mine -o - a.ssa");
    let (_, rest) = page.stdout.split_once("type=\"application/json\">").unwrap();
    let data: Value = serde_json::from_str(rest.split_once("</script>").unwrap().0).unwrap();
    let is_changed = |function: &Value| {
        function["stages"].as_array().unwrap().iter().any(|stage| stage["pass"] == "mine")
    };
    let functions = data["functions"].as_array().unwrap().iter();
    let changes = Vec::from_iter(functions.map(|it| json!([it["name"], is_changed(it)])));
    assert_eq!(changes, [json!(["main", false]), json!(["identity", true])]);
}

#[test]
fn bench_compares_and_ablates_it() {
    let program = "export function @main() -> i32 {\nb0:\n x = add i32 1, 2\n return 0\n}";
    let options = "--runs=1 --builds=1 --format=json --ablate --pipeline 'all={} --passes=mine'";
    let ran = mplc_on(program, "grep -v ' = add '", &format!("bench {options} a.ssa"));
    let report: Value = serde_json::from_str(&ran.stdout).unwrap();
    let results = &report["programs"][0]["results"];
    assert_eq!(report["pipelines"][1]["name"], "no mine");
    assert_eq!(json!([results[0]["executed"], results[1]["executed"]]), json!([1, 2]));
    assert!(results[0]["stage_ms"]["mine"].is_number(), "{report}");
}

#[test]
fn reduce_shrinks_the_input_that_breaks_it() {
    let test = r#"sh -c '"$MPLC" "$0" --passes=mine --emit=ir "$1" 2>&1 | grep -q mull' {}"#;
    let ran = mplc("sed s/mul/mull/", &format!("reduce a.ssa -o - -- {test}"));
    assert!(ran.stdout.contains("mul i32") && ran.stderr.contains(" 2 after"), "{ran:?}");
}
