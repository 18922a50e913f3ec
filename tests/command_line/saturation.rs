//! The options that steer equality saturation, and those that show what the e-graph passes did.

use std::fs;
use std::path::Path;

use egraph_serialize::EGraph;
use mplc_test_support::{Ran, Scratch, files_under};

use crate::{assert_fails, files, mplc};

/// A function of `a`, `b`, `c` and `d` that returns `r`, from lines such as `r = add a, b`.
fn function(body: &str) -> String {
    let typed = |line: &str| match line.trim().splitn(4, ' ').collect::<Vec<_>>()[..] {
        [name, "=", op, operands] => format!("  {name} = {op} i64 {operands}\n"),
        _ => format!("  {}\n", line.trim()),
    };
    let body: String = body.split(';').map(typed).collect();
    format!(
        "export function @f(i64 a, i64 b, i64 c, i64 d, ptr out) -> i64 {{\nb0:\n{body}  return r\n}}\n"
    )
}

/// `b * c`, in disguise.
const PRODUCTS: &str =
    "s = add a, c; p = mul s, b; q = mul a, b; t = add p, d; u = sub t, q; r = sub u, d";
/// Nothing is cheaper, but it has very many forms.
const TANGLE: &str = "s = add a, b; t = add c, d; u = sub a, d; v = add u, b; p = mul s, t; q = mul p, v; r = add q, c";

/// A folder with the function as `f.ssa`, and `text` as the file `mine`.
fn folder(body: &str, text: &str) -> Scratch {
    let scratch = Scratch::new();
    fs::write(scratch.path("f.ssa"), function(body)).unwrap();
    fs::write(scratch.path("mine"), text).unwrap();
    scratch
}

/// Runs just `saturate`, unless the options name other passes.
fn saturate(body: &str, text: &str, options: &str) -> Ran {
    let args = format!("--passes=saturate --verify-each --emit=ir f.ssa {options}");
    let ran = mplc(&folder(body, text), &args);
    assert_eq!(ran.status, 0, "{ran:?}");
    ran
}

/// The operations of the resulting code, in order.
fn operations(ran: &Ran) -> String {
    let names = ran.stdout.lines().filter_map(|line| line.split_once(" = ")?.1.split(' ').next());
    names.collect::<Vec<_>>().join(" ")
}

const ONLY_MINE: &str = "--disable-rule=all --rules mine";

#[test]
fn without_rules_nothing_is_rewritten() {
    assert_eq!(operations(&saturate(PRODUCTS, "", "")), "mul");
    assert_eq!(operations(&saturate(PRODUCTS, "", ONLY_MINE)), "add mul mul add sub sub");
}

#[test]
fn a_two_way_rule_also_applies_from_right_to_left() {
    let body = "p = mul a, b; q = mul a, c; r = add p, q";
    let with = |arrow: &str, options: &str| {
        let rule = format!("spread: (mul x (add y z)) {arrow} (add (mul x y) (mul x z))");
        saturate(body, &rule, &format!("{ONLY_MINE} {options}"))
    };
    assert_eq!(operations(&with("=>", "")), "mul mul add");
    let both = with("<=>", "--explain-rewrites");
    assert_eq!(operations(&both), "add mul");
    assert!(both.stderr.contains("by spread, backwards\n"), "{both:?}");
}

#[test]
fn the_sweep_leaves_out_a_rule_that_is_only_for_saturation() {
    let with = |mark: &str, pass: &str| {
        let rule = format!("undo: (sub (add x y) y) {mark} => x");
        let options = format!("{ONLY_MINE} --passes={pass},dce");
        operations(&saturate("s = add a, b; r = sub s, b", &rule, &options))
    };
    assert_eq!([with("", "egraph"), with("", "saturate")], ["", ""]);
    assert_eq!(
        [with("only saturate", "egraph"), with("only saturate", "saturate")],
        ["add sub", ""]
    );
}

#[test]
fn a_rule_with_the_name_of_a_built_in_one_replaces_it() {
    let with = |rule| operations(&saturate("r = mul a, 8", rule, "--passes=egraph --rules mine"));
    assert_eq!([with(""), with("mul-power-of-two: (mul x 2) => (add x x)")], ["shl", "mul"]);
}

/// `a * (b + 1)` can reuse a product that is there. `c * (d + 1)` and `c * (d - 1)` can share a new
/// one, but only if both change at once.
#[test]
fn each_extractor_finds_more_sharing_than_the_one_before() {
    let body = "p = mul a, b; store i64 out, p; e = add b, 1; q = mul a, e; store i64 out, q;\
        f = add d, 1; s = mul c, f; store i64 out, s; g = add d, -1; r = mul c, g";
    let rules = "more: (mul x (add y 1)) => (add (mul x y) x)
                 less: (mul x (add y -1)) => (sub (mul x y) x)";
    let products = ["tree", "dag", "exact"].map(|extractor| {
        let ran = saturate(body, rules, &format!("{ONLY_MINE} --extractor={extractor}"));
        ran.stdout.matches("mul").count()
    });
    assert_eq!(products, [4, 3, 2]);
}

#[test]
fn the_exact_extractor_says_when_it_gives_up() {
    let limits = "--node-limit 4000 --match-limit 200";
    let exact = saturate(TANGLE, "", &format!("{limits} --extractor=exact --remarks --stats"));
    assert!(exact.stderr.contains("saturate: the exact extractor gives up, since"), "{exact:?}");
    assert!(exact.stderr.contains("\nthe exact extractor gave up "), "{exact:?}");
    assert_eq!(exact.stdout, saturate(TANGLE, "", limits).stdout);
}

#[test]
fn a_file_of_costs_steers_both_passes_and_is_a_dependency() {
    for pass in ["egraph", "saturate"] {
        let options = format!("--passes={pass} --costs mine");
        let with = |costs| operations(&saturate("r = mul a, 64", costs, &options));
        assert_eq!(with("# As built in.\n\nshl.i32 500"), "shl");
        assert_eq!(with("shl 1\nshl.i64 500  # The later line counts."), "mul");
    }
    let scratch = folder(PRODUCTS, "loop 3");
    assert_eq!(mplc(&scratch, "--emit=obj f.ssa --costs mine --dep-file f.d").status, 0);
    assert_eq!(fs::read_to_string(scratch.path("f.d")).unwrap(), "f.o: f.ssa mine\nmine:\n");
    assert_fails(&mplc(&scratch, "--emit=obj f.ssa --costs mine -o mine"), 2, "would overwrite");
}

#[test]
fn a_faulty_file_of_costs_is_refused_with_its_position() {
    for (costs, piece) in [
        ("mul", "expected an operation and its cost"),
        ("mul 1 2", "expected an operation and its cost"),
        ("mul -1", "a cost is a whole number"),
        ("mul 99999999999", "a cost is a whole number"),
        ("load 1", "`load` is no operation"),
        ("mul.i7 1", "`i7` is no scalar type"),
    ] {
        let ran = mplc(&folder(PRODUCTS, &format!("add 1\n  {costs}\n")), "f.ssa --costs mine");
        assert_fails(&ran, 1, piece);
        assert_fails(&ran, 1, "mine:2:3");
    }
    assert_fails(&mplc(&folder(PRODUCTS, ""), "f.ssa --costs none"), 1, "cannot read `none`");
}

#[test]
fn remarks_and_statistics_name_the_limit_that_stopped_a_run() {
    for (limit, stop) in [
        ("--iteration-limit 2", "stopped by the iteration limit after 2 iterations"),
        ("--node-limit 30", "stopped by the node limit"),
        ("--function-node-limit 30", "stopped by the node limit"),
        ("--match-limit 0", "stopped by the match limit"),
    ] {
        let report = saturate(TANGLE, "", &format!("{limit} --remarks --stats")).stderr;
        let row = format!("\n{}", stop.split(" after").next().unwrap());
        assert!(
            report.contains(&format!(": {stop}")) && report.contains(&row),
            "{limit}: {report}"
        );
    }
    let report = saturate(TANGLE, "", "--match-limit 2 --stats").stderr;
    let row = report.lines().find(|row| row.starts_with("add-associate ")).unwrap();
    assert!(row.split_whitespace().skip(1).all(|count| count != "0"), "{report}");
    assert!(operations(&saturate(PRODUCTS, "", "--region-limit 2")).len() > "mul".len());
}

#[test]
fn rules_that_are_false_or_never_end_still_give_valid_code() {
    for rules in [
        "grow: (add x y) => (add (add x 1) (sub y 1))",
        "double: (mul x y) <=> (sub (mul (add x x) y) (mul x y))",
        "count: (add x $c) => (add (add x (add $c 1)) -1)  start: (mul x y) => (add (mul x y) 0)",
        "zero: (add x y) => 0  one: (add x y) => 1",
        "first: (add x y) => x  own: (mul x y) => (neg (mul x y))",
    ] {
        for options in ["--rules mine", ONLY_MINE] {
            assert!(saturate(TANGLE, rules, options).stdout.contains("return"), "{rules}");
        }
    }
    let ran = saturate(TANGLE, "a: (add x y) => 0  b: (add x y) => 1", "--rules mine --remarks");
    assert!(ran.stderr.contains("the rules lead to a contradiction"), "{ran:?}");
}

/// The mask is found to be 15 only after the graph is built. That must reach the shift two steps up.
#[test]
fn what_a_merge_learns_reaches_the_users_of_a_class() {
    let body = "s = add b, 15; m = sub s, b; low = and a, m; odd = or low, 1; r = lshr odd, 4";
    let ran = saturate(body, "undo: (sub (add x y) x) => y", ONLY_MINE);
    assert!(ran.stdout.contains("return 0"), "{ran:?}");
}

/// The value of the term at the start of `words`, for some arguments.
fn evaluate<'a>(words: &mut impl Iterator<Item = &'a str>) -> i64 {
    let word = words.next().unwrap();
    if let Some(index) = word.strip_prefix('v') {
        return [1_000_003, -77, 4099, 31][index.parse::<usize>().unwrap()];
    }
    let mut operand = || evaluate(words);
    match word {
        "neg" => operand().wrapping_neg(),
        "not" => !operand(),
        "add" => operand().wrapping_add(operand()),
        "sub" => operand().wrapping_sub(operand()),
        "mul" => operand().wrapping_mul(operand()),
        "shl" => operand().wrapping_shl(operand() as u32),
        _ => word.parse().expect(word),
    }
}

#[test]
fn an_explanation_is_a_chain_of_equal_terms_from_the_old_code_to_the_new() {
    let report = saturate(PRODUCTS, "", "--explain-rewrites").stderr;
    let old = "(sub (sub (add (mul (add v0 v2) v1) v3) (mul v0 v1)) v3)";
    assert!(report.starts_with(&format!("f.ssa:8:3: saturate on @f: v10 = {old}\n")), "{report}");
    let rules = mplc(&Scratch::new(), "rules list").stdout;
    let steps = report.lines().filter_map(|line| line.strip_prefix("  => ")?.split_once("  by "));
    let steps: Vec<_> = steps.collect();
    for (term, rule) in &steps {
        let mut words = term.split(['(', ')', ' ']).filter(|word| !word.is_empty());
        assert_eq!(evaluate(&mut words), -77 * 4099, "{term}");
        let name = rule.trim_end_matches(", backwards");
        assert!(name == "fold-constant" || rules.contains(&format!("\n{name}:")), "{rule}");
    }
    let last = steps[steps.len() - 1].0;
    assert!(steps.len() > 1 && ["(mul v1 v2)", "(mul v2 v1)"].contains(&last), "{report}");
}

#[test]
fn the_sweep_explains_just_the_instructions_that_it_changes() {
    let body = "k = add 3, 5; s = xor a, b; r = mul s, k";
    assert_eq!(
        saturate(body, "", "--passes=egraph --explain-rewrites").stderr,
        "f.ssa:3:3: egraph on @f: v5 = (add 3 5)\n  => 8  by fold-constant\n\
         f.ssa:5:3: egraph on @f: v7 = (mul v6 8)\n  => (shl v6 3)  by mul-power-of-two\n"
    );
}

#[test]
fn dumps_have_costs_and_roots_and_stay_in_their_folder() {
    let scratch = folder(PRODUCTS, "mul 17");
    fs::write(scratch.path("f.ssa"), function(PRODUCTS).replace("@f", "@\"../é\"")).unwrap();
    let options = "--passes=egraph,saturate --costs mine --emit=ir f.ssa --dump-egraphs";
    assert_eq!(mplc(&scratch, &format!("{options} new/graphs")).status, 0);
    assert_eq!(files(&scratch), ["f.ssa", "mine", "new"]);
    let paths = files_under(&scratch.path("new"));
    for (path, start) in paths.iter().zip(["00001-egraph-____-", "00002-saturate-____-"]) {
        let graph = EGraph::from_json_file(path).unwrap();
        assert!(path.ends_with(format!("graphs/{start}{}.json", graph.nodes.len())), "{path:?}");
        let mut operands = graph.nodes.values().flat_map(|node| &node.children);
        assert!(operands.all(|operand| graph.nodes.contains_key(operand)));
        assert!(graph.nodes.values().all(|node| (node.op == "mul") == (*node.cost == 17.0)));
        let [root] = &graph.root_eclasses[..] else { panic!("{:?}", graph.root_eclasses) };
        let has_product = graph[root].nodes.iter().any(|node| graph[node].op == "mul");
        assert_eq!(has_product, start.contains("saturate"));
    }
    assert!(paths.len() >= 2);
    assert_fails(&mplc(&scratch, &format!("{options} mine")), 1, "cannot make the folder `mine`");
}

#[test]
fn the_code_is_the_same_each_time_and_whoever_watches() {
    let scratch = Scratch::new();
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    for file in ["opt/tests/passes/scalar/saturate.ssa", "examples/frequencies.mpl"] {
        let compile = |options: &str| {
            let mut command = scratch.mplc();
            command.args(["-O3", "--emit=ir"]).args(options.split_whitespace());
            scratch.run(command.arg(root.join(file)), "").stdout
        };
        let plain = compile("");
        assert!(plain.contains("function"));
        for options in ["", "--explain-rewrites", "--dump-egraphs graphs --stats --remarks"] {
            assert!(compile(options) == plain, "{file} {options}");
        }
    }
}
