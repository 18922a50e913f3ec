// The twin of matrix-product.mpl.

#include "size.h"

typedef struct {
  int size;
  double *cells;
} Matrix;

static Matrix zeros(int size) { return (Matrix){size, calloc(size * size, sizeof(double))}; }

static double *at(Matrix matrix, int row, int column) {
  return &matrix.cells[row * matrix.size + column];
}

static Matrix patterned(int size, int period) {
  Matrix matrix = zeros(size);
  for (int row = 0; row < size; row++)
    for (int i = 0; i < size; i++) *at(matrix, row, i) = (double)((row * 3 + i) % period) / period;
  return matrix;
}

static Matrix multiply(Matrix a, Matrix b) {
  Matrix product = zeros(a.size);
  for (int row = 0; row < a.size; row++) {
    for (int inner = 0; inner < a.size; inner++) {
      double factor = *at(a, row, inner);
      for (int i = 0; i < a.size; i++) *at(product, row, i) += factor * *at(b, inner, i);
    }
  }
  return product;
}

int main(int argc, char **argv) {
  int size = size_argument(argc, argv);
  Matrix a = patterned(size, 7), b = patterned(size, 11);
  Matrix product = multiply(a, b);
  double sum = 0.0;
  for (int i = 0; i < size * size; i++) sum += product.cells[i];
  printf("the cells add up to %.4f\n", sum);
  free(product.cells);
  free(b.cells);
  free(a.cells);
}
