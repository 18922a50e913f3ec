//! Variadic function bodies, whose `va_list` is read by C.

use crate::support::{intrinsics, list, run_on_each_cpu};

/// A function that hands its further arguments to `show`, twice over.
fn forwarder(name: &str, named: &str) -> String {
    format!(
        "export function @{name}({named}ptr kinds, ...) {{
  s0 = slot size 24 align 8
b0:
  call @mplc.lifetime.start(ptr s0)
  call @mplc.va_start(ptr s0)
  call @show(ptr kinds, ptr s0)
  call @mplc.va_start(ptr s0)
  call @show(ptr kinds, ptr s0)
  call @mplc.lifetime.end(ptr s0)
  return
}}\n"
    )
}

const SHOW: &str = r#"#include <stdarg.h>
typedef int Lanes __attribute__((vector_size(16)));
void show(const char *kinds, va_list list) {
  for (; *kinds; kinds++) switch (*kinds) {
    case 'i': printf("%d ", va_arg(list, int)); break;
    case 'd': printf("%g ", va_arg(list, double)); break;
    case 'L': printf("%Lg ", va_arg(list, long double)); break;
    case 'v': { Lanes v = va_arg(list, Lanes); printf("%d:%d ", v[0], v[3]); }
  }
  puts("");
}"#;

#[test]
fn further_arguments_follow_any_named_ones() {
    let mut ir = intrinsics() + "import function @show(ptr, ptr)\n";
    let (mut declarations, mut calls) = (String::new(), String::new());
    let shapes = [(0, 0), (2, 3), (5, 8), (6, 7), (7, 10)];
    let further = list(9, |n| format!("{n}, {n}.5")) + ", 7.25L, 1, (Lanes){3, 0, 0, 4}";
    for (integers, floats) in shapes {
        let name = format!("after_{integers}_{floats}");
        let types = || std::iter::repeat_n("i64", integers).chain(vec!["f64"; floats]);
        let named: String = types().zip(0..).map(|(ty, n)| format!("{ty} p{n}, ")).collect();
        ir += &forwarder(&name, &named);
        let types: String =
            types().map(|it| if it == "i64" { "long, " } else { "double, " }).collect();
        declarations += &format!("void {name}({types}const char *, ...);\n");
        let (zeros, kinds) = ("0, ".repeat(integers + floats), "id".repeat(9));
        calls += &format!("{name}({zeros}\"v{kinds}Liv\", (Lanes){{1, 0, 0, 2}}, {further});\n");
    }
    let numbers: String = (0..9).map(|n| format!("{n} {n}.5 ")).collect();
    let expected = format!("1:2 {numbers}7.25 1 3:4 \n").repeat(2 * shapes.len());
    let c = format!("{SHOW}\n{declarations}int main() {{ {calls} }}");
    assert_eq!(run_on_each_cpu(&ir, &c), expected);
}
