//! What observers are told, and what rule files cannot do.

use fastrand::Rng;
use mplc_ir::{Sources, Type};
use mplc_opt::{EGraph, ENode, Options, Pass, Rules, optimize, optimize_observed};
use mplc_test_support::{Pick, read};

fn chosen_term(graph: &EGraph, class: usize) -> String {
    match &graph.classes[class].nodes[graph.classes[class].chosen] {
        ENode::Constant(bits) => bits.to_string(),
        ENode::Leaf(_) => "x".into(),
        ENode::Apply(op, args) => {
            let args: Vec<String> = args.iter().map(|&arg| chosen_term(graph, arg)).collect();
            format!("({} {})", op.name(), args.join(" "))
        }
    }
}

#[test]
fn an_observer_sees_the_classes_the_firings_and_the_chosen_terms() {
    let text =
        "function @f(i32 x) -> i32 {\na:\n y = add i32 x, 0\n z = mul i32 y, 8\n return z\n}";
    let passes = Some(vec![Pass::named("egraph").unwrap()]);
    let mut options = Options::default();
    (options.passes, options.record_egraphs) = (passes, true);
    let mut graphs = Vec::new();
    optimize_observed(&mut read(text), &options, &mut |run| graphs.extend_from_slice(run.egraphs))
        .unwrap();
    let [graph] = &graphs[..] else { panic!("{graphs:?}") };
    let [sum, product] = graph.instructions[..] else { panic!("{graph:?}") };
    let firings: Vec<_> = graph.firings.iter().map(|f| (&*f.rule, (f.value, f.class))).collect();
    assert_eq!(firings, [("add-zero", sum), ("mul-power-of-two", product)]);
    assert_eq!([sum.1, product.1].map(|class| chosen_term(graph, class)), ["x", "(shl x 3)"]);
    assert_eq!((graph.classes[product.1].ty, graph.classes[product.1].nodes.len()), (Type::I32, 2));
}

const BINARY: &[&str] = &[
    "add", "add", "sub", "mul", "sdiv", "urem", "and", "or", "xor", "shl", "eq", "slt", "ult",
    "ptradd", "fadd",
];

/// A term of random operations, with no regard for types or truth.
fn term(random: &mut Rng, depth: u64) -> String {
    const ATOMS: &[&str] = &["x", "x", "y", "y", "x", "0", "-1", "MIN", "2.0"];
    const UNARY: &[&str] = &["neg", "not", "zext", "sext", "trunc", "ptrtoint", "inttoptr", "min"];
    let (name, arity) = match random.u64(..8) {
        _ if depth == 0 => return random.pick(ATOMS).into(),
        0 => ("select", 3),
        1 | 2 => (random.pick(UNARY), 1),
        _ => (random.pick(BINARY), 2),
    };
    let operand = |_| {
        let depth = random.u64(..depth);
        term(random, depth)
    };
    format!("({name} {})", (0..arity).map(operand).collect::<Vec<_>>().join(" "))
}

#[test]
fn false_and_damaged_rules_leave_valid_ir() {
    let mut firings = 0;
    for seed in 0..25 {
        let (mut random, mut rules) = (Rng::with_seed(seed), Rules::default());
        for index in 0..40 {
            let depth = random.u64(..8).min(3);
            let mut text =
                format!("r{index}: ({} x y) => {}", random.pick(BINARY), term(&mut random, depth));
            if random.u64(..4) == 0 {
                let at = random.usize(..text.len());
                text.replace_range(
                    at..=at,
                    random.pick(&["", "(", ")", ".", "#", "é", " if ", " let "]),
                );
            }
            let mut sources = Sources::default();
            sources.add("random.rules", text);
            if let Err(fault) = rules.add(&sources.files()[0]) {
                assert!(sources.locate(fault.span.start).is_some(), "{fault:?}");
            }
        }
        let mut options = Options::default();
        (options.rules, options.verify_each) = (rules, true);
        let mut module = read(&mplc_generators::ir::program(seed));
        let mut unobserved = module.clone();
        let outcome = optimize_observed(&mut module, &options, &mut |run| {
            let all = run.egraphs.iter().flat_map(|graph| &graph.firings);
            firings += all.filter(|firing| !firing.rule.contains('-')).count();
        });
        assert_eq!(outcome.and(optimize(&mut unobserved, &options)), Ok(()), "seed {seed}");
        assert_eq!(mplc_ir::print(&module), mplc_ir::print(&unobserved), "seed {seed}");
    }
    assert!(firings > 1000, "{firings}");
}
