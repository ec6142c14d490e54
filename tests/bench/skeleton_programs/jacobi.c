/* The loops of examples/jacobi.p3l under OpenMP. Arguments: the size and the tolerance. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char** argv) {
  if (argc != 3)
    return 2;
  const long size = strtol(argv[1], NULL, 10);
  const double tolerance = strtod(argv[2], NULL);
  double* u = calloc(size * size, sizeof *u);
  double* next = calloc(size * size, sizeof *next);
  long rounds = 0;
  for (double change = INFINITY; change >= tolerance; rounds++) {
#pragma omp parallel for schedule(SCHEDULE)
    for (long y = 0; y < size; y++) {
      for (long x = 0; x < size; x++) {
        const double* at = &u[y * size + x];
        const double above = y > 0 ? at[-size] : 1, below = y < size - 1 ? at[size] : 0;
        const double left = x > 0 ? at[-1] : 0, right = x < size - 1 ? at[1] : 0;
        next[y * size + x] = (above + below + left + right) / 4;
      }
    }
    change = 0;
#pragma omp parallel for schedule(SCHEDULE) reduction(max : change)
    for (long y = 0; y < size; y++) {
      for (long i = y * size; i < (y + 1) * size; i++) {
        const double d = fabs(next[i] - u[i]);
        if (d > change)
          change = d;
      }
    }
    double* const old = u;
    u = next;
    next = old;
  }
  printf("rounds,centre\n%ld,%.17g\n", rounds, u[size / 2 * size + size / 2]);
  free(u);
  free(next);
  return 0;
}
