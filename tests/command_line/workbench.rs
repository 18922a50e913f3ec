//! The options that choose and watch passes, and rule files. The docs show, and test, their output.

use std::fs;

use mplc_test_support::{Ran, Scratch};

const GCD: &str = include_str!("../../examples/gcd.bril");

/// Runs `mplc` in a folder that holds `gcd.bril`, and `rules` as `my.rules`.
fn mplc(rules: &str, args: &str) -> Ran {
    let scratch = Scratch::new();
    fs::write(scratch.path("gcd.bril"), GCD).unwrap();
    fs::write(scratch.path("my.rules"), rules).unwrap();
    scratch.run(scratch.mplc().env("PATH", "").args(args.split_whitespace()), "")
}

fn ir(options: &str) -> String {
    let ran = mplc("", &format!("--emit=ir gcd.bril {options}"));
    assert_eq!(ran.status, 0, "{ran:?}");
    ran.stdout
}

#[test]
fn the_listed_pipeline_is_the_one_that_runs_and_watching_changes_nothing() {
    let list = mplc("", "--list-passes").stdout;
    let passes = list.lines().find_map(|line| line.strip_prefix("-O2: ")).unwrap();
    assert_eq!(ir(&format!("-O0 --passes={passes}")), ir(""));
    assert_eq!(
        ir(
            "--print-before=gvn --print-analysis=alias --print-after-all --remarks --stats --time-passes --opt-bisect-limit 99999"
        ),
        ir("")
    );
    assert!(passes.contains(",+"), "{passes}");
    let saturating = list.lines().find_map(|line| line.strip_prefix("-O3: ")).unwrap();
    assert!(saturating.contains("saturate") && !passes.contains("saturate"), "{list}");
    assert_eq!(ir(&format!("--passes={saturating}")), ir("-O3"));
    assert_eq!(ir("--passes="), ir("-O0"));
    assert_eq!(ir("--passes=O1"), ir("-O1"));
    assert_eq!(ir("-O0 --passes=O0,O2"), ir(""));
    assert_eq!(ir("--opt-bisect-limit 0"), ir("-O0"));
}

/// What `options` report about a function in which only `egraph` finds work.
fn report(options: &str) -> String {
    let program = "export function @f(i64 x) -> i64 {\nb0:\n y = mul i64 x, 8\n return y\n}";
    let (scratch, args) = (Scratch::new(), format!("--emit=ir --lang=ssa - {options}"));
    scratch.run(scratch.mplc().args(args.split(' ')), program).stderr
}

/// The passes that ran, in order.
fn runs(options: &str) -> Vec<String> {
    let log = report(&format!("--opt-bisect-limit 99 {options}"));
    let names = log.lines().map(|line| line.split(' ').nth(2).unwrap());
    names.filter(|&name| name != "rule").map(Into::into).collect()
}

#[test]
fn a_follow_up_runs_only_after_a_change_and_is_left_out_with_its_pass() {
    assert_eq!(runs("--passes=egraph,+cse"), ["egraph", "gvn"]);
    assert_eq!(runs("--passes=egraph,tile,+gvn,dce"), ["egraph", "tile", "dce"]);
    assert_eq!(runs("--passes=egraph,tile,+gvn --disable-pass=tile"), ["egraph"]);
    assert_eq!(runs("--passes=egraph,+dce,+gvn --disable-pass=dce"), ["egraph", "gvn"]);
}

#[test]
fn every_alias_is_listed_and_works_wherever_a_name_does() {
    let list = mplc("", "--list-passes").stdout;
    assert!(list.contains("known as") && list.contains("\nMemory\n"), "{list}");
    for pass in mplc_opt::Pass::all() {
        let row = list.lines().find(|row| row.starts_with(&format!("  {} ", pass.name))).unwrap();
        assert!(pass.aliases().iter().all(|alias| row.contains(alias)), "{row}");
    }
    assert_eq!(
        runs("--passes=mem2reg,sroa,dse,jump-threading,lsr --disable-pass=dse"),
        ["promote-slots", "split-copies", "thread-jumps", "reduce-strength"]
    );
    let options = "--passes=egraph --print-before=instcombine --print-after=instcombine";
    let dumps = report(options);
    let (before, after) = dumps.split_once("# after egraph on @f\n").unwrap();
    assert!(before.starts_with("# before egraph on @f\n"), "{dumps}");
    assert!(before.contains("mul") && after.contains("shl"), "{dumps}");
}

#[test]
fn a_pass_a_group_or_a_rule_can_be_left_out() {
    assert!(ir("").contains("srem"));
    for option in
        ["--disable-pass=egraph", "--disable-rule=division", "--disable-rule=spelled-srem"]
    {
        assert!(!ir(option).contains("srem"), "{option}");
    }
}

#[test]
fn the_list_of_rules_is_a_rule_file_that_can_replace_the_built_in_ones() {
    let list = mplc("", "rules list").stdout;
    let groups: Vec<&str> = list.lines().filter_map(|line| line.strip_prefix("# ")).collect();
    let options = format!("--disable-rule={} --rules my.rules", groups.join(","));
    assert_eq!(mplc(&list, &format!("--emit=ir gcd.bril {options}")).stdout, ir(""));
}

#[test]
fn bisection_ends_at_the_firing_of_a_false_rule() {
    let run = |limit: usize| {
        let options = format!("--rules my.rules --opt-bisect-limit {limit}");
        mplc(
            "oops: (sub x (mul y z)) => 0",
            &format!("run --interpret {options} gcd.bril -- 1071 462"),
        )
    };
    let log = run(usize::MAX).stderr;
    let limits: Vec<usize> = (0..=log.lines().count()).collect();
    let culprit = limits.partition_point(|&limit| run(limit).stdout == "21\n");
    let shorter = run(culprit).stderr;
    let last = shorter.lines().last().unwrap();
    assert!(last.starts_with(&format!("step {culprit}: rule oops at gcd.bril:12:")), "{last}");
    assert_eq!(log.lines().nth(culprit - 1), Some(last));
}

#[test]
fn faults_get_a_status_and_a_helpful_message() {
    for (rules, args, status, piece) in [
        ("", "gcd.bril --print-after=lcim", 2, "did you mean `licm`?"),
        ("", "gcd.bril --print-before=mem2rge", 2, "did you mean `mem2reg`?"),
        ("", "gcd.bril --passes=+sora", 2, "did you mean `sroa`?"),
        ("", "gcd.bril --print-analysis=weather", 2, "invalid value 'weather'"),
        ("", "gcd.bril --print-analysis=loops,dominator", 2, "exists: 'dominators'"),
        ("", "gcd.bril --disable-pass=xyzzy", 2, "`mplc --list-passes` shows"),
        ("", "gcd.bril --disable-rule=add-zer0", 2, "did you mean `add-zero`?"),
        ("", "rules list --disable-rule=float", 2, "did you mean `floats`?"),
        ("", "gcd.bril --rules none.rules", 1, "cannot read `none.rules`"),
        ("", "gcd.bril --rules my.rules -o my.rules", 2, "would overwrite"),
        ("\na: (add x 0) => y", "gcd.bril --rules my.rules", 1, "my.rules:2:17"),
        ("a: (add x 0) => x  a: (or x 0) => x", "gcd.bril --rules my.rules", 1, "a rule `a`"),
        ("a: (add x 0) => x", "rules verify my.rules", 1, "needs the program `z3`"),
        ("", "rules find gcd.bril", 1, "needs the program `z3`"),
        ("", "rules find gcd.bril --max-operations 1", 2, "2..=6"),
        ("", "rules verify --timeout nan", 2, "expected a number"),
    ] {
        let ran = mplc(rules, args);
        assert!(ran.status == status && ran.stderr.contains(piece), "{args}: {ran:?}");
    }
}
