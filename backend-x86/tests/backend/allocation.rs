//! Register allocation and tail merging under pressure. Each build also runs the allocation's
//! checker.

use crate::support::{build, lines, list, run};

const STEP: &str = "long step(long x) { return 3 * x + 1; }";

/// `count` values live across as many branches and calls in a loop, and rotate through its phis.
/// With enough of them the budgets of liveness and of region splitting run out.
#[test]
fn values_survive_any_number_of_branches_and_calls() {
    for count in [4, 20, 250] {
        let phis = lines(count, |i| {
            format!("x{i} = phi i64 [entry: {i}], [b{count}: y{}]", (i + 1) % count)
        });
        let diamonds = lines(count, |i| {
            format!(
                "b{i}:\n low{i} = and i64 x{i}, 1\n odd{i} = ne i64 low{i}, 0\n branch odd{i}, c{i}, j{i}
                c{i}:\n r{i} = call i64 @step(i64 x{i})\n jump j{i}
                j{i}:\n m{i} = phi i64 [b{i}: n], [c{i}: r{i}]\n y{i} = add i64 m{i}, x{}\n jump b{}",
                i / 2,
                i + 1
            )
        });
        let sums =
            lines(count, |i| format!("t{i} = mul i64 s{i}, 31\n s{} = add i64 t{i}, y{i}", i + 1));
        let ir = format!(
            "import function @step(i64) -> i64
            export function @f(i64 n) -> i64 {{
            entry:\n jump head
            head:\n {phis} k = phi i64 [entry: 0], [b{count}: s0]\n jump b0
            {diamonds}
            b{count}:\n s0 = add i64 k, 1\n again = slt i64 s0, n\n branch again, head, exit
            exit:\n {sums} return s{count}\n}}"
        );
        let rounds = 5_u64;
        let (mut xs, mut ys): (Vec<u64>, Vec<u64>) = ((0..count as u64).collect(), Vec::new());
        for _ in 0..rounds {
            let merged = |x: u64| if x % 2 == 1 { 3 * x + 1 } else { rounds };
            ys = (0..count).map(|i| merged(xs[i]) + xs[i / 2]).collect();
            xs = (0..count).map(|i| ys[(i + 1) % count]).collect();
        }
        let expected = ys.iter().fold(rounds, |sum, &y| sum.wrapping_mul(31).wrapping_add(y));
        let c = format!(r#"{STEP} long f(long); int main() {{ printf("%lu", f({rounds})); }}"#);
        assert_eq!(run(&ir, &c), expected.to_string(), "with {count} values");
    }
}

#[test]
fn equal_tails_are_shared_and_unequal_heads_are_not() {
    let count = 12;
    let cases = lines(count, |i| {
        format!(
            "c{i}:\n a{i} = call i64 @step(i64 {})\n b{i} = call i64 @step(i64 a{i})
            d{i} = xor i64 b{i}, x\n return d{i}",
            100 + i
        )
    });
    let ir = format!(
        "import function @step(i64) -> i64
        export function @f(i64 x) -> i64 {{\nentry:\n switch i64 x, {}\n{cases}}}",
        list(count, |i| format!("c{i}"))
    );
    assert_eq!(build(&ir).assembly().matches("call step").count(), 2);
    let c = format!(
        r#"{STEP} long f(long); int main() {{ for (int i = 0; i < {count}; i++) printf("%ld\n", f(i)); }}"#
    );
    assert_eq!(run(&ir, &c), lines(count, |i| ((9 * (100 + i) + 4) ^ i).to_string()));
}

/// With every register in use, a swap of two phis has no spare one to go through.
#[test]
fn pairs_are_swapped_under_any_pressure() {
    for count in (2..=18).step_by(2) {
        let phis = lines(count, |i| format!("x{i} = phi i64 [entry: {i}], [head: x{}]", i ^ 1));
        let stores = lines(count, |i| format!("volatile_store i64 @seen, x{i}"));
        let sums =
            lines(count, |i| format!("t{i} = mul i64 s{i}, 3\n s{} = add i64 t{i}, x{i}", i + 1));
        let ir = format!(
            "import variable @seen size 8 align 8
            export function @f(i64 n) -> i64 {{
            entry:\n jump head
            head:\n {phis} k = phi i64 [entry: n], [head: s0]\n {stores}
              s0 = sub i64 k, 1\n again = ne i64 s0, 0\n branch again, head, exit
            exit:\n {sums} return s{count}\n}}"
        );
        let expected = (0..count).fold(0, |sum, i| 3 * sum + (i ^ 1));
        let c = r#"long seen, f(long); int main() { printf("%ld", f(4)); }"#;
        assert_eq!(run(&ir, c), expected.to_string(), "with {count} values");
    }
}
