//! Stack memory whose size is known only at run time.

use std::os::unix::process::ExitStatusExt;

use crate::support::{Folder, build, intrinsics, lines, run_on_each_cpu};

/// Each round allocates, and passes a slot, the new memory and stack arguments to a call that may
/// be cold, with more values live than there are registers.
fn rounds(hint: &str) -> String {
    let kept = lines(16, |n| format!("  k{n} = add i64 last, {n}"));
    let sums = lines(16, |n| format!("  t{} = add i64 t{n}, k{n}", n + 1));
    format!(
        "{}import function @inspect(ptr, ptr, i64, i64, i64, i64, i64, i64, i64)
export function @rounds(i64 a, i64 b, i64 c, i64 d, i64 e, i64 count, i64 last) -> i64 {{
  s0 = slot size 16 align 16
b0:
{kept}  store i64 s0, 77
  first = call ptr @mplc.stack.allocate(i64 8)
  store i64 first, 1000
  jump b1
b1:
  i = phi i64 [b0: 0], [b3: next]
  mark = call ptr @mplc.stack.save()
  size = mul i64 i, 1001
  p = call ptr @mplc.stack.allocate(i64 size)
  fill p, 9, size
  odd = trunc i64 i to i1
  branch odd, b2, b3{hint}
b2:
  call @inspect(ptr s0, ptr p, i64 size, i64 0, i64 0, i64 0, i64 -1, i64 -2, i64 k3)
  jump b3
b3:
  call @mplc.stack.restore(ptr mark)
  next = add i64 i, 1
  more = slt i64 next, count
  branch more, b1, b4
b4:
  t0 = load i64 first
{sums}  return t16
}}",
        intrinsics()
    )
}

const INSPECT: &str = r#"long rounds(long, long, long, long, long, long, long); int good;
void inspect(long *slot, char *p, long size, long d, long e, long f, long g, long h, long i) {
  int aligned = ((uintptr_t)slot | (uintptr_t)p | (uintptr_t)__builtin_frame_address(0)) % 16 == 0;
  good += aligned && *slot == 77 && p[0] == 9 && p[size - 1] == 9 && g == -1 && h == -2 && i == 13;
}
int main() { long sum = rounds(0, 0, 0, 0, 0, 1000, 10); printf("%ld %d", sum, good); }"#;

/// Without the restores, the rounds would need 500 MB of stack.
#[test]
fn it_lies_between_the_frame_and_the_stack_arguments_and_is_given_back() {
    for hint in ["", " !probability 1"] {
        assert_eq!(run_on_each_cpu(&rounds(hint), INSPECT), "1280 500");
    }
}

#[test]
fn it_survives_a_longjmp_and_a_final_call() {
    let ir = intrinsics()
        + "import function @_setjmp(ptr) -> i32
import function @leave(ptr)
import function @read(ptr) -> i64
export function @resume(ptr buffer, i64 n) -> i64 {
b0:
  p = call ptr @mplc.stack.allocate(i64 n)
  store i64 p, n
  again = call i32 @_setjmp(ptr buffer)
  q = call ptr @mplc.stack.allocate(i64 n)
  fill q, 0, n
  is_first = eq i32 again, 0
  branch is_first, b1, b2
b1:
  call @leave(ptr buffer)
  trap
b2:
  r = call i64 @read(ptr p)
  return r
}";
    let c = r#"#include <setjmp.h>
long resume(jmp_buf, long);
void leave(jmp_buf buffer) { longjmp(buffer, 1); }
long read(long *p) { volatile char litter[999]; for (int i = 0; i < 999; i++) litter[i] = 0; return *p; }
int main() { jmp_buf buffer; printf("%ld", resume(buffer, 40)); }"#;
    assert_eq!(run_on_each_cpu(&ir, c), "40");
}

/// The thread's stack lies above a guard page, and that above memory that could be written.
#[test]
fn it_cannot_step_over_the_guard_page() {
    const SIGSEGV: i32 = 11;
    let ir = intrinsics()
        + "export function @take(i64 n) {
b0:
  p = call ptr @mplc.stack.allocate(i64 n)
  store i8 p, 1
  return
}";
    let folder = Folder::new();
    folder.write("program.o", build(&ir).object());
    folder.write_c(
        "main.c",
        r#"#include <pthread.h>
void take(long); enum { HALF = 1 << 20 };
void *run(void *unused) { take(HALF / 2); puts("fits"); fflush(0); take(HALF + HALF / 2); return 0; }
int main() {
  char *memory = mmap(0, 2 * HALF, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  mprotect(memory + HALF - 4096, 4096, PROT_NONE);
  pthread_attr_t attributes; pthread_t thread;
  pthread_attr_init(&attributes); pthread_attr_setstack(&attributes, memory + HALF, HALF);
  pthread_create(&thread, &attributes, run, 0); pthread_join(thread, 0);
}"#,
    );
    folder.cc(&["main.c", "program.o", "-pthread"]);
    let output = folder.execute();
    assert_eq!((&output.stdout[..], output.status.signal()), (&b"fits\n"[..], Some(SIGSEGV)));
}
