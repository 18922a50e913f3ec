//! Unwinds the stack from every instruction, with the C runtime's own unwinder.

use crate::support::{Folder, build, run_in};

const FUNCTIONS: &str = "
import function @outside(i64) -> i64
import function @mplc.stack.allocate(i64) -> ptr
export function @recursive(i64 n) -> i64 {
b0:
  small = slt i64 n, 2
  branch small, b1, b2
b1:
  return n
b2:
  m = sub i64 n, 1
  a = call i64 @recursive(i64 m)
  k = sub i64 n, 2
  b = call i64 @recursive(i64 k)
  sum = add i64 a, b
  odd = trunc i64 sum to i1
  branch odd, b3, b4
b3:
  r = call i64 @probing(i64 sum)
  s = call i64 @growing(i64 r)
  t = call i64 @probing_and_growing(i64 s)
  return t
b4:
  return sum
}
function @probing(i64 n) -> i64 {
  s0 = slot size 20000 align 8
b0:
  p = ptradd s0, n
  store i64 p, n
  a = call i64 @outside(i64 n)
  b = call i64 @outside(i64 a)
  c = load i64 p
  d = sub i64 a, b
  e = add i64 c, d
  return e
}
function @growing(i64 n) -> i64 {
b0:
  nothing = eq i64 n, 0
  branch nothing, b1, b2
b1:
  return 0
b2:
  p = call ptr @mplc.stack.allocate(i64 9000)
  store i64 p, n
  a = call i64 @outside(i64 n)
  b = load i64 p
  return b
}
function @probing_and_growing(i64 n) -> i64 {
  s0 = slot size 9000 align 8
b0:
  p = call ptr @mplc.stack.allocate(i64 8)
  store ptr s0, p
  store i64 p, n
  a = call i64 @outside(i64 n)
  q = load ptr s0
  b = load i64 q
  return b
}";

/// `stepped` marks each callee-saved register and sets the trap flag, so a signal follows each
/// instruction. Its handler must find `stepped` on the stack, with the marks as they were.
const STEPPER: &str = r#"
#include <signal.h>
#include <unwind.h>
long stepped(long); extern char resumed[];
__asm__(".text\nstepped: .cfi_startproc\n.cfi_undefined rip\n"
  "push %rbx; push %rbp; push %r12; push %r13; push %r14; push %r15; push %rax\n"
  "mov $103, %ebx; mov $106, %ebp; mov $112, %r12d; mov $113, %r13d; mov $114, %r14d; mov $115, %r15d\n"
  "pushf; orl $256, (%rsp); popf; call recursive\n"
  "resumed: pushf; andl $~256, (%rsp); popf\n"
  "pop %rcx; pop %r15; pop %r14; pop %r13; pop %r12; pop %rbp; pop %rbx; ret\n.cfi_endproc");
long outside(long n) { return n; }
static volatile int steps, failures, done;
static _Unwind_Reason_Code visit(struct _Unwind_Context *frame, void *intact) {
  if ((char *)_Unwind_GetIP(frame) != resumed) return _URC_NO_REASON;
  static const int saved[] = {3, 6, 12, 13, 14, 15};
  for (int i = 0; i < 6; i++) *(int *)intact += _Unwind_GetGR(frame, saved[i]) == 100 + saved[i];
  return _URC_END_OF_STACK;
}
static void step(int number, siginfo_t *info, void *context) {
  done |= (char *)info->si_addr == resumed;
  if (done) return;
  int intact = 0;
  _Unwind_Backtrace(visit, &intact);
  steps++, failures += intact != 6;
}
int main() {
  sigaction(SIGTRAP, &(struct sigaction){.sa_sigaction = step, .sa_flags = SA_SIGINFO}, 0);
  long result = stepped(6);
  printf("result %ld, stepped %d, failures %d", result, steps > 300, failures);
}"#;

#[test]
fn callers_and_their_registers_are_found_from_every_instruction() {
    let output = run_in(&Folder::new(), &build(FUNCTIONS), STEPPER);
    assert_eq!(output, "result 8, stepped 1, failures 0");
}
