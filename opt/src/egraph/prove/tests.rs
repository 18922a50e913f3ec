//! Tests that need z3.

use super::*;
use crate::egraph::parse::parse_rules;
use crate::egraph::rule::Helper;
use fastrand::Rng;
use mplc_ir::{Effect, Op, Pos, Sources};

const PATIENCE: Duration = Duration::from_secs(60);

/// Checks that each term of the rule can have just one value, the one that evaluation gives.
fn compare_meanings(text: &str, solver: &mut Solver) {
    let rule = &parse_rules(text, Pos::NONE).unwrap()[0];
    let mut random = Rng::with_seed(1);
    for types in rule.type_choices() {
        for _ in 0..20 {
            let assignment = trials::assignment(rule, types, None, &mut random);
            let (ty, bits) =
                (types[rule.terms[rule.result].ty], rule.evaluate(rule.result, &assignment));
            let agrees = smt::same(ty, &smt::name(rule.result), &smt::literal(ty, bits));
            let script = smt::definitions(rule, &types, Some(&assignment.values), Knowledge::Exact);
            let answer = solver.check(&format!("{script}(assert (not {agrees}))"), &[], PATIENCE);
            let values = assignment.values;
            assert!(matches!(answer.unwrap(), Answer::Impossible), "{text} {types:?} {values:x?}");
        }
    }
}

#[test]
#[ignore = "needs z3"]
fn the_solver_gives_each_operation_the_meaning_that_evaluation_does() {
    let mut solver = Solver::start().unwrap();
    let scalar = Op::ALL.iter().filter(|op| !op.needs_vectors());
    for op in scalar.filter(|op| matches!(op.effect(), Effect::Pure | Effect::Traps)) {
        let rules = ["$a", "$a $b", "$a $b $c"]
            .map(|args| format!("r: ({0} {args}) => ({0} {args})", op.name()));
        let valid = rules.iter().find(|text| parse_rules(text, Pos::NONE).is_ok());
        compare_meanings(valid.unwrap(), &mut solver);
    }
    for op in ["shl", "srem", "urem"] {
        compare_meanings(&format!("r: (mul $a $b) => ({op} $a $b)"), &mut solver);
    }
    for (name, helper) in Helper::ALL {
        let args = if helper == Helper::WideDivide { "$a $b" } else { "$a" };
        compare_meanings(&format!("r: (and $a $b) => ({name} {args})"), &mut solver);
    }
}

#[test]
#[ignore = "needs z3"]
fn the_solver_finds_no_gap_between_the_cases() {
    let mut solver = Solver::start().unwrap();
    for text in ["r: (mul x $c) if (eq (popcount $c) 1) => 0", "r: (rotl x n) => x"] {
        let rule = &parse_rules(text, Pos::NONE).unwrap()[0];
        for types in rule.type_choices() {
            let (cases, ty) = (cases::split(rule, &types), types[0]);
            let second = rule.terms[rule.pattern].args[1];
            let mut found = std::collections::BTreeSet::new();
            for case in cases {
                let question = smt::definitions(rule, &types, None, Knowledge::Exact) + &case;
                let answer = solver.check(&question, &[smt::name(second)], PATIENCE).unwrap();
                let Answer::Example(values) = answer else { panic!("{case}") };
                let is_count = rule.guards.is_empty();
                found.insert(if is_count {
                    values[0] as u32 % ty.bits()
                } else {
                    values[0].ilog2()
                });
            }
            assert!(found.into_iter().eq(0..ty.bits()), "{text} {ty}");
        }
    }
}

fn verdict(text: &str, timeout: Duration) -> Verdict {
    let mut sources = Sources::default();
    sources.add("test.rules", format!("r: {text}"));
    crate::Rules::none().add(&sources.files()[0]).unwrap()[0].verify(timeout).unwrap()
}

#[test]
#[ignore = "needs z3"]
fn the_solver_refutes_what_is_false_at_one_value_or_for_loose_facts() {
    for (text, shown) in [
        ("(eq x.i64 81985529216486895) => false", "i1\nx = 81985529216486895\n"),
        ("(fadd x 0.0) => x", "f32\nx = -0.0\nthe pattern gives 0.0\nthe result gives -0.0"),
        ("(feq x x) => true", "x = NaN"),
        ("(udiv x x) => 1", "i8\nx = 0\nthe pattern gives 0\nthe result gives 1"),
        ("(add x 0) => (min x)", "(min x) = "),
        ("(add x 0) => (max x)", "(max x) = "),
        ("(add x 0) => (umax x)", "(umax x) = "),
        ("(not x) => (zeros x)", "(zeros x) = "),
        ("(slt x 0) if (slt (min x) 0) => true", "the pattern gives false"),
        ("(bitcast.i32 (fmul x 1.0)) => (bitcast x)", "x = NaN"),
    ] {
        let found = verdict(text, PATIENCE);
        assert!(
            matches!(&found, Verdict::Wrong(text) if text.contains(shown)),
            "{text}: {found:?}"
        );
    }
}

#[test]
#[ignore = "needs z3"]
fn a_solver_without_time_proves_nothing_and_the_tests_take_over() {
    let hurry = Duration::from_millis(1);
    let found = verdict("(udiv.i64 (urem x y) y) => 0", hurry);
    assert_eq!(found, Verdict::Tested { proved: vec![], unproved: vec![("i64".into(), 50_000)] });
    let found = verdict("(udiv.i64 (srem x y) y) => 0", hurry);
    assert!(matches!(found, Verdict::Wrong(_)), "{found:?}");
}
