//! Phis, odd control flow, and values that must survive register pressure.

use std::os::unix::process::ExitStatusExt;

use mplc_backend_x86::Cpu;
use mplc_ir::{Cursor, Pos};

use crate::support::{Folder, build, lines, list, parse, run, run_in, try_build};

#[test]
fn phis_read_their_operands_all_at_once() {
    for count in [2, 3, 20] {
        let phis =
            lines(count, |i| format!("x{i} = phi i64 [entry: {i}], [round: x{}]", (i + 1) % count));
        let prints = lines(count, |i| format!("call @show(i64 x{i})"));
        let ir = format!(
            "import function @show(i64)
            export function @rotate(i64 n) {{
            entry:\n jump round
            round:\n {phis} i = phi i64 [entry: 0], [round: next]
              next = add i64 i, 1\n again = sle i64 next, n\n branch again, round, exit
            exit:\n {prints} call @show(i64 i)\n return\n}}"
        );
        let c = r#"void show(long x) { printf("%ld\n", x); } void rotate(long); int main() { rotate(7); }"#;
        assert_eq!(run(&ir, c), lines(count, |i| ((i + 7) % count).to_string()) + "7\n");
    }
}

#[test]
fn doubled_edges_jump_cycles_and_dead_blocks_compile() {
    let ir = "export function @f(i1 c, i32 x) -> i32 {
        entry:\n branch c, both, both
        both:\n y = phi i32 [entry: x], [dead: 9]\n branch true, left, join
        dead:\n jump both
        left:\n small = slt i32 y, 0\n branch small, ping, join
        ping:\n jump pong
        pong:\n jump ping
        join:\n z = phi i32 [both: 1], [left: y]\n switch i32 z, last, last
        last:\n return z\n}";
    let c = r#"int f(_Bool, int); int main() { printf("%d %d", f(0, 5), f(1, 6)); }"#;
    assert_eq!(run(ir, c), "5 6");
}

#[test]
fn a_cycle_can_have_two_entries() {
    let ir = "export function @f(i1 c, i64 n) -> i64 {
        entry:\n branch c, triple, step
        triple:\n a = phi i64 [entry: 1], [step: d]\n b = mul i64 a, 3
          small = slt i64 b, n\n branch small, step, exit
        step:\n e = phi i64 [entry: 1], [triple: b]\n d = add i64 e, 1
          little = slt i64 d, n\n branch little, triple, exit
        exit:\n r = phi i64 [triple: b], [step: d]\n return r\n}";
    let c = r#"long f(_Bool, long); int main() { printf("%ld %ld", f(1, 100), f(0, 100)); }"#;
    assert_eq!(run(ir, c), "120 201");
}

#[test]
fn a_switch_takes_its_last_target_for_any_other_index() {
    for cases in [1, 3, 4, 300] {
        let targets = list(cases, |i| if i == 1 { "join".into() } else { format!("case{i}") });
        let blocks = lines(cases, |i| format!("case{i}:\n jump join"));
        let incoming = list(cases, |i| format!("[case{i}: {}]", 10 * i));
        let ir = format!(
            "export function @f(i64 wide) -> i32 {{
            entry:\n index = trunc i64 wide to i32\n switch i32 index, {targets}, join
            {blocks} join:\n r = phi i32 [entry: -1], {incoming}\n return r\n}}"
        );
        let c = r#"int f(long);
            int main() { for (int i = -1; i <= 300; i++) printf("%d\n", f(i + (7L << 32))); }"#;
        let is_case = |i: usize| (1..=cases).contains(&i) && i != 2;
        assert_eq!(
            run(&ir, c),
            lines(302, |i| if is_case(i) { (10 * i - 10).to_string() } else { "-1".into() })
        );
    }
}

#[test]
fn upper_bits_are_cleared_even_after_a_call() {
    let ir = "import function @show(i64)
        export function @f(i8 a, i8 b, i64 junk) {
        entry:\n sum = add i8 a, b\n low = trunc i64 junk to i32\n same = and i32 low, -1
          first = zext i8 sum to i64\n call @show(i64 first)
          second = zext i32 same to i64\n call @show(i64 second)
          third = zext i32 low to i64\n call @show(i64 third)
          fourth = sext i8 sum to i64\n call @show(i64 fourth)\n return\n}";
    let c = r#"void show(long x) { printf("%ld ", x); } void f(long, long, long);
        int main() { f(200, 100, -4294967296 + 5); }"#;
    assert_eq!(run(ir, c), "44 5 5 44 ");
}

/// A function of `a`, `b`, `x` and `y` that computes `r` while 20 other values of each class live.
fn under_pressure(body: &str) -> String {
    let before = lines(20, |i| format!("k{i} = mul i64 a, {}\n g{i} = fadd f64 x, {i}.0", 101 + i));
    let after = lines(20, |i| format!("store i64 out, k{i}\n store f64 out, g{i}"));
    format!(
        "export function @f(i64 a, i64 b, f64 x, f64 y, ptr out) -> i64 {{\nentry:\n{before}{body}\n{after}return r\n}}"
    )
}

const PRESSURE_DRIVER: &str = r#"long f(long, long, double, double, long *); long out;
    int main() { printf("%ld %ld %ld", f(3, 8, 1, 1, &out), f(8, 3, 1, 2, &out), f(5, 5, 0.0 / 0.0, 1, &out)); }"#;

#[test]
fn nothing_comes_between_a_comparison_and_its_consumers() {
    let body = "less = slt i64 a, b\n p = select i64 less, 0, b\n q = select i64 less, 100, 0\n r = add i64 p, q";
    assert_eq!(run(&under_pressure(body), PRESSURE_DRIVER), "100 3 5");
}

#[test]
fn two_address_forms_and_swapped_comparisons_keep_their_operands() {
    for (body, expected) in [
        ("r = sub i64 a, a", "0 0 0"),
        ("d = sub i64 a, b\n r = mul i64 d, b", "-40 15 0"),
        ("r = shl i64 a, a", "24 2048 160"),
        ("q = sdiv i64 b, b\n m = srem i64 b, b\n r = add i64 q, m", "1 1 1"),
        ("same = feq f64 x, y\n r = select i64 same, a, b", "3 3 5"),
        ("other = fne f64 x, y\n z = select f64 other, y, 7.0\n r = ftoi f64 z to i64", "7 2 1"),
        (
            "big = slt i64 5, a\n bit = zext i1 big to i64\n branch big, yes, join\n yes:\n jump join
             join:\n tens = phi i64 [entry: 20], [yes: 10]\n r = add i64 tens, bit",
            "20 11 20",
        ),
    ] {
        assert_eq!(run(&under_pressure(body), PRESSURE_DRIVER), expected, "{body}");
    }
}

#[test]
fn minimum_and_maximum_keep_the_meaning_of_their_select() {
    let function = |name, arms| {
        format!(
            "export function @{name}(f64 a, f64 b) -> f64 {{\nb0:\n c = flt f64 a, b\n r = select f64 c, {arms}\n return r\n}}\n"
        )
    };
    let c = r#"double low(double, double), high(double, double), values[] = {0.0, -0.0, 1, __builtin_nan("")};
        int main() { for (int i = 0; i < 16; i++) {
          double a = values[i / 4], b = values[i % 4];
          double got[] = {low(a, b), high(a, b)}, wanted[] = {a < b ? a : b, a < b ? b : a};
          putchar(memcmp(got, wanted, 16) ? 'x' : '.');
        } }"#;
    assert_eq!(run(&(function("low", "a, b") + &function("high", "b, a")), c), ".".repeat(16));
}

#[test]
fn a_trap_and_an_unused_division_by_zero_stop_the_program() {
    for (body, signal) in [("trap", 4), ("q = udiv i32 1, 0\n return 0", 8)] {
        let folder = Folder::new();
        folder.write(
            "main.o",
            build(&format!("export function @main() -> i32 {{\nb0:\n{body}\n}}")).object(),
        );
        folder.cc(&["main.o"]);
        assert_eq!(folder.execute().status.signal(), Some(signal));
    }
}

/// Each step stores its quotient where a later one may load, so the scheduler can move only some.
#[test]
fn overlapped_divisions_keep_the_order_of_memory() {
    const STEPS: usize = 24;
    let step = |i: usize| {
        let load = format!("p{i} = ptradd p, {}\nx{i} = load f64 p{i}", 8 * (i * 5 % 7));
        let store = if i % 3 == 2 { format!("store f64 p{}, z{i}", i - 1) } else { String::new() };
        format!("{load}\nq{i} = fdiv f64 {i}.5, x{i}\nz{i} = fadd f64 q{i}, x{i}\n{store}")
    };
    let sums = lines(STEPS, |i| format!("s{} = fadd f64 s{i}, z{i}", i + 1));
    let ir = format!(
        "export function @f(ptr p, f64 s0) -> f64 {{\nb0:\n{}{sums}return s{STEPS}\n}}",
        lines(STEPS, step)
    );
    let (mut cells, mut sum) = ([1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0], 0.0_f64);
    for i in 0..STEPS {
        let z = (i as f64 + 0.5) / cells[i * 5 % 7] + cells[i * 5 % 7];
        if i % 3 == 2 {
            cells[(i - 1) * 5 % 7] = z;
        }
        sum += z;
    }
    let c = r#"double f(double *, double);
        int main(void) { printf("%.12f", f((double[]){1, 2, 3, 4, 5, 6, 7}, 0)); }"#;
    assert_eq!(run(&ir, c), format!("{sum:.12}"));
    let assembly = build(&ir).assembly();
    let before_any_sum = assembly.split_once("addsd").unwrap().0;
    assert_eq!(before_any_sum.matches("divsd").count(), 3, "{assembly}");
}

/// Sets of cases that become ranges, bit tests, tables and searches, at each width and sign.
#[test]
fn a_lowered_switch_reaches_the_target_of_each_constant() {
    let sets: [Vec<(i64, usize)>; 6] = [
        vec![(9, 1), (10, 1), (13, 1), (32, 1)],
        vec![(-128, 1), (-127, 1), (-100, 1), (-70, 1), (100, 2), (126, 3), (127, 3)],
        vec![(64, 1), (66, 2), (70, 1), (90, 2), (91, 2), (127, 1)],
        (-128..128).map(|x| (x, if x < 5 { 1 } else { 2 })).collect(),
        (-20..20)
            .filter(|x| x % 7 != 0)
            .map(|x: i64| (x, 1 + x.unsigned_abs() as usize / 2 % 3))
            .collect(),
        (48..58).chain(65..91).chain([95]).chain(97..123).map(|x| (x, 1)).collect(),
    ];
    for (ty, reach) in [("i8", 128), ("i32", 300), ("i64", 300)] {
        let targets = lines(4, |target| format!("t{target}:\n return {target}"));
        let function =
            |set| format!("export function @f{set}({ty} x) -> i32 {{\nentry:\n trap\n{targets}}}");
        let mut module = parse(&lines(sets.len(), function));
        for (function, set) in module.functions.iter_mut().zip(&sets) {
            let (blocks, subject): (Vec<_>, _) =
                (function.blocks.handles().collect(), function.params()[0]);
            let cases: Vec<_> = set.iter().map(|&(x, target)| (x, blocks[1 + target])).collect();
            function.blocks[blocks[0]].clear();
            Cursor::new(function, blocks[0], Pos::NONE).switch(subject, &cases, blocks[1]);
        }
        let calls = lines(sets.len(), |set| {
            format!(
                r#"int f{set}(long); for (long x = -{reach}; x < {reach}; x++) printf("%d", f{set}(x));"#
            )
        });
        let target_of =
            |set: &[(i64, usize)], x| set.iter().find(|case| case.0 == x).map_or(0, |case| case.1);
        let expected =
            sets.iter().flat_map(|set| (-reach..reach).map(|x| target_of(set, x).to_string()));
        let program = try_build(&module, Cpu::X86_64).unwrap();
        let output = run_in(&Folder::new(), &program, &format!("int main() {{ {calls} }}"));
        assert_eq!(output, expected.collect::<String>(), "at {ty}");
    }
}
