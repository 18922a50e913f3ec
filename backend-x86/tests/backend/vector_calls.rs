//! Vectors of 16 bytes as parameters, arguments and results.

use crate::support::{list, run_on_each_cpu};

const LANES: &str = "typedef int V __attribute__((vector_size(16)));
#define OF(n) (V){n, 0, 0, -n}\n";

/// Two of the vectors go on the stack, after an integer that leaves it misaligned.
#[test]
fn they_pass_in_registers_and_on_the_stack() {
    let integers = list(7, |n| format!("i64 n{n}"));
    let ir = format!(
        "import function @theirs({}, {}) -> i32x4
export function @reverse({integers}, {}) -> i32x4 {{
b0:
  r = call i32x4 @theirs({integers}, {})
  return r
}}",
        list(7, |_| "i64".into()),
        list(10, |_| "i32x4".into()),
        list(10, |n| format!("i32x4 x{n}")),
        list(10, |n| format!("i32x4 x{}", 9 - n)),
    );
    let params = list(7, |n| format!("long n{n}")) + ", " + &list(10, |n| format!("V x{n}"));
    let c = format!(
        r#"{LANES}V reverse({params});
V theirs({params}) {{ V all[] = {{{}}}, r = OF(n6); for (int i = 0; i < 10; i++) r = r * 3 + all[i]; return r; }}
int main() {{ V r = reverse(0, 0, 0, 0, 0, 0, 7, {}); printf("%d %d", r[0], r[3]); }}"#,
        list(10, |n| format!("x{n}")),
        list(10, |n| format!("OF({n})")),
    );
    let expected = (0..10).rev().fold(7, |total, n| total * 3 + n);
    assert_eq!(run_on_each_cpu(&ir, &c), format!("{expected} -{expected}"));
}

/// The first two functions have no vector instruction, and the last has wider ones.
#[test]
fn they_are_whole_after_a_spill_or_a_vzeroupper() {
    let ir = "import function @clobber() -> i32x4
export function @keep_param(i32x4 x) -> i32x4 {
b0:
  unused = call i32x4 @clobber()
  return x
}
export function @keep_result() -> i32x4 {
b0:
  x = call i32x4 @keep_param(i32x4 5)
  unused = call i32x4 @clobber()
  return x
}
export function @beside_wide(i32x4 x, ptr p) -> i32x4 {
b0:
  wide = load i32x8 p
  y = call i32x4 @keep_param(i32x4 x)
  doubled = add i32x8 wide, wide
  store i32x8 p, doubled
  sum = add i32x4 x, y
  return sum
}";
    let c = r#"V keep_param(V), keep_result(void), beside_wide(V, int *);
V clobber(void) { return OF(99); }
int main() {
  int wide[8] = {[7] = 4}; V sum = beside_wide(OF(3), wide);
  printf("%d %d %d %d", keep_param(OF(1))[3], keep_result()[3], sum[3], wide[7]);
}"#;
    assert_eq!(run_on_each_cpu(ir, &format!("{LANES}{c}")), "-1 5 -6 8");
}
