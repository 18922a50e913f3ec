// switch, computed goto, setjmp, volatile, and assembly without instructions.
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

static volatile long inputs[] = {0, 1, 2, 3, 5, -1, 1000, -70000, 1L << 40, 47, 255};
static jmp_buf escape;
static volatile sig_atomic_t signals;

static int sparse(long x) {
  int result = 0;
  switch (x) {
  case -70000: result += 1; // falls through
  case -1: result += 2; break;
  case 1 ... 3: return x * 5;
  case 40 ... 50: return 7;
  case 1L << 40: return 8;
  default: result = 9;
  }
  return result;
}

__attribute__((noinline)) static const char *dense(unsigned char x) {
  switch (x) {
  case 0: return "zero";
  case 1: return "one";
  case 2: return "two";
  case 3: return "three";
  case 4: return "four";
  case 5: return "five";
  default: return "many";
  }
}

static int wide(__int128 x) {
  switch (x) {
  case (__int128)1 << 80: return 1;
  case 25: return 2;
  default: return 3;
  }
}

static int interpret(const char *code) {
  static void *const handlers[] = {&&add, &&twice, &&stop};
  int value = 1;
  goto *handlers[*code++ - '0'];
add:
  value += 3;
  goto *handlers[*code++ - '0'];
twice:
  value *= 2;
  goto *(*code == '2' ? &&stop : handlers[*code++ - '0']);
stop:
  return value;
}

static void descend(int depth) {
  if (depth == 0) longjmp(escape, 5);
  if (depth > 0) descend(depth - 1);
}

static void count_signal(int number) { signals += number; }

int main(void) {
  for (int i = 0; i < 11; i++) {
    long x = inputs[i];
    __asm__("" : "+r"(x));
    printf("%d %s %d\n", sparse(x), dense(x), wide((__int128)x * x));
  }
  printf("%d\n", interpret("0110012"));

  volatile int attempts = 0;
  long kept = inputs[6] * 3;
  if (setjmp(escape) == 5) printf("back %d %ld\n", attempts, kept);
  if (++attempts < 4) descend(attempts * 10);

  signal(SIGUSR1, count_signal);
  raise(SIGUSR1);
  __asm__ volatile("" : : "r"(&kept) : "memory");
  printf("%d %ld\n", signals, kept);
  exit(attempts);
}
