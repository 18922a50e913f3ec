/* What C lets pointers share, and what it does not: type tags, unions, restrict and memory that is
   reused. Each function is kept apart from its caller, so that it sees pointers and no objects. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#define APART __attribute__((noinline))

struct point { int x, y; };
struct line { struct point from, to; };
struct table { int count; unsigned char sizes[8]; int total; };
union number { double real; int64_t whole; int32_t halves[2]; unsigned char bytes[8]; void *address; };
typedef uint32_t __attribute__((may_alias)) any_word;

APART int field_and_int(struct point *p, int *n) { p->y = 1; *n = 2; return p->y; }
APART int inner_and_outer(struct line *l, struct point *p) { l->to.x = 1; p->x = 2; return l->to.x; }
APART int field_and_struct(struct point *p, struct point *q, struct point r) { p->x = 1; *q = r; return p->x; }
APART int int_and_char(int *n, char *c) { *n = 1; *c = 2; return *n; }
APART int signed_and_unsigned(int *n, unsigned *u) { *n = 1; *u = 2; return *n; }
APART float float_and_any(float *f, any_word *w) { *f = 1; *w = 0x40000000; return *f; }
APART int64_t two_members(union number *a, union number *b) { a->whole = 1; b->real = 2; return a->whole; }
APART int array_and_fields(struct table *t, unsigned char i) {
  t->count = 1, t->total = 2;
  ((unsigned char *)t)[i] = 7;
  return t->count * 100 + t->total;
}

static int *remembered;
APART void bump(void) { ++*remembered; }
APART int restrict_handed_on(int *restrict p) { remembered = p; *p = 1; bump(); return *p; }
APART int restrict_or_other(int *restrict p, int *q, int c) { int *r = c ? p : q; *p = 1; *r = 2; return *p; }

static int hidden, shown;
APART int *address_of_shown(void) { return &shown; }
APART int globals(int *p) { hidden = 1, shown = 1; *p = 2; return hidden * 10 + shown; }

/* The second store changes no byte, but gives the memory another type. */
APART long long retyped(long *as_long, long long *as_long_long, int rounds) {
  long long sum = 0;
  for (int round = 0; round < rounds; round++) {
    *as_long = round + 1;
    *as_long_long = *as_long;
    sum += *as_long_long;
  }
  return sum;
}

APART uint64_t local_union(double real, int low, int c) {
  union number n = {.real = real};
  if (c) n.halves[0] = low; else n.bytes[5] ^= 0x55;
  return n.whole + n.bytes[7] + n.halves[1];
}

APART int reloaded_after_a_call(struct point *p, int n) {
  int sum = 0;
  for (int i = 0; i < n; i++) {
    if (i % 4 == 3) bump();
    sum += p->x;
  }
  return sum;
}

int main(void) {
  struct line l = {{0, 0}, {0, 0}};
  union number n;
  struct table t;
  float f;
  int a, b;
  printf("%d ", field_and_int(&l.from, &l.from.y));
  printf("%d ", inner_and_outer(&l, &l.to));
  printf("%d ", field_and_struct(&l.to, &l.to, (struct point){5, 6}));
  printf("%d ", int_and_char(&a, (char *)&a));
  printf("%d ", signed_and_unsigned(&a, (unsigned *)&a));
  printf("%g ", float_and_any(&f, (any_word *)&f));
  printf("%lld\n", (long long)two_members(&n, &n));
  for (unsigned char i = 0; i < sizeof t; i += 4) printf("%d ", array_and_fields(&t, i));
  printf("%d ", restrict_handed_on(&a));
  for (int c = 0; c < 2; c++) printf("%d ", restrict_or_other(&a, &b, c));
  printf("%d ", globals(address_of_shown()));
  void *memory = malloc(8);
  printf("%lld\n", retyped(memory, memory, 5));
  free(memory);
  for (int c = 0; c < 2; c++) printf("%llx ", (unsigned long long)local_union(-3.25, -9, c));
  remembered = &l.from.x;
  printf("%d\n", reloaded_after_a_call(&l.from, 13));
}
