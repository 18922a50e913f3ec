//! Checks each built-in rule by evaluation, the parser's errors, and the graph's budgets.

use mplc_ir::{Function, Handle, Op, Sources, Type, Value, arithmetic};

use super::language::Node;
use super::parse::parse_rules;
use super::rewrite::{NODES_PER_INSTRUCTION, Rewriter};
use super::rule::{Assignment, Head, MOST_VARIABLES, Rule, Types, type_choices};
use super::rule_set::{BUILT_IN, RuleSet};
use super::{CostModel, run_with};
use crate::analysis::{CallGraph, Facts};
use crate::context::{Context, Program};
use crate::tests::Random;

impl Random {
    /// A value that is often at an edge, or next to an earlier one.
    fn value(&mut self, ty: Type, earlier: u64) -> u64 {
        const REALS: [f64; 10] =
            [0.0, -0.0, 1.0, -1.0, 2.0, 0.1, 1e308, 5e-324, f64::INFINITY, f64::NAN];
        let nudge = self.below(3).wrapping_sub(1);
        ty.mask()
            & match self.below(8) {
                0..4 if ty.is_float() => arithmetic::from_real(ty, REALS[self.below(10) as usize]),
                0 => self.below(70),
                1 => self.below(9).wrapping_sub(4),
                2 => (1u64 << self.below(ty.bits().into())).wrapping_add(nudge),
                3 => ty.sign_bit().wrapping_add(nudge),
                4 => earlier.wrapping_add(nudge),
                5 => (self.next() as i64 >> self.below(64)) as u64,
                6 => u64::from(ty.bits()).wrapping_sub(earlier),
                _ => self.next(),
            }
    }

    /// Facts that admit `bits`, from exact to none.
    fn facts(&mut self, ty: Type, bits: u64) -> Facts {
        let number = i128::from(ty.signed(bits));
        let mut slack = || i128::from(self.next() >> self.below(64) & ty.mask() >> 1);
        let range = Facts::between(ty, number - slack(), number + slack());
        [Facts::exactly(ty, bits), range, range, Facts::any(ty)][self.below(4) as usize]
    }
}

/// How many trials passed the guards, or the first counterexample.
fn try_types(rule: &Rule, types: Types, random: &mut Random) -> Result<usize, String> {
    let variables = rule.terms.iter().filter(|(_, term)| matches!(term.head, Head::Variable(_)));
    let variables: Vec<(Type, bool)> =
        variables.map(|(_, term)| (types[term.ty], term.is_known)).collect();
    let bits: u32 = variables.iter().map(|(ty, _)| ty.bits()).sum();
    let is_exhaustive = bits <= 17;
    let mut applied = 0;
    for trial in 0..if is_exhaustive { 1u64 << bits.max(10) } else { 6000 } {
        let mut assignment = Assignment {
            types,
            values: [0; MOST_VARIABLES],
            facts: [Facts::any(Type::I1); MOST_VARIABLES],
        };
        let (mut rest, mut value) = (trial, 0);
        for (index, &(ty, is_constant)) in variables.iter().enumerate() {
            value = if is_exhaustive { rest & ty.mask() } else { random.value(ty, value) };
            rest = rest.checked_shr(ty.bits()).unwrap_or(0);
            assignment.values[index] = value;
            assignment.facts[index] =
                if is_constant { Facts::exactly(ty, value) } else { random.facts(ty, value) };
        }
        if rule.guards_hold(&assignment) {
            let ty = types[rule.terms[rule.pattern].ty];
            let [left, right] =
                [rule.pattern, rule.result].map(|term| rule.evaluate(term, &assignment));
            let is_nan = |bits| ty.is_float() && arithmetic::to_real(ty, bits).is_nan();
            if left != right && !(is_nan(left) && is_nan(right)) {
                return Err(format!(
                    "{}: {types:?} {:x?} gives {left:x} and {right:x}",
                    rule.name, assignment.values
                ));
            }
            applied += 1;
        }
    }
    Ok(applied)
}

fn check(rule: &Rule) -> Result<(), String> {
    let count = rule.terms.iter().map(|(_, term)| term.ty + 1).max().unwrap();
    let mut random = Random::new(1);
    let choices = type_choices(rule.types, count).filter(|types| rule.admits(types));
    match choices.map(|types| try_types(rule, types, &mut random)).sum::<Result<usize, _>>()? {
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
}

#[test]
fn unsound_rules_are_caught() {
    let rules = "a: (sdiv x 2) => (ashr x 1)  b: (shl (shl x $a) $b) => (shl x (add $a $b))
                 c: (fadd x 0.0) => x  d: (not (flt x y)) => (fle y x)  e: (fneg x) => (fsub 0.0 x)
                 f: (udiv x x) => 1  g: (slt x (add x 1)) => true";
    for rule in read(rules).unwrap() {
        assert!(check(&rule).is_err_and(|fault| fault.contains("gives")), "{}", rule.name);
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
        ("a: (add x y) => (ctz x)", "1:18: `ctz` takes constants"),
        ("a: (neg x) => (trunc (zext x))", "1:1: the pattern does not settle"),
        ("a: (fadd x y) => (add x y)", "1:1: no types fit"),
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
    rewriter.graph.analysis.leaf = Facts::any(Type::I64);
    let leaves: Vec<_> =
        (0..40).map(|index| rewriter.graph.add(Node::Leaf(Value::new(index)))).collect();
    leaves
        .into_iter()
        .reduce(|sum, leaf| rewriter.add(Node::apply(Op::Add, Type::I64, &[sum, leaf])));
    assert!((200..40 * 2 * NODES_PER_INSTRUCTION).contains(&rewriter.graph.nodes().len()));
}

/// The function of `text` after the pass has run with these rules and costs.
fn rewritten(text: &str, rules: &str, cost: CostModel) -> Function {
    let module = crate::tests::read(text);
    let (graph, mut function) = (CallGraph::new(&module), module.functions[0].clone());
    let program = Program::new(&module, &graph);
    let rules = RuleSet::of(rules);
    run_with(&mut function, &Context::new(&program), &rules, cost);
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
    let function = rewritten(&text, rules, |_, node| if node.op() == Op::Neg { 1000 } else { 0 });
    assert_eq!(function.placed().filter(|&value| function[value].op == Op::Add).count(), 2);
}

#[test]
fn free_operations_make_no_cycle() {
    let text = "function @f(i64 x) -> i64 {\na:\n y = neg i64 x\n z = neg i64 y\n w = mul i64 z, 1\n return w\n}";
    let function =
        rewritten(text, "a: (neg x) => (add (neg x) 0)  b: (mul x 1) => (neg (neg x))", |_, _| 0);
    assert!(function.size() <= 4);
}
