//! What the linker makes of addends, and of weak, hidden and thread-local symbols.

use crate::support::{Folder, build, intrinsics, run};

#[test]
fn a_pointer_in_data_has_its_addend() {
    let ir = r#"import variable @theirs size 8 align 1
constant @ours = "abcdef\0"
export constant @table size 24 align 8 = "\x02\0\0\0\0\0\0\0\xfd\xff\xff\xff\xff\xff\xff\xff\x01" pointers [0: @ours], [8: @theirs], [16: @table]"#;
    let c = r#"char theirs[8]; extern char *const table[];
int main() { printf("%s %td %td", table[0], table[1] - theirs, table[2] - (char *)table); }"#;
    assert_eq!(run(ir, c), "cdef -3 1");
}

#[test]
fn no_intrinsic_or_unused_import_is_left_for_the_linker() {
    let ir = intrinsics()
        + "import hidden function @unused()
used constant @kept = \"a marker\"
export function @mark(ptr p) {
b0:
  call @mplc.lifetime.start(ptr p)
  call @mplc.fence()
  return
}";
    let program = build(&ir);
    for output in [program.object(), program.assembly().into_bytes()] {
        let text = String::from_utf8_lossy(&output);
        assert!(!text.contains("mplc.") && !text.contains("unused") && text.contains("a marker"));
    }
}

/// `rax` and `rbx` are names that assembly text has to reach through an alias.
const WEAK: &str = r#"
import weak function @absent() -> i32
import weak hidden function @rax() -> i32
import weak function @present() -> i32
export weak variable @replaced_data size 4 align 4 = "\x01"
export weak hidden variable @rbx size 4 align 4 = "\x01"
export constant @pointers size 16 align 8 pointers [0: @absent], [8: @replaced]
export weak function @replaced() -> i32 {
b0:
  return 1
}
export weak function @kept() -> i32 {
b0:
  return 4
}
export function @forward() -> i32 {
b0:
  r = call i32 @replaced()
  return r
}
export function @total() -> i32 {
b0:
  one = ne ptr @absent, null
  other = ne ptr @rax, null
  any = or i1 one, other
  branch any, b1, b2
b1:
  x = call i32 @absent()
  y = call i32 @rax()
  return -1
b2:
  a = call i32 @replaced()
  b = call i32 @kept()
  c = call i32 @present()
  d = load i32 @replaced_data
  e = load i32 @rbx
  ab = add i32 a, b
  cd = add i32 c, d
  abcd = add i32 ab, cd
  sum = add i32 abcd, e
  return sum
}"#;

#[test]
fn weak_exports_give_way_and_weak_imports_may_be_null() {
    let c = r#"int total(void), forward(void); extern void *const pointers[];
int replaced(void) { return 20; } int present(void) { return 300; } int replaced_data = 5000, rbx = 60000;
int main() { printf("%d %d %d", total(), forward(), !pointers[0] && pointers[1] == replaced); }"#;
    assert_eq!(run(WEAK, c), "65324 20 1");
}

/// What `client` prints, linked to a shared library of `ir` and `neighbour`.
fn run_with_library(ir: &str, neighbour: &str, client: &str) -> String {
    let (folder, program) = (Folder::new(), build(ir));
    folder.write("program.o", program.object());
    folder.write("program.s", program.assembly());
    folder.write_c("neighbour.c", neighbour);
    folder.write_c("main.c", client);
    let [from_object, from_text] = ["program.o", "program.s"].map(|input| {
        folder.cc(&["-shared", "-fPIC", "-Wl,-z,text", input, "neighbour.c", "-o", "libours.so"]);
        folder.cc(&["main.c", "-L.", "-lours", "-pthread"]);
        folder.output()
    });
    assert_eq!(from_object, from_text);
    from_object
}

#[test]
fn hidden_symbols_stay_inside_their_library() {
    let ir = r#"import hidden variable @theirs size 4 align 4
import hidden function @helper() -> i32
export hidden variable @ours size 4 align 4 = "\x01"
export function @total() -> i32 {
b0:
  a = load i32 @theirs
  b = load i32 @ours
  c = call i32 @helper()
  ab = add i32 a, b
  sum = add i32 ab, c
  return sum
}"#;
    assert!(!build(ir).assembly().contains("GOT"));
    let neighbour = "extern int ours; int theirs = 20; int helper(void) { return 300 * ours; }";
    let client = r#"int ours = 7, theirs = 7, total(void); int main() { printf("%d", total()); }"#;
    assert_eq!(run_with_library(ir, neighbour, client), "321");
}

const THREAD_LOCAL: &str = r#"
import thread_local variable @theirs size 8 align 8
export thread_local variable @rcx size 8 align 8 = "\x64"
thread_local variable @padding size 3 align 1
thread_local variable @zeros size 4096 align 64
constant @text = "text\0"
thread_local constant @name size 8 align 8 pointers [0: @text]
export function @step(i64 by) -> ptr {
b0:
  store i8 @padding, -1
  last = ptradd @zeros, 4088
  a = load i64 last
  b = add i64 a, by
  store i64 last, b
  c = load i64 @rcx
  d = add i64 c, by
  store i64 @rcx, d
  store i64 @theirs, b
  return @zeros
}
export function @get_name() -> ptr {
b0:
  p = load ptr @name
  return p
}"#;

const THREADS: &str = r#"#include <pthread.h>
__thread long theirs; extern __thread long rcx; void *step(long); char *get_name(void);
void *run(void *by) {
  step((long)by);
  int misaligned = (uintptr_t)step((long)by) % 64;
  printf("%ld %ld %s %d, ", theirs, rcx, get_name(), misaligned);
  return 0;
}
int main() {
  run((void *)1);
  pthread_t thread; pthread_create(&thread, 0, run, (void *)5); pthread_join(thread, 0);
  run((void *)1);
}"#;

#[test]
fn each_thread_has_its_own_copy() {
    let expected = "2 102 text 0, 10 110 text 0, 4 104 text 0, ";
    assert_eq!(run(THREAD_LOCAL, THREADS), expected);
    assert_eq!(run_with_library(THREAD_LOCAL, "", THREADS), expected);
}
