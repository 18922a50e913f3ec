//! Checks each built-in rule by evaluation, the parser's errors, and the graph's budgets.

use mplc_ir::{Function, Handle, Op, Sources, Type, Value};

use super::language::Node;
use super::parse::parse_rules;
use super::prove::trials;
use super::rule::{Assignment, Rule};
use super::rule_set::{BUILT_IN, RuleSet};
use super::sweep::rewrite::{NODES_PER_INSTRUCTION, Rewriter};
use super::sweep::{CostModel, simplify_with};
use crate::analysis::{FlowAnalyses, KnownBits};

fn check(rule: &Rule) -> Result<(), String> {
    let run = |types| {
        let describe = |found: Box<Assignment>| {
            format!("{}: false at {types:?} {:x?}", rule.name, found.values)
        };
        trials::run(rule, types, 6000).map_err(describe)
    };
    match rule.type_choices().map(run).sum::<Result<usize, _>>()? {
        0 => Err(format!("{}: no trial passed the guards", rule.name)),
        _ => Ok(()),
    }
}

fn read(text: &str) -> Result<Vec<Rule>, String> {
    let mut sources = Sources::default();
    let file = sources.add("rules", text);
    parse_rules(text, file).map_err(|fault| {
        format!("{}: {}", sources.locate(fault.span.start).unwrap(), fault.message)
    })
}

#[test]
fn every_built_in_rule_holds_and_has_its_own_name() {
    let read =
        |(topic, text): &(&str, &str)| read(text).unwrap_or_else(|fault| panic!("{topic}.{fault}"));
    let rules: Vec<Rule> = BUILT_IN.iter().flat_map(read).collect();
    let faults: Vec<String> = rules.iter().filter_map(|rule| check(rule).err()).collect();
    assert!(faults.is_empty(), "{faults:#?}");
    let names: std::collections::BTreeSet<_> = rules.iter().map(|rule| &rule.name).collect();
    assert_eq!(names.len(), rules.len());
    // Rules are found by their layout, without the parser, and the two must agree.
    let found = super::Rules::default().iter().map(|text| text.parse()).collect::<Vec<_>>();
    assert!(found.iter().map(|rule| &rule.name).eq(rules.iter().map(|rule| &rule.name)));
}

#[test]
fn unsound_rules_are_caught() {
    let rules = "a: (sdiv x 2) => (ashr x 1)  b: (shl (shl x $a) $b) => (shl x (add $a $b))
                 c: (fadd x 0.0) => x  d: (not (flt x y)) => (fle y x)  e: (fneg x) => (fsub 0.0 x)
                 f: (udiv x x) => 1  g: (slt x (add x 1)) => true";
    for rule in read(rules).unwrap() {
        assert!(check(&rule).is_err_and(|fault| fault.contains("false at")), "{}", rule.name);
    }
}

#[test]
fn a_faulty_rule_is_refused_with_its_position() {
    for (text, fault) in [
        ("(add x 0) => x", "1:1: expected a rule's name"),
        ("a: (add x 0) => y", "1:17: the pattern has no `y`"),
        ("a:\n (load x) => x", "2:3: `load` is not an operation"),
        ("a: (add x 0 1) => x", "1:13: expected `)`"),
        ("a: (add x", "1:10: expected a term"),
        ("a: (eq x y) => (ptrtoint x)", "1:16: this would have to be both i64 and i1"),
        ("a: (add x y) if (eq y 0) => x", "1:17: a guard can only use constants"),
        ("a: (add x y) => (widediv x y)", "1:18: `widediv` takes constants"),
        ("a: (neg x) => (trunc (zext x))", "1:1: the pattern does not settle"),
        ("a: (fadd x y) => (add x y)", "1:1: no types fit"),
        ("a: (neg x.i33) => x", "1:9: `i33` is not a type"),
        ("a: (neg x) let 1 = x => x", "1:16: expected a name"),
        ("a,b: (neg x) => x", "1:1: a rule's name is made of"),
        ("a: (sub x x) <=> 0", "1:1: to work both ways"),
        ("a: (sub (add x y) y) <=> (not (not x))", "1:1: to work both ways"),
        ("a: (neg x) only sweep => x", "1:17: expected `saturate`"),
        ("a: x => x", "1:1: a pattern must be an operation"),
        (&format!("a: {}", "(neg ".repeat(100_000)), "at most 200 terms"),
    ] {
        let found = read(text).unwrap_err();
        assert!(found.contains(fault), "{found}");
    }
}

#[test]
fn associativity_cannot_make_the_graph_explode() {
    let text = "left: (add x (add y z)) => (add (add x y) z)  grow: (add x y) => (sub x (neg y))";
    let rules = RuleSet::of(text);
    let mut rewriter = Rewriter::new(&rules);
    rewriter.graph.analysis.leaf = KnownBits::any(Type::I64);
    let leaves: Vec<_> =
        (0..40).map(|index| rewriter.graph.add(Node::Leaf(Value::new(index)))).collect();
    leaves
        .into_iter()
        .reduce(|sum, leaf| rewriter.add(Node::apply(Op::Add, Type::I64, &[sum, leaf])));
    assert!((200..40 * 2 * NODES_PER_INSTRUCTION).contains(&rewriter.graph.nodes().len()));
}

/// The function of `text` after the pass has run with these rules and costs.
fn rewritten(text: &str, rules: &str, cost: CostModel) -> Function {
    let module = mplc_test_support::read(text);
    let mut function = module.functions[0].clone();
    let flow = FlowAnalyses::new(&function);
    simplify_with(&mut function, &flow, &RuleSet::of(rules), cost, None, None);
    mplc_ir::verify_function(&module, &function).unwrap();
    function
}

#[test]
fn the_worst_extraction_uses_no_value_of_a_sibling_branch() {
    let arm = |name| {
        format!(
            "{name}:\n {name}1 = load i64 at\n {name}2 = sub i64 {name}1, {name}1\n {name}3 = add i64 x, {name}2\n return {name}3\n"
        )
    };
    let text = format!(
        "function @f(i64 x, ptr at, i1 c) -> i64 {{\na:\n branch c, p, q\n{}{}}}",
        arm("p"),
        arm("q")
    );
    let rules = "merge: (add x (sub y y)) => (neg (neg x))";
    let function = rewritten(&text, rules, &|_, node| if node.op() == Op::Neg { 1000 } else { 0 });
    assert_eq!(function.placed().filter(|&value| function[value].op == Op::Add).count(), 2);
}

#[test]
fn free_operations_make_no_cycle() {
    let text = "function @f(i64 x) -> i64 {\na:\n y = neg i64 x\n z = neg i64 y\n w = mul i64 z, 1\n return w\n}";
    let function =
        rewritten(text, "a: (neg x) => (add (neg x) 0)  b: (mul x 1) => (neg (neg x))", &|_, _| 0);
    assert!(function.size() <= 4);
}
