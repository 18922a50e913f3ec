#include "shapes.h"

__attribute__((weak)) int overridden(void) { return -1; }

#define INTS 1, 2, 3, 4, 5
#define REALS 1, 2, 3, 4, 5, 6, 7
#define CALL(T, make, number) \
  { \
    T x = make_##T(2), y = make_##T(5); \
    printf("%g\n", number_##T(roomy_##T(x, y))); \
    printf("%g\n", tight_##T(INTS, REALS, x, 8, 9, y)); \
    printf("%g\n", number_##T(spilled_##T(INTS, 6, 7, REALS, 8, x, 9, y))); \
  }
#define GROUP(n) make_int_double(n), make_large(n), (x87)n, make_float4(n), make_aligned(n)

int main(void) {
  SHAPES(CALL)
  printf("%.17g\n", variadic(3, GROUP(1), GROUP(2), GROUP(3)));
  shared_local += 100;
  printf("%d\n", overridden());
  printf("%d %d\n", shared_local, table[2]);
}
