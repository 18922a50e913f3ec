// Addresses in data, weak and hidden symbols, aliases, inline definitions and constructors.
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

struct node { const struct node *next; const char *name; int (*action)(int); };
union either { float real; char bytes[12]; };
extern int missing(void) __attribute__((weak));
extern int missing_data __attribute__((weak));
__attribute__((weak)) const int replaceable = 4;
__attribute__((visibility("hidden"))) int hidden[4] = {1, 2, 3};
static int *inside = &hidden[2];
static uintptr_t as_number = (uintptr_t)&hidden[1];
static union either eithers[2] = {{.real = 1.5f}, {.bytes = "\xff\"\\"}};
static struct { int count; short rest[]; } flexible = {2, {7, 8}};

int triple(int x) { return 3 * x; }
int thrice(int x) __attribute__((alias("triple")));
int weakly(int x) __attribute__((weak, alias("triple")));
int renamed(int x) __asm__("abs");
__attribute__((aligned(16))) static int negate(int x) { return -x; }
static const struct node ring[2] = {{&ring[1], &"first"[2], triple}, {ring, "second", negate}};

__attribute__((constructor(200))) static void late(void) { puts("late"); }
__attribute__((constructor)) static void last(void) { puts("last"); }
__attribute__((constructor(101))) static void early(void) { hidden[3] = atoi("44"), puts("early"); }
__attribute__((destructor(101))) static void final(void) { puts("final"); }
__attribute__((destructor)) static void leaving(void) { puts("leaving"); }

int main(int argc, char **argv) {
  printf("%d %d %d\n", missing ? missing() : -1, &missing_data != 0, replaceable);
  printf("%d %d %d\n", *inside, *(int *)as_number, hidden[3]);
  printf("%g %d %d\n", eithers[0].real, eithers[argc].bytes[2], flexible.rest[argc]);
  printf("%d %d %d %d\n", thrice(argc), weakly(2), renamed(-argc), argv[1] == 0);
  const struct node *node = ring;
  for (int i = 0; i < argc + 2; i++, node = node->next) printf("%s %d\n", node->name, node->action(i));
  int (*volatile aligned)(int) = negate;
  printf("%d\n", (int)((uintptr_t)aligned % 16));
}
