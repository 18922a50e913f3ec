//! What file tests cannot show about loops of arithmetic: traps, and more trips than could be run.

use mplc_ir::Module;
use mplc_opt::Level;
use mplc_test_support::{interpret, read};

use crate::after;

/// `@f` with a `main` that calls it on arguments which the optimizer cannot see.
fn program(function: &str, arguments: &str) -> Module {
    read(&format!(
        "import function @printf(ptr, ...) -> i32
        constant @format = \"%lu \\0\"
        export variable @hidden size 8 align 8 pointers [0: @f]
        export {function}
        export function @main() -> i32 {{
        entry:
          f = load ptr @hidden
          call f({arguments})
          return 0
        }}"
    ))
}

fn optimized(module: &Module) -> Module {
    after(module, &Level::O2.passes()).unwrap()
}

#[test]
fn a_division_traps_on_the_trip_where_it_did() {
    let function = |op: &str, divisor: &str| {
        format!(
            "function @f(i64 first, i64 fixed) {{
            entry:
              jump body
            body:
              x = phi i64 [entry: first], [body: next]
              varying = sub i64 fixed, x
              call i32 @printf(ptr @format, i64 x)
              result = {op} i64 x, {divisor}
              call i32 @printf(ptr @format, i64 result)
              next = add i64 x, 1
              jump body
            }}"
        )
    };
    let near_the_top = i64::MAX - 20;
    for (op, divisor, first, fixed) in [
        ("udiv", "fixed", 5, 0),
        ("srem", "fixed", near_the_top, -1),
        ("sdiv", "varying", 1, 20),
        ("urem", "varying", 1, 20),
        ("sdiv", "varying", near_the_top + 19, i64::MAX),
    ] {
        let module = program(&function(op, divisor), &format!("i64 {first}, i64 {fixed}"));
        let [(expected, before), (output, outcome)] = [&module, &optimized(&module)].map(interpret);
        let [before, outcome] = [before, outcome].map(|it| it.error.expect("a trap").message);
        assert_eq!((output, outcome), (expected, before), "{op} by {divisor}");
    }
}

#[test]
fn a_sum_of_cubes_wraps_as_the_loop_would() {
    let function = "function @f(i64 n) {
        entry:
          jump body
        body:
          i = phi i64 [entry: 0], [body: next]
          sum = phi i64 [entry: 0], [body: total]
          next = add i64 i, 1
          square = mul i64 next, next
          cube = mul i64 square, next
          total = add i64 sum, cube
          more = ult i64 next, n
          branch more, body, end
        end:
          call i32 @printf(ptr @format, i64 total)
          return
        }";
    for n in [1 << 17, (1 << 33) + 5, (1 << 63) + 2, 0x9e37_79b9_7f4a_7c17, u64::MAX - 1] {
        let triangle = (u128::from(n) * (u128::from(n) + 1) / 2) as u64;
        let module = optimized(&program(function, &format!("i64 {}", n as i64)));
        assert!(!mplc_ir::print(&module).contains("phi"));
        assert_eq!(interpret(&module).0, format!("{} ", triangle.wrapping_mul(triangle)));
    }
}
