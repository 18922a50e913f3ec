//! An object from `--emit=obj` works inside a C program, and draws no warning from the linker.

use std::fs;

use mplc_test_support::Scratch;

const LIBRARY: &str = r#"
import function @adjust(i64) -> i64
import variable @offset size 8 align 8
export variable @calls size 4 align 4
constant @name = "mplc\0"
export constant @names size 8 align 8 pointers [0: @name]
initializer @start

function @start() {
entry:
  store i32 @calls, 100
  return
}

export function @blend(i64 n, f64 scale) -> f64 {
entry:
  before = load i32 @calls
  after = add i32 before, 1
  store i32 @calls, after
  adjusted = call i64 @adjust(i64 n)
  extra = load i64 @offset
  sum = add i64 adjusted, extra
  real = itof i64 sum to f64
  scaled = fmul f64 real, scale
  return scaled
}
"#;

const CALLER: &str = r#"
int printf(const char *, ...);
extern int calls;
extern const char *const names[];
double blend(long, double);
long offset = 3;
long adjust(long n) { return 2 * n; }
int main(void) {
    double blended = blend(20, 0.5);
    printf("%g %d %s\n", blended, calls, names[0]);
}
"#;

/// Runs `cc` with each line of `links`, at every level, and then the `program` that they made.
fn check(links: &[&str]) {
    let scratch = Scratch::new();
    fs::write(scratch.path("library.ssa"), LIBRARY).unwrap();
    fs::write(scratch.path("caller.c"), CALLER).unwrap();
    for level in ["-O0", "-O2"] {
        let compiled = scratch.run(scratch.mplc().args([level, "--emit=obj", "library.ssa"]), "");
        assert_eq!(compiled.status, 0, "{compiled:?}");
        for args in links {
            let mut cc = scratch.command("cc");
            let linked = scratch.run(cc.args(args.split(' ')).arg("-Wl,--fatal-warnings"), "");
            assert_eq!((linked.status, &*linked.stderr), (0, ""));
        }
        let ran = scratch.run(&mut scratch.command(scratch.path("program")), "");
        assert_eq!((ran.status, &*ran.stdout), (0, "21.5 101 mplc\n"));
    }
}

/// `tests/native/structs.mpl` and its C half pass Structs of every class to each other by value.
#[test]
fn structs_cross_between_mpl_and_c_by_value() {
    let scratch = Scratch::new();
    let [mpl, c] =
        ["mpl", "c"].map(|it| format!("{}/tests/native/structs.{it}", env!("CARGO_MANIFEST_DIR")));
    for level in ["-O0", "-O2"] {
        let compiled = scratch.run(scratch.mplc().args([level, "--emit=obj", &mpl]), "");
        assert_eq!(compiled.status, 0, "{compiled:?}");
        let linked = scratch.run(scratch.command("cc").args(["-O2", &c, "structs.o"]), "");
        assert_eq!(linked.status, 0, "{linked:?}");
        let ran = scratch.run(&mut scratch.command(scratch.path("a.out")), "");
        assert_eq!((ran.status, &*ran.stdout), (0, "2 4 6 | 3 5 7 | -8 4.5 | 11 12 13 | 66\n"));
    }
}

#[test]
fn an_object_links_into_a_position_independent_executable() {
    check(&["-fPIE -pie caller.c library.o -o program"]);
}

#[test]
fn an_object_links_into_a_shared_library() {
    check(&["-shared library.o -o library.so", "caller.c ./library.so -o program"]);
}
