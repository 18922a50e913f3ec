// long double, complex numbers, and the builtins on floats.
#include <complex.h>
#include <math.h>
#include <stdio.h>

static volatile long double values[] = {0.1L, -2.5L, 1e300L, -0.0L, 1e-4940L, INFINITY, 12345678901.75L};
static volatile double complex turn = 0.5 + 1.25 * I;
struct mixed { char tag; long double value; };

__attribute__((noinline)) static long double complex rotate(long double complex z, float complex by) {
  return z * by / (z + 2);
}

__attribute__((noinline)) static struct mixed larger(struct mixed a, struct mixed b) {
  return a.value > b.value ? a : b;
}

int main(void) {
  long double total = 0;
  for (int i = 0; i < 7; i++) {
    long double x = values[i], y = values[(i + 1) % 7];
    printf("%La %La %La %La\n", x + y, x / 3, -x, copysignl(fabsl(x), y));
    printf("%d %d %d %d %d %d\n", x < y, x >= y, fpclassify(x), !!signbit(x), isinf((float)x),
           isnormal((double)x));
    printf("%a %a %La %La\n", (double)x, (float)x, floorl(x), fmaxl(x, y));
    printf("%c\n", larger((struct mixed){'x', x}, (struct mixed){'y', y}).tag);
    if (fabsl(x) < 1e18L) total += (long)x + (unsigned long)fabsl(x * 1e9L) + lround((double)x);
  }
  printf("%La %La\n", total, sqrtl(total));
  double complex z = turn * turn - conj(turn) / turn;
  long double complex w = rotate(z, turn);
  printf("%a %a %La %La %a\n", creal(z), cimag(z), creall(w), cimagl(w), cabs(z));
  printf("%a %a %d\n", fmod(creal(z), 0.3), fma(creal(z), 3, 1), isunordered(NAN, creal(z)));
}
