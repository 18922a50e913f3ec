// Applies each function that operations.rs generates to all pairs of edge values, of BITS bits or of
// the type REAL.
#include <float.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>

typedef struct { _Alignas(16) uint64_t words[4]; } Cell;
extern const struct { const char *name; void (*apply)(const void *, const void *, Cell *); } operations[];

#ifdef REAL
static const REAL edges[] = {
    0, -0.0, 1, -1, 0.5, -2.5, 127.9, 256, -129, 0x1p31, -0x1p31, 0x1.8p32, 0x1p63, 0x1.8p63, -0x1p63,
    0x1p64, 0x1.8p127, -0x1p100, 0.1L, FLT_TRUE_MIN, DBL_TRUE_MIN, -LDBL_TRUE_MIN, INFINITY, -INFINITY, NAN};
static void prepare(void) {}
#else
static Cell edges[20] = {{{0}}, {{1}}, {{2}}, {{BITS - 1}}, {{BITS / 2}}, {{64}}, {{UINT64_MAX}}};

// Adds the least integer, a number near the square root of the range, and noise, and the complement
// of each value.
static void prepare(void) {
  edges[7].words[(BITS - 1) / 64] = 1UL << (BITS - 1) % 64;
  edges[8].words[BITS / 2 / 64] = 1UL << BITS / 2 % 64;
  for (int word = 0; word < 4; word++) {
    edges[9].words[word] = 0x9e3779b97f4a7c15 * (word + 1);
    for (int i = 0; i < 10; i++) edges[10 + i].words[word] = ~edges[i].words[word];
  }
}
#endif

int main(void) {
  enum { COUNT = sizeof edges / sizeof *edges };
  prepare();
  for (int op = 0; operations[op].name; op++) {
    for (int pair = 0; pair < COUNT * COUNT; pair++) {
      Cell result = {{0}};
      operations[op].apply(&edges[pair / COUNT], &edges[pair % COUNT], &result);
      const uint64_t *words = result.words;
      printf("%s on edges %d and %d: %lx %lx %lx %lx\n", operations[op].name, pair / COUNT,
             pair % COUNT, words[3], words[2], words[1], words[0]);
    }
  }
}
