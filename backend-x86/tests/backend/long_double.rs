//! `f80` in calls and intrinsics, against C's `long double`.

use crate::support::{intrinsics, run_on_each_cpu};

fn wrapper(intrinsic: &str, params: &str, result: &str) -> String {
    let name = intrinsic.replace('.', "_");
    format!(
        "export function @our_{name}({params}) -> {result} {{
b0:
  r = call {result} @mplc.f80.{intrinsic}({params})
  unused = call {result} @mplc.f80.{intrinsic}({params})
  return r
}}\n"
    )
}

const ARITHMETIC: &str = r#"#include <float.h>
#include <math.h>
typedef long double L;
L our_add(L, L), our_sub(L, L), our_mul(L, L), our_div(L, L), our_from_f64(double), our_from_i64(long);
int our_compare(L, L); float our_to_f32(L); double our_to_f64(L); long our_to_i64(L);
volatile L edges[] = {0, -0.0L, 1, -2.75L, 0.1L, 3.5L, 0x1p63L - 1, 0x1p63L, -0x1p63L, LDBL_MAX, LDBL_MIN / 4, INFINITY, NAN};
int checks, failures;
void same(L ours, L theirs) { checks++, failures += isnan(ours) ? !isnan(theirs) : memcmp(&ours, &theirs, 10) != 0; }
int main() {
  for (int i = 0; i < 13; i++) {
    L a = edges[i];
    long whole = a >= -0x1p63L && a < 0x1p63L ? (long)a : INT64_MIN;
    same(our_to_i64(a), whole), same(our_from_i64(whole), whole);
    same(our_to_f32(a), (float)a), same(our_to_f64(a), (double)a), same(our_from_f64(a), (double)a);
    for (int j = 0; j < 13; j++) {
      L b = edges[j];
      same(our_add(a, b), a + b), same(our_sub(a, b), a - b);
      same(our_mul(a, b), a * b), same(our_div(a, b), a / b);
      same(our_compare(a, b), a == b ? 1 : a > b ? 2 : a < b ? 4 : 8);
    }
  }
  printf("%d of %d, rounds to %Lg", failures, checks, rintl(edges[3]));
}"#;

#[test]
fn arithmetic_agrees_with_c_on_edge_values() {
    let binary = ["add", "sub", "mul", "div"].map(|name| wrapper(name, "f80 a, f80 b", "f80"));
    let from = ["f64", "i64"].map(|ty| wrapper(&format!("from.{ty}"), &format!("{ty} a"), "f80"));
    let to = ["f32", "f64", "i64"].map(|ty| wrapper(&format!("to.{ty}"), "f80 a", ty));
    let compare = wrapper("compare", "f80 a, f80 b", "i32");
    let ir = intrinsics() + &binary.concat() + &from.concat() + &to.concat() + &compare;
    assert_eq!(run_on_each_cpu(&ir, ARITHMETIC), "0 of 910, rounds to -3");
}

const CALLS: &str = r#"
import function @printf(ptr, ...) -> i32
import function @their_pair(f80) -> (f80, f80)
import function @their_number() -> f80
constant @format = "%d %d %d %d %d %d %Lg %g %Lg\n\0"
export function @swapped(i64 a, i64 b, i64 c, i64 d, i64 e, i64 f, i64 g, f80 x) -> (f80, f80) {
b0:
  pair = call (f80, f80) @their_pair(f80 x)
  real = result f80 pair, 0
  imaginary = result f80 pair, 1
  one = pack f80 0x8000000000000000, 0x3fff
  n = call i32 @printf(ptr @format, i64 a, i64 b, i64 c, i64 d, i64 e, i64 g, f80 real, f64 0.5, f80 one)
  return imaginary, real
}
export function @second(f80 x) -> f80 {
b0:
  pair = call (f80, f80) @their_pair(f80 x)
  imaginary = result f80 pair, 1
  return imaginary
}
export function @discard() {
b0:
  unused = call f80 @their_number()
  return
}
export function @forward() -> f80 {
b0:
  x = call f80 @their_number()
  return x
}
export function @sum(ptr numbers, i64 bytes) -> f80 {
b0:
  zero = splat f80 0
  jump b1
b1:
  at = phi i64 [b0: 0], [b1: next]
  total = phi f80 [b0: zero], [b1: more]
  p = ptradd numbers, at
  x = load f80 p
  more = call f80 @mplc.f80.add(f80 total, f80 x)
  store f80 p, more
  next = add i64 at, 16
  done = eq i64 next, bytes
  branch done, b2, b1
b2:
  return more
}"#;

/// The x87 stack has eight registers, so anything left on it would soon turn results into NaN.
#[test]
fn calls_go_both_ways_and_leave_the_x87_stack_empty() {
    let c = r#"typedef long double L; typedef _Complex long double Pair;
Pair swapped(long, long, long, long, long, long, long, L); L second(L), forward(void), sum(L *, long);
void discard(void);
Pair their_pair(L x) { return __builtin_complex(x + 1, x * 2); }
L their_number(void) { return 1e1000L; }
int main() {
  for (int i = 0; i < 20; i++) discard(), second(1), forward();
  Pair pair = swapped(1, 2, 3, 4, 5, 6, 7, 10);
  L numbers[] = {1.5, 2, 4}, total = sum(numbers, sizeof numbers);
  printf("%Lg %Lg %Lg %Lg %Lg %Lg", __real__ pair, __imag__ pair, second(4), forward(), total, numbers[1]);
}"#;
    let expected = "1 2 3 4 5 7 11 0.5 1\n20 11 8 1e+1000 7.5 3.5";
    assert_eq!(run_on_each_cpu(&(intrinsics() + CALLS), c), expected);
}
