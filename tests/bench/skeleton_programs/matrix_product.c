/* matrix_product.p3l under OpenMP. Argument: the size. */
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char** argv) {
  if (argc != 2)
    return 2;
  const long n = strtol(argv[1], NULL, 10);
  double* a = malloc(n * n * sizeof *a);
  double* b = malloc(n * n * sizeof *b);
  double* c = calloc(n * n, sizeof *c);
  for (long i = 0; i < n * n; i++) {
    a[i] = (double)(i % 17) / 8;
    b[i] = (double)(i % 23) / 3;
  }
#pragma omp parallel for schedule(SCHEDULE)
  for (long i = 0; i < n; i++)
    for (long k = 0; k < n; k++)
      for (long j = 0; j < n; j++)
        c[i * n + j] += a[i * n + k] * b[k * n + j];
  double sum = 0;
  for (long i = 0; i < n * n; i++)
    sum += c[i] * (double)(i % 5);
  printf("%.17g\n", sum);
  free(a);
  free(b);
  free(c);
  return 0;
}
