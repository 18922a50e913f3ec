//! Checks the steps of the search alone, and then all of it, which needs z3.

use super::*;

/// A function for each body, which ends with the value `r` of type `ty`.
fn program(params: &str, ty: &str, bodies: &[&str]) -> Module {
    let function = |(number, body): (usize, &&str)| {
        let body = body.replace(';', "\n");
        format!("export function @f{number}({params}) -> {ty} {{\nb:\n{body}\nreturn r\n}}\n")
    };
    mplc_test_support::read(&bodies.iter().enumerate().map(function).collect::<String>())
}

fn harvested(module: &Module) -> Harvest {
    let mut all = Harvest::new();
    harvest::harvest(&module.functions[0], 0, 3, &mut all);
    all
}

/// The most general conjecture about the largest shape of a function.
fn conjecture(params: &str, ty: &str, body: &str) -> Option<String> {
    let harvest = harvested(&program(params, ty, &[body]));
    let (shape, sites) = harvest.values().last()?.first_key_value()?;
    let (site, templates) = (&sites[0], templates::constants(shape));
    let result = enumerate::cheaper_term(
        shape,
        site,
        &templates,
        &mut Prices::new(&<_>::default()),
        200_000,
    )?;
    let conjecture = generalize::conjectures(shape, &result, site, &templates).next()?;
    Some(write::body(shape, &conjecture, Widths::Inferred).replace("\n ", ""))
}

#[test]
fn constants_are_generalized_under_guards() {
    let found = conjecture("i32 x", "i1", "s = lshr i32 x, 3; r = eq i32 s, 0");
    assert_eq!(found.unwrap(), "(eq (lshr x $a) 0) => (ult x (shl 1 $a))");
    let found = conjecture("i32 x", "i32", "s = or i32 x, 48; r = and i32 s, 7");
    assert_eq!(found.unwrap(), "(and (or x $a) $b) if (eq (and $a $b) 0) => (and x $b)");
}

#[test]
fn a_value_that_is_needed_anyway_is_no_saving() {
    let shared = "s = lshr i32 x, 3; store i32 p, s; r = eq i32 s, 0";
    assert_eq!(conjecture("i32 x, ptr p", "i1", shared), None);
}

#[test]
fn pointers_and_divisions_stay_outside_of_shapes() {
    let pointers = program("ptr p, ptr q", "ptr", &["c = eq ptr p, q; r = select ptr c, p, q"]);
    let division = program("i32 x", "i32", &["q = udiv i32 x, x; r = mul i32 q, x"]);
    assert!(harvested(&pointers).is_empty() && harvested(&division).is_empty());
}

#[test]
fn a_rule_may_not_exchange_equal_pointers() {
    let is_plausible = |text| {
        is_plausible(&with_text(Rules::none(), text).unwrap().iter().next().unwrap().parse())
    };
    assert!(!is_plausible("a: (select (eq x y) x y) => y"));
    assert!(is_plausible("a: (select (eq x.i64 y) x y) => y"));
}

#[test]
#[ignore = "needs z3"]
fn the_solver_proves_what_is_found_and_nothing_is_found_twice() {
    let module = program(
        "i32 x, i32 y",
        "i32",
        &[
            "s = xor i32 x, y; r = xor i32 s, y",
            "s = add i32 x, 5; r = add i32 s, 6",
            "s = add i32 x, 100; r = add i32 s, -9",
            // Tests are unlikely to see that this differs from 0, for a single value of `x`.
            "m = mul i32 x, 1234567; c = eq i32 m, 7654321; r = select i32 c, y, 0",
        ],
    );
    let search = RuleSearch { timeout: Duration::from_secs(60), ..RuleSearch::default() };
    let with = |rules| Options { rules, ..Options::default() };
    let found = search.run(vec![module.clone()], &with(Rules::none())).unwrap();
    let summary: Vec<_> = found.iter().map(|rule| (rule.count, &*rule.text)).collect();
    let sum = "add-add-to-add: (add (add x $a) $b) => (add x (add $a $b))";
    assert_eq!(summary, [(2, sum), (1, "xor-xor-to-operand: (xor (xor x y) y) => x")]);
    let rules = with_text(Rules::none(), sum).unwrap();
    let rest = search.run(vec![module], &with(rules)).unwrap();
    assert!(rest.iter().map(|rule| &rule.name).eq(["xor-xor-to-operand"]));
}
