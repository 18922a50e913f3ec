//! Addresses, folded loads, copies and fills.

use crate::support::{lines, list, run};

#[test]
fn a_folded_load_reads_no_more_than_was_asked_for() {
    let uses = [
        ("f32", "fneg f32 x"),
        ("f32", "fabs f32 x"),
        ("f64", "fneg f64 x"),
        ("f32", "select f32 c, x, 0.0"),
        ("f64", "select f64 c, 1.0, x"),
        ("i8", "add i8 7, x"),
        ("i8", "mul i8 x, 7"),
        ("i8", "select i8 c, x, 1"),
        ("i16", "xor i16 7, x"),
        ("i16", "udiv i16 7, x"),
        ("i32", "umulh i32 7, x"),
    ];
    let ir = lines(uses.len(), |i| {
        let (ty, body) = uses[i];
        let size = ty[1..].parse::<i32>().unwrap() / 8;
        format!(
            "export function @f{i}(ptr end, i1 c) -> {ty} {{
            b0:\n p = ptradd end, -{size}\n x = load {ty} p\n r = {body}\n return r\n}}"
        )
    });
    let calls = lines(uses.len(), |i| format!("void f{i}(char *, _Bool); f{i}(page + 4096, 1);"));
    let c = format!(
        r#"int main() {{
          char *page = mmap(0, 8192, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
          memset(page, 1, 4096);
          mprotect(page + 4096, 4096, PROT_NONE);
          {calls} printf("no fault"); }}"#
    );
    assert_eq!(run(&ir, &c), "no fault");
}

#[test]
fn a_load_is_not_folded_past_a_write() {
    let ir = "export function @f(ptr p, ptr q, i64 a) -> i64 {
        b0:\n old = load i64 p\n store i64 q, 100\n sum = add i64 a, old
          kept = load i64 p\n fill q, 0, 8\n more = add i64 kept, 1\n store i64 p, more\n return sum\n}";
    let c = r#"long f(long *, long *, long), x = 5; int main() { long r = f(&x, &x, 1); printf("%ld %ld", r, x); }"#;
    assert_eq!(run(ir, c), "6 101");
}

#[test]
fn summed_offsets_may_pass_the_limits_of_a_displacement() {
    let offsets: [i64; 9] =
        [119, 120, -136, -137, 0x3fff_f000, 0x7fff_fff7, 0x7fff_ffff, -0x8000_0000, 1 << 40];
    let ir = lines(offsets.len(), |i| {
        let offset = offsets[i];
        format!(
            "export function @f{i}(ptr p, i64 i) -> i32 {{
            b0:\n q = ptradd p, {offset}\n field = ptradd q, 8\n x = load i32 field
              j = add i64 i, {offset}\n bytes = shl i64 j, 2\n element = ptradd @numbers, bytes
              y = load i32 element\n r = add i32 x, y\n return r\n}}"
        )
    });
    let calls = lines(offsets.len(), |i| {
        let offset = offsets[i];
        format!(
            r#"int f{i}(uintptr_t, long); printf("%d ", f{i}((uintptr_t)&x - 8 - ({offset}L), 1 - ({offset}L)));"#
        )
    });
    let ir = format!("constant @numbers size 8 align 4 = \"\\0\\0\\0\\0\\x02\"\n{ir}");
    assert_eq!(
        run(&ir, &format!("int x = 40; int main() {{ {calls} }}")),
        "42 ".repeat(offsets.len())
    );
}

#[test]
fn an_immediate_may_follow_a_global_address() {
    let ir = "variable @cells size 16 align 4
        export function @f() -> ptr {
        b0:\n store i32 @cells, 7\n second = ptradd @cells, 4\n store i8 second, 8
          old = load i32 second\n new = add i32 old, 1000\n store i32 second, new\n return @cells\n}";
    let c = r#"int *f(void); int main() { int *p = f(); printf("%d %d %d", p[0], p[1], p[2]); }"#;
    assert_eq!(run(ir, c), "7 1008 0");
}

#[test]
fn copies_and_fills_of_every_small_size_match_the_c_library() {
    let ir = lines(131, |size| {
        format!(
            "export function @f{size}(ptr p, i8 byte) {{
            b0:\n q = ptradd p, 3\n copy q, p, {size}\n r = ptradd p, 150\n s = ptradd p, 155\n copy r, s, {size}
              t = ptradd p, 300\n fill t, byte, {size}\n u = ptradd p, 450\n fill u, 0, {size}
              v = ptradd p, 600\n fill v, -85, {size}\n w = ptradd p, 750\n fill w, -1, {size}\n return\n}}"
        )
    });
    let c = format!(
        r#"typedef void Function(char *, long); Function {names};
        Function *functions[] = {{ {names} }};
        int main() {{ for (int size = 0; size < 131; size++) {{
          char a[900], b[900];
          for (int i = 0; i < 900; i++) a[i] = b[i] = i * 7;
          functions[size](a, 0x1234);
          memmove(b + 3, b, size), memmove(b + 150, b + 155, size), memset(b + 300, 0x34, size);
          memset(b + 450, 0, size), memset(b + 600, -85, size), memset(b + 750, -1, size);
          putchar(memcmp(a, b, 900) ? 'x' : '.');
        }} }}"#,
        names = list(131, |size| format!("f{size}"))
    );
    assert_eq!(run(&ir, &c), ".".repeat(131));
}
