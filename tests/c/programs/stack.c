// Variadic functions, arrays of variable length, alloca, and alignment above 16.
#include <alloca.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

struct pair { double x; long n; };
struct large { long words[5]; };
struct aligned { _Alignas(64) int first; int second; };
static volatile int length = 37;
static _Alignas(256) char page[3] = "ab";

static long double add_up(const char *kinds, va_list list) {
  long double total = 0;
  for (; *kinds; kinds++) {
    total *= 1.5;
    if (*kinds == 'i') total += va_arg(list, int);
    if (*kinds == 'd') total += va_arg(list, double);
    if (*kinds == 'L') total += va_arg(list, long double);
    if (*kinds == 'p') total += va_arg(list, struct pair).n;
    if (*kinds == 'l') total += va_arg(list, struct large).words[4];
  }
  return total;
}

static void twice(const char *kinds, ...) {
  va_list list, copy;
  va_start(list, kinds);
  va_copy(copy, list);
  printf("%La ", add_up(kinds, list));
  printf("%La\n", add_up(kinds, copy));
  va_end(copy), va_end(list);
}

static void say(double scale, const char *format, ...) {
  va_list list;
  va_start(list, format);
  vprintf(format, list);
  va_end(list);
  printf(" %g\n", scale);
}

static int misalignment(const void *address, unsigned alignment) {
  const void *volatile hidden = address;
  return (uintptr_t)hidden % alignment;
}

__attribute__((noinline)) static int by_value(int pad, struct aligned copy) {
  return misalignment(&copy, 64) + copy.second + pad;
}

static long triangle(int n) {
  long rows[n][n + 1], total = 0;
  for (int i = 0; i < n; i++) rows[i][n] = i;
  if (n > 1) total = triangle(n - 1);
  for (int i = 0; i < n; i++) total += rows[i][n];
  return total + sizeof rows;
}

int main(void) {
  struct pair p = {0.5, 9};
  struct large l = {{1, 2, 3, 4, 5}};
  twice("iLdplipLppppdddddi", 1, 2.0L, 3.0, p, l, 4, p, 5.0L, p, p, p, p, 1., 2., 3., 4., 5., 6);
  say(2.5, "%d %s %g %Lg %ld %d %d %d", 1, "two", 3.0, 4.0L, 5L, 6, 7, 8);
  printf("%ld\n", triangle(length));

  // Together these would overflow the stack, if an iteration did not give its array back.
  long total = 0;
  for (int i = 0; i < 20000; i++) {
    volatile char buffer[length * 100 + i % 7];
    buffer[i % 100] = (char)i;
    total += buffer[i % 100];
  }
  char *pieces[4];
  for (int i = 0; i < 4; i++) pieces[i] = memset(alloca(length + i), 'a' + i, length);
  printf("%ld %c%c\n", total, pieces[0][length - 1], pieces[3][0]);

  struct aligned local = {1, 2};
  _Alignas(128) char dynamic[length];
  printf("%d %d %d %d\n", misalignment(&local, 64), misalignment(dynamic, 128),
         misalignment(page, 256), by_value(3, local));
}
