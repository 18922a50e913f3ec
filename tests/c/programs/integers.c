// Bit-fields, __int128, _BitInt and the builtins on integers.
#include <stdint.h>
#include <stdio.h>
#include <string.h>

struct flags { signed a : 3; unsigned b : 13; signed c : 7; };
struct __attribute__((packed)) packed { char tag; uint64_t x : 40; int64_t y : 61; unsigned z : 3; };
struct holder { char tag; __int128 big; _BitInt(37) odd; };
static volatile uint64_t seed = 0x9e3779b97f4a7c15;
static struct packed stored = {'p', 0x123456789a, -5, 6};
static struct holder held = {1, (__int128)-3 * ((__int128)1 << 70), -77};

static void show(unsigned __int128 x) { printf("%lx:%lx\n", (uint64_t)(x >> 64), (uint64_t)x); }

static void fields(uint64_t x) {
  struct flags f = {(int)x, (unsigned)(x >> 3), (int)(x >> 20)};
  f.b += f.a * f.c;
  stored.x ^= x, stored.y /= f.c | 1, stored.y ^= x >> 7, stored.z++;
  printf("%d %d %d %lx %ld %d %c\n", f.a, f.b, f.c, (uint64_t)stored.x, (int64_t)stored.y, stored.z,
         stored.tag);
}

static void wide(uint64_t x) {
  unsigned __int128 a = (unsigned __int128)x * x, b = a >> (x % 100) | 1;
  show(a / b + a % b), show((__int128)a / (__int128)b), show((__int128)a >> x % 128);
  show((unsigned __int128)((double)b / 3) + (__int128)((float)(int64_t)x * 64));
  held.big ^= a, held.odd = held.odd / 3 + (_BitInt(37))(x >> 40);
  show(held.big + held.odd);
  unsigned _BitInt(99) product = (unsigned _BitInt(99))a * (unsigned _BitInt(5))x;
  show(product >> 7);
#if __BITINT_MAXWIDTH__ >= 190
  static unsigned _BitInt(190) table[3] = {1, 2, 3};
  table[x % 3] = table[1] * a + (table[2] << 70) + b;
  show(table[0] >> 62), show(table[2] >> 31);
#endif
}

static void builtins(uint64_t x) {
  int small;
  long large;
  printf("%d %d %d %d %d %d\n", __builtin_clzl(x | 1), __builtin_ctz(x | 1 << 30),
         __builtin_popcountl(x), __builtin_parityl(x), __builtin_ffsl(x), __builtin_clrsb(x));
  printf("%lx %x %x %lx\n", __builtin_bswap64(x), __builtin_bswap16(x), __builtin_bitreverse32(x),
         __builtin_rotateright64(x, x >> 9));
  int sum_overflows = __builtin_add_overflow((int)x, (unsigned)(x >> 33), &small);
  int product_overflows = __builtin_mul_overflow((long)x >> 30, x >> 34, &large);
  printf("%d %d %d %ld\n", sum_overflows, small, product_overflows, large);
  if (__builtin_expect_with_probability(x & 4, 0, 0.7)) puts("four");
  __builtin_assume(x != 0);
  __builtin_prefetch(&x);
}

// Differences of pointers are exact divisions, and `[i + 1]` becomes a constant offset.
static void indexes(uint64_t x) {
  static struct { char bytes[24]; } rows[64];
  static struct { int fields[7]; } odd[64];
  static const short squares[] = {0, 1, 4, 9, 16, 25, 36, 49, 64, 81};
  int from = x >> 58, to = x >> 20 & 63, i = (int)(x >> 40 & 7) - 4;
  const short *middle = squares + 5;
  printf("%td %td %td\n", &rows[to] - &rows[from], &odd[to] - &odd[from], squares - middle);
  printf("%d %d %d\n", middle[i + 1], middle[i - 1], middle[(signed char)(i + 256)]);
  printf("%d %d\n", middle[2 * (i / 2) + 1], middle[(i / 3 - 1) * -2]);
  show((__int128)(int64_t)x * (int64_t)(x << 7)), show((__int128)(int64_t)x * -3);
}

int main(void) {
  for (int round = 0; round < 12; round++) {
    uint64_t x = seed = seed * 6364136223846793005 + 1442695040888963407;
    fields(x), wide(x), builtins(x), indexes(x);
  }
}
