// The twin of fannkuch.mpl.

#include "size.h"
#include <stdbool.h>

static void exchange(int *items, int a, int b) {
  int item = items[a];
  items[a] = items[b];
  items[b] = item;
}

static void reverse(int *items, int low, int high) {
  while (low < high) exchange(items, low++, high--);
}

static int count_flips(int *pile) {
  int flips = 0;
  while (pile[0] > 0) {
    reverse(pile, 0, pile[0]);
    flips++;
  }
  return flips;
}

static bool next_permutation(int *items, int size) {
  int pivot = size - 2;
  while (pivot >= 0 && items[pivot] > items[pivot + 1]) pivot--;
  if (pivot < 0) return false;
  int successor = size - 1;
  while (items[successor] < items[pivot]) successor--;
  exchange(items, pivot, successor);
  reverse(items, pivot + 1, size - 1);
  return true;
}

int main(int argc, char **argv) {
  int size = size_argument(argc, argv);
  int *order = malloc(size * sizeof *order), *pile = calloc(size, sizeof *pile);
  for (int i = 0; i < size; i++) order[i] = i;
  int most = 0;
  long total = 0;
  do {
    for (int i = 0; i < size; i++) pile[i] = order[i];
    int flips = count_flips(pile);
    if (flips > most) most = flips;
    total += flips;
  } while (next_permutation(order, size));
  printf("%ld flips, at most %d\n", total, most);
  free(pile);
  free(order);
}
