/* Sums KERNEL over the indices below a count, on all cores and in libmvec's vectors. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "options.inc"

#ifndef KERNEL
#define KERNEL black_scholes
#endif

int main(int argc, char** argv) {
  const int count = argc == 2 ? (int)strtol(argv[1], NULL, 10) : 0;
  long total = 0;
#pragma omp parallel for simd schedule(static) reduction(+ : total)
  for (int n = 0; n < count; n++)
    total += KERNEL(n);
  printf("%ld\n", total);
  return 0;
}
