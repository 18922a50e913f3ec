//! Large and deep inputs. A recursive walk would overflow a test thread's stack on these, and an
//! exponential one would not end.

use std::fmt::Write;

use mplc_ir::{Module, print};
use mplc_opt::{Cpu, Options, Pass, optimize};
use mplc_test_support::read;

/// A function of `x` and `c` whose body is `step(n, n + 1)` for each `n`, from `v0` to the last `v`.
fn repeated(count: usize, step: impl Fn(usize, usize) -> String) -> Module {
    let mut text =
        "export function @f(i64 x, i64 v0, i1 c) -> i64 {\nentry:\njump b0\nb0:\n".to_string();
    (0..count).for_each(|n| writeln!(text, "{}", step(n, n + 1)).unwrap());
    read(&format!("{text}last = add i64 v{count}, 0\nreturn last\n}}"))
}

fn optimized(mut module: Module) -> String {
    optimize(&mut module, &Options::default()).unwrap();
    mplc_ir::verify(&module).unwrap();
    print(&module)
}

#[test]
fn a_long_chain_is_rewritten_to_its_end_and_the_same_way_twice() {
    let module = repeated(34_000, |n, m| {
        format!("p{n} = mul i64 v{n}, x\nq{n} = add i64 p{n}, 0\nv{m} = xor i64 q{n}, x")
    });
    let text = optimized(module.clone());
    assert_eq!((text.matches("add").count(), text.matches("xor").count()), (0, 34_000));
    assert_eq!(text, optimized(module));
}

#[test]
fn repeated_squaring_does_not_saturate_costs() {
    let step = |n, m| {
        if n < 70 {
            format!("v{m} = mul i64 v{n}, v{n}")
        } else {
            format!("v{m} = mul i64 v{n}, 8")
        }
    };
    let text = optimized(repeated(71, step));
    assert_eq!((text.matches("mul").count(), text.matches("shl").count()), (70, 1));
}

#[test]
fn stacked_diamonds_become_selects() {
    let diamond = |n, m| {
        format!(
            "c{n} = slt i64 v{n}, x\nbranch c{n}, l{n}, r{n}\nl{n}:\np{n} = mul i64 v{n}, x\njump b{m}\n\
                 r{n}:\nq{n} = xor i64 v{n}, x\njump b{m}\nb{m}:\nv{m} = phi i64 [l{n}: p{n}], [r{n}: q{n}]"
        )
    };
    assert_eq!(optimized(repeated(3000, diamond)).matches("select").count(), 3000);
}

#[test]
fn loops_in_a_row_are_all_rotated() {
    let one_loop = |n, m| {
        format!(
            "w{n} = xor i64 v{n}, v0\njump h{n}\nh{n}:\nv{m} = phi i64 [b{n}: w{n}], [l{n}: p{n}]\nc{n} = ult i64 v{m}, x\n\
                 branch c{n}, l{n}, e{n}\nl{n}:\np{n} = mul i64 v{m}, v0\njump h{n}\ne{n}:\nstore i64 null, v{m}\njump b{m}\nb{m}:"
        )
    };
    assert!(optimized(repeated(1000, one_loop)).matches("branch").count() > 1000);
}

#[test]
fn a_tree_of_calls_is_not_inlined_in_full() {
    let mut text = "function @f0(i64 x) -> i64 {\nb:\ny = mul i64 x, x\nreturn y\n}\n".to_string();
    for level in 1..=30 {
        let (linkage, below) = (if level == 30 { "export " } else { "" }, level - 1);
        let body =
            format!("y = call i64 @f{below}(i64 x)\nz = call i64 @f{below}(i64 y)\nreturn z");
        writeln!(text, "{linkage}function @f{level}(i64 x) -> i64 {{\nb:\n{body}\n}}").unwrap();
    }
    assert!(optimized(read(&text)).lines().count() < 2000);
}

#[test]
fn only_so_many_loops_of_one_function_are_vectorized() {
    let mut module = repeated(2500, |n, m| {
        format!(
            "jump l{n}\nl{n}:\nk{n} = phi i64 [b{n}: 0], [l{n}: next{n}]
            sum{n} = phi i64 [b{n}: v{n}], [l{n}: v{m}]
            half{n} = lshr i64 k{n}, 1\nmix{n} = xor i64 half{n}, k{n}
            v{m} = xor i64 sum{n}, mix{n}\nnext{n} = add i64 k{n}, 1\nmore{n} = slt i64 next{n}, x
            branch more{n}, l{n}, b{m}\nb{m}:"
        )
    });
    let passes = Some(vec![Pass::named("vectorize").unwrap()]);
    let mut options = Options::default();
    (options.passes, options.cpu, options.verify_each) = (passes, Cpu::X86_64V3, true);
    optimize(&mut module, &options).unwrap();
    let vectorized = print(&module).matches("extract i64x4").count() / 8;
    assert!((100..2500).contains(&vectorized), "{vectorized}");
}
