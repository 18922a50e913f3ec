// The twin of spectral-norm.mpl.

#include "size.h"
#include <math.h>

static double entry(int row, int column) {
  int diagonal = row + column;
  return 1.0 / (diagonal * (diagonal + 1) / 2 + row + 1);
}

static double transposed_entry(int row, int column) { return entry(column, row); }

static void multiply(int size, const double *source, double *target, double (*matrix)(int, int)) {
  for (int row = 0; row < size; row++) {
    double sum = 0.0;
    for (int i = 0; i < size; i++) sum += matrix(row, i) * source[i];
    target[row] = sum;
  }
}

static double dot(int size, const double *a, const double *b) {
  double sum = 0.0;
  for (int i = 0; i < size; i++) sum += a[i] * b[i];
  return sum;
}

static double *ones(int size) {
  double *vector = malloc(size * sizeof *vector);
  for (int i = 0; i < size; i++) vector[i] = 1.0;
  return vector;
}

int main(int argc, char **argv) {
  int size = size_argument(argc, argv);
  double *vector = ones(size), *image = ones(size);
  for (int round = 0; round < 20; round++) {
    multiply(size, vector, image, entry);
    multiply(size, image, vector, transposed_entry);
  }
  multiply(size, vector, image, entry);
  printf("%.9f\n", sqrt(dot(size, image, image) / dot(size, vector, vector)));
  free(image);
  free(vector);
}
