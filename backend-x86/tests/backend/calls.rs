//! The calling convention and the stack frame, against the C compiler's.

use mplc_backend_x86::Cpu;

use crate::support::{lines, list, parse, run, try_build};

#[test]
fn the_stack_is_aligned_at_every_call() {
    let ir = lines(28, |case| {
        let (saved, stacked) = (case / 4, case % 4);
        let before = lines(saved, |i| format!("k{i} = call i64 @misalignment(ptr null)"));
        let after = lines(saved, |i| format!("s{} = or i64 s{i}, k{i}", i + 1));
        let extra = list(5 + stacked, |i| format!("i64 {i}"));
        format!(
            "export function @f{case}() -> i64 {{
              small = slot size 8 align 8\n wide = slot size 16 align 16
            b0:\n store i64 small, 1\n {before} s0 = call i64 @misalignment(ptr wide, {extra})\n {after} return s{saved}\n}}"
        )
    });
    let calls = lines(28, |case| format!(r#"long f{case}(void); printf("%ld", f{case}());"#));
    let c = format!(
        "long misalignment(char *slot, ...) {{ return ((long)__builtin_frame_address(0) | (long)slot) & 15; }}
        int main() {{ {calls} }}"
    );
    assert_eq!(
        run(&format!("import function @misalignment(ptr, ...) -> i64\n{ir}"), &c),
        "0".repeat(28)
    );
}

#[test]
fn arguments_overflow_to_the_stack_in_both_directions() {
    let types = [("i64", "long"), ("f64", "double"), ("i8", "signed char"), ("f32", "float")];
    let params = list(24, |i| format!("{} p{i}", types[i % 4].0));
    let reversed = list(24, |i| format!("{} p{}", types[i % 4].0, 20 - i / 4 * 4 + i % 4));
    let ir = format!(
        "import function @show({})\nexport function @f({params}) {{\nb0:\n call @show({reversed})\n return\n}}",
        list(24, |i| types[i % 4].0.into())
    );
    let params = list(24, |i| format!("{} p{i}", types[i % 4].1));
    let prints = lines(24, |i| format!(r#"printf("%d\n", (int)p{i});"#));
    let c = format!(
        "void show({params}) {{ {prints} }} void f({params}); int main() {{ f({}); }}",
        list(24, |i| i.to_string())
    );
    assert_eq!(run(&ir, &c), lines(24, |i| (20 - i / 4 * 4 + i % 4).to_string()));
}

#[test]
fn large_structs_travel_on_the_stack() {
    let ir = "import function @show(bytes 400, i32, bytes 20)
        export function @f(bytes 20 small, i32 n, bytes 400 large) {
        b0:\n last = ptradd small, 16\n store i32 last, n\n call @show(bytes 400 large, i32 n, bytes 20 small)\n return\n}";
    let c = r#"typedef struct { int x[5]; } Small; typedef struct { int x[100]; } Large;
        void show(Large l, int n, Small s) { printf("%d %d %d %d %d", l.x[0], l.x[99], n, s.x[0], s.x[4]); }
        void f(Small, int, Large);
        int main() { f((Small){{1, [4] = 2}}, 9, (Large){{3, [99] = 4}}); }"#;
    assert_eq!(run(ir, c), "3 4 9 1 9");
}

#[test]
fn several_results_come_back_in_registers() {
    let results = lines(6, |i| format!("r{i} = result i64 all, {i}"));
    let sums =
        lines(5, |i| format!("t{i} = mul i64 s{i}, 10\n s{} = add i64 t{i}, r{}", i + 1, i + 1));
    let ir = format!(
        "import function @mixed() -> (f64, i64)
        function @six() -> (i64, i64, i64, i64, i64, i64) {{\nb0:\n return 1, 2, 3, 4, 5, 6\n}}
        export function @digits() -> (i64, i64) {{
        b0:\n all = call (i64, i64, i64, i64, i64, i64) @six()\n {results} s0 = add i64 r0, 0\n {sums} return s5, r2\n}}
        export function @floats() -> (f64, f64) {{
        b0:\n both = call (f64, i64) @mixed()\n x = result f64 both, 0\n n = result i64 both, 1
          y = itof i64 n to f64\n return y, x\n}}"
    );
    let c = r#"struct M { double x; long n; } mixed(void) { return (struct M){0.5, 8}; }
        struct I { long a, b; } digits(void); struct F { double a, b; } floats(void);
        int main() { printf("%ld %ld %g %g", digits().a, digits().b, floats().a, floats().b); }"#;
    assert_eq!(run(&ir, c), "123456 3 8 0.5");
}

#[test]
fn a_variadic_call_counts_its_floats() {
    for count in [0, 1, 8, 9] {
        let args: String = (0..count).map(|i| format!(", f64 {i}.5")).collect();
        let ir = format!(
            "import function @printf(ptr, ...) -> i32\nimport function @zero() -> i32
            constant @format = \"{}.\\0\"
            export function @main() -> i32 {{
            b0:\n z = call i32 @zero()\n n = call i32 @printf(ptr @format{args})\n return z\n}}",
            "%g\\n".repeat(count)
        );
        assert_eq!(
            run(&ir, "int zero(void) { return 0; }"),
            lines(count, |i| format!("{i}.5")) + "."
        );
    }
}

fn with_frame(size: u64) -> String {
    let sums = lines(5, |i| format!("s{} = add i64 s{i}, p{i}", i + 1));
    format!(
        "export function @f(i64 s0, {}) -> i64 {{\n big = slot size {size} align 8
        b0:\n {sums} store i64 big, s5\n r = load i64 big\n return r\n}}",
        list(5, |i| format!("i64 p{i}"))
    )
}

#[test]
fn a_large_frame_keeps_its_arguments() {
    let c = r#"long f(long, long, long, long, long, long); int main() { printf("%ld", f(1, 2, 4, 8, 16, 32)); }"#;
    for size in [4088, 4096, 64 << 10, 1 << 20] {
        assert_eq!(run(&with_frame(size), c), "63");
    }
}

#[test]
fn a_large_frame_does_not_step_over_a_guard_page() {
    let c = r#"#include <signal.h>
        #include <ucontext.h>
        #include <unistd.h>
        void f(void);
        static void on_fault(int signal) { write(1, "guarded", 7), _exit(0); }
        int main() {
          static char spare[1 << 16];
          sigaltstack(&(stack_t){.ss_sp = spare, .ss_size = sizeof spare}, 0);
          sigaction(SIGSEGV, &(struct sigaction){.sa_handler = on_fault, .sa_flags = SA_ONSTACK}, 0);
          char *stack = mmap(0, 1 << 20, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
          mprotect(stack + (1 << 20) - (32 << 10), 4096, PROT_NONE);
          ucontext_t here, there;
          getcontext(&there);
          there.uc_stack = (stack_t){.ss_sp = stack, .ss_size = 1 << 20}, there.uc_link = &here;
          makecontext(&there, f, 0);
          swapcontext(&here, &there);
        }"#;
    assert_eq!(run(&with_frame(64 << 10), c), "guarded");
}

#[test]
fn a_frame_past_the_limit_is_refused() {
    let huge_argument = "export function @f(bytes 4000000000 p, bytes 8 q) -> i64 {\nb0:\n r = load i64 q\n return r\n}";
    let huge_call =
        "export function @f(ptr p) {\nb0:\n call p(bytes 4000000000 p, bytes 8 p)\n return\n}";
    for text in [&with_frame(2 << 30), &with_frame(1 << 40), huge_argument, huge_call] {
        let error = try_build(&parse(text), Cpu::X86_64).unwrap_err();
        assert_eq!(error.message, "the stack frame of `f` is larger than the limit of 1024 MiB");
    }
}
