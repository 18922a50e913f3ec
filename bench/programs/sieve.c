// The twin of sieve.mpl.

#include "size.h"
#include <stdbool.h>

static int count_primes(int limit) {
  bool *composite = calloc(limit, sizeof *composite);
  for (int factor = 2; factor * factor < limit; factor++) {
    if (composite[factor]) continue;
    for (int multiple = factor * factor; multiple < limit; multiple += factor)
      composite[multiple] = true;
  }
  int count = 0;
  for (int number = 2; number < limit; number++)
    if (!composite[number]) count++;
  free(composite);
  return count;
}

int main(int argc, char **argv) {
  int size = size_argument(argc, argv);
  long total = 0;
  for (int i = 0; i < size; i++) total += count_primes((i + 1) * 1000);
  printf("%ld primes in all\n", total);
}
