// The twin of quicksort.mpl.

#include "size.h"
#include <stdint.h>

static void insertion_sort(uint32_t *items, int low, int high) {
  for (int next = low + 1; next <= high; next++) {
    uint32_t item = items[next];
    int hole = next;
    while (hole > low && items[hole - 1] > item) {
      items[hole] = items[hole - 1];
      hole--;
    }
    items[hole] = item;
  }
}

static int partition(uint32_t *items, int low, int high) {
  uint32_t pivot = items[low + (high - low) / 2];
  int left = low - 1, right = high + 1;
  for (;;) {
    do left++; while (items[left] < pivot);
    do right--; while (items[right] > pivot);
    if (left >= right) return right;
    uint32_t item = items[left];
    items[left] = items[right];
    items[right] = item;
  }
}

static void quicksort(uint32_t *items, int low, int high) {
  if (high - low < 16) {
    insertion_sort(items, low, high);
  } else {
    int middle = partition(items, low, high);
    quicksort(items, low, middle);
    quicksort(items, middle + 1, high);
  }
}

int main(int argc, char **argv) {
  int size = size_argument(argc, argv);
  uint32_t *items = malloc(size * sizeof *items);
  uint32_t seed = 0;
  for (int i = 0; i < size; i++) items[i] = seed = seed * 134775813 + 1;
  quicksort(items, 0, size - 1);
  uint32_t checksum = 0;
  for (int i = 0; i < size; i++) checksum = checksum * 31 + items[i];
  printf("median %u, checksum %u\n", items[size / 2], checksum);
  free(items);
}
