#include "shapes.h"

// When one register is too few for an __int128, the psABI and gcc give it to the next argument, and
// clang leaves it unused.
#define IS_DISPUTED(x) _Generic(x, wide: WITH_CLANG, default: 0)

#define DEFINE(T, make, number) \
  T roomy_##T(T x, T y) { \
    printf(#T " %g %g\n", number_##T(x), number_##T(y)); \
    return make_##T(7); \
  } \
  double tight_##T(FIVE, SEVEN, T x, long i, double d, T y) { \
    printf("%ld %g %g %ld %g\n", i4, d6, number_##T(x), IS_DISPUTED(x) ? 0 : i, d); \
    return IS_DISPUTED(x) ? 0 : number_##T(y); \
  } \
  T spilled_##T(FIVE, long i5, long i6, SEVEN, double d7, T x, int i, T y) { \
    printf("%ld %g %g %d\n", i6, d7, number_##T(x), i); \
    return y; \
  }
SHAPES(DEFINE)

double variadic(int count, ...) {
  va_list list;
  va_start(list, count);
  double total = 0;
  while (count-- > 0) {
    total = total * 2 + number_int_double(va_arg(list, int_double));
    total = total * 2 + number_large(va_arg(list, large));
    total = total * 2 + va_arg(list, x87);
    total = total * 2 + number_float4(va_arg(list, float4));
    total = total * 2 + number_aligned(va_arg(list, aligned));
  }
  va_end(list);
  return total;
}

const int table[] = {4, 5, 6};
_Thread_local int shared_local = 11;
int overridden(void) { return shared_local++; }
