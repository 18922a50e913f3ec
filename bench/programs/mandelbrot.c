// The twin of mandelbrot.mpl.

#include "size.h"

enum { LIMIT = 200 };

static int escape_time(double real, double imaginary) {
  double x = 0.0, y = 0.0;
  int steps = 0;
  while (steps < LIMIT && x * x + y * y < 4.0) {
    double next_x = x * x - y * y + real;
    y = 2.0 * x * y + imaginary;
    x = next_x;
    steps++;
  }
  return steps;
}

int main(int argc, char **argv) {
  int size = size_argument(argc, argv);
  double pitch = 2.5 / size;
  int inside = 0;
  long total = 0;
  for (int row = 0; row < size; row++) {
    double imaginary = row * pitch - 1.25;
    for (int column = 0; column < size; column++) {
      int steps = escape_time(column * pitch - 2.0, imaginary);
      if (steps == LIMIT) inside++;
      total += steps;
    }
  }
  printf("%d points inside, %ld steps\n", inside, total);
}
