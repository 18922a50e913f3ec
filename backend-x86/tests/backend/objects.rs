//! Symbols, sections and relocations, as the linker and the loader see them.

use mplc_backend_x86::{Cpu, Options, compile};
use mplc_ir::Sources;

use crate::support::{Folder, build, lines, parse, run, run_in, try_build};

const LIBRARY: &str = r#"
import function @puts(ptr) -> i32
import variable @outside size 4 align 4
export variable @counter size 4 align 4 = "\x05"
constant @odd = "up\0"
constant @last = "down\0"
export constant @table size 32 align 8 pointers [0: @odd], [8: @counter], [16: @outside], [24: @own]
initializer @start
finalizer @stop
function @start() {
b0:
  n = call i32 @puts(ptr @odd)
  return
}
function @stop() {
b0:
  n = call i32 @puts(ptr @last)
  return
}
export function @own(f64 x, ptr out) -> ptr {
b0:
  negated = fneg f64 x
  store f64 out, negated
  a = load i32 @counter
  b = load i32 @outside
  sum = add i32 a, b
  store i32 @counter, sum
  return @own
}"#;

const CLIENT: &str = r#"int outside = 30; extern int counter; extern void *const table[]; void *own(double, double *);
int main() {
  double x; counter++;
  void *address = own(1.5, &x);
  int same = address == own && table[1] == &counter && table[2] == &outside && table[3] == own;
  printf("%d %g %s %d\n", counter, x, (char *)table[0], same);
}"#;

const EXPECTED: &str = "up\n36 -1.5 up 1\ndown\n";

#[test]
fn data_addresses_and_hooks_link_into_an_executable() {
    assert_eq!(run(LIBRARY, CLIENT), EXPECTED);
}

#[test]
fn a_shared_library_and_its_client_agree_on_every_address() {
    let (folder, program) = (Folder::new(), build(LIBRARY));
    folder.write("program.o", program.object());
    folder.write("program.s", program.assembly());
    folder.write_c("main.c", CLIENT);
    for input in ["program.o", "program.s"] {
        folder.cc(&["-shared", "-Wl,-z,text", input, "-o", "libprogram.so"]);
        folder.cc(&["-fno-pie", "-no-pie", "main.c", "-L.", "-lprogram"]);
        assert_eq!(folder.output(), EXPECTED);
    }
}

#[test]
fn any_name_can_be_local_exported_or_imported() {
    let names = [
        "rax",
        "R8d",
        "xmm15",
        "and",
        "offset",
        "byte",
        "st",
        "%rax",
        "1",
        "$",
        "a b",
        "a\\\"b\\\\",
        "ok?",
        "a;b#c",
        "a\\nb",
        "é",
        ".L0_0",
        "mplc",
        ".symtab",
    ];
    let definitions = |linkage: &str, names: &[&str]| {
        lines(names.len(), |i| {
            format!("{linkage} function @\"{}\"() -> i32 {{\nb0:\n return {i}\n}}", names[i])
        })
    };
    let caller = |names: &[&str]| {
        let calls = lines(names.len(), |i| {
            format!("r{i} = call i32 @\"{0}\"()\n call @show(i32 r{i}, ptr @\"{0}\")", names[i])
        });
        format!(
            "import function @show(i32, ptr)\nexport function @main() -> i32 {{\nb0:\n{calls}return 0\n}}\n"
        )
    };
    let c = r#"void show(int n, int (*f)(void)) { printf("%d %d\n", n, f()); }"#;
    let expected = |count| lines(count, |i| format!("{i} {i}"));
    let local = [&names[..], &[".text", ".", "memmove"]].concat();
    assert_eq!(run(&(definitions("", &local) + &caller(&local)), c), expected(local.len()));
    assert_eq!(run(&(definitions("export", &names) + &caller(&names)), c), expected(names.len()));

    let folder = Folder::new();
    let imports = lines(names.len(), |i| format!("import function @\"{}\"() -> i32", names[i]));
    folder.write("exports.o", build(&definitions("export", &names)).object());
    folder.write("imports.s", build(&(imports + &caller(&names))).assembly());
    folder.write_c("main.c", c);
    folder.cc(&["main.c", "exports.o", "imports.s"]);
    assert_eq!(folder.output(), expected(names.len()));
}

#[test]
fn a_local_function_does_not_capture_the_calls_to_memset() {
    let ir = "function @memset() {\nb0:\n trap\n}\nexport function @f(ptr p, i64 n) {\nb0:\n fill p, 120, n\n return\n}";
    assert_eq!(
        run(ir, r#"void f(char *, long); char s[4]; int main() { f(s, 3); printf("%s", s); }"#),
        "xxx"
    );
}

#[test]
fn seventy_thousand_functions_of_mixed_linkage_link() {
    link_many_functions(&[]);
}

#[test]
#[ignore = "needs the gold linker"]
fn a_second_linker_accepts_the_largest_objects() {
    link_many_functions(&["-fuse-ld=gold"]);
}

/// Links 70,000 functions, local and global in turn, and a gibibyte of zeros.
fn link_many_functions(flags: &[&str]) {
    const COUNT: usize = 70_000;
    let ir = lines(COUNT, |i| {
        let linkage = if i % 2 == 0 { "export" } else { "" };
        let next =
            if i + 1 < COUNT { format!("call i32 @f{}()", i + 1) } else { "add i32 0, 0".into() };
        format!(
            "{linkage} function @f{i}() -> i32 {{\nb0:\n n = {next}\n r = add i32 n, 1\n return r\n}}"
        )
    }) + "export variable @zeros size 1073741824";
    let folder = Folder::new();
    let program = compile(&parse(&ir), &Sources::default(), &Options::default()).unwrap();
    folder.write("program.o", program.object());
    folder.write_c(
        "main.c",
        r#"int f0(void), f69998(void); extern char zeros[];
        int main() { printf("%d %d %d", f0(), f69998(), zeros[(1 << 30) - 1]); }"#,
    );
    folder.cc(&[&["main.c", "program.o"], flags].concat());
    assert_eq!(folder.output(), "70000 2 0");
}

#[test]
fn zeroed_data_takes_room_in_memory_and_none_in_the_file() {
    let ir = "variable @huge size 1073741824 align 4096\nexport variable @after size 8 align 8
        export function @f() -> ptr {\nb0:\n last = ptradd @huge, 1073741823\n store i8 last, 1\n store i8 @huge, 2\n return last\n}";
    let c = r#"char *f(void); extern long after;
        int main() { char *last = f(); printf("%d %ld %ld", *last, after, (long)(last + 1) % 4096); }"#;
    let program = build(ir);
    assert!(program.object().len() < 4096);
    assert_eq!(run_in(&Folder::new(), &program, c), "1 0 0");
}

#[test]
fn what_an_object_cannot_hold_is_refused() {
    for (text, reason) in [
        (
            "variable @a size 1073741824\nvariable @b size 1073741824",
            "with `b`, global data is larger",
        ),
        ("export variable @.text size 1", "`.text` names a section"),
    ] {
        let message = try_build(&parse(text), Cpu::X86_64).unwrap_err().message;
        assert!(message.contains(reason), "{message}");
    }
}

#[test]
fn a_refused_symbol_is_shown_where_it_is_first_used() {
    let text =
        "import variable @.text size 1\nfunction @f() {\nb0:\n store i8 @.text, 1\n return\n}";
    let mut sources = Sources::default();
    let file = sources.add("test.ssa", text);
    let module = mplc_ir::parse(&sources, file).unwrap();
    let error = compile(&module, &sources, &Options::default()).unwrap_err();
    assert_eq!(sources.locate(error.span.start).unwrap().line, 4);
}

#[test]
fn an_empty_module_links() {
    assert_eq!(run("", r#"int main() { printf("linked"); }"#), "linked");
}

#[test]
fn debug_information_names_source_lines_in_the_assembly() {
    let mut sources = Sources::default();
    let file = sources
        .add("two\nlines.ssa", "function @f(i64 x) -> i64 {\nb0:\n y = mul i64 x, 7\n return y\n}");
    let mut options = Options::default();
    options.debug_info = true;
    let assembly =
        compile(&mplc_ir::parse(&sources, file).unwrap(), &sources, &options).unwrap().assembly();
    assert!(assembly.contains("# two\\nlines.ssa:3\n    imul "), "{assembly}");
}
