/* Runs one of kernels.ispc's functions on all cores: ispc_host KERNEL COUNT. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tables.inc"

typedef long Sum(int first, int end);
Sum sum_of_mandelbrot, sum_of_binomial, sum_of_noise, sum_of_volume, sum_of_occlusion, sum_of_descent;

int main(int argc, char** argv) {
  enum { chunk = 2048 };
  const struct {
    const char* name;
    Sum* sum;
  } kernels[] = {{"mandelbrot", sum_of_mandelbrot}, {"binomial", sum_of_binomial},
                 {"noise", sum_of_noise},           {"volume", sum_of_volume},
                 {"occlusion", sum_of_occlusion},   {"descent", sum_of_descent}};
  fill_tables();
  for (size_t k = 0; argc == 3 && k < sizeof kernels / sizeof *kernels; k++) {
    if (strcmp(argv[1], kernels[k].name) != 0)
      continue;
    const int count = (int)strtol(argv[2], NULL, 10);
    long total = 0;
#pragma omp parallel for schedule(dynamic) reduction(+ : total)
    for (int first = 0; first < count; first += chunk)
      total += kernels[k].sum(first, count - first < chunk ? count : first + chunk);
    printf("%ld\n", total);
    return 0;
  }
  return 2;
}
