// The one argument that every program here takes. The twin of size.mpl.

#include <stdio.h>
#include <stdlib.h>

static int size_argument(int argc, char **argv) {
  int size = argc == 2 ? atoi(argv[1]) : 0;
  if (size < 1) {
    fputs("expected one argument: a size of at least 1\n", stderr);
    exit(1);
  }
  return size;
}
