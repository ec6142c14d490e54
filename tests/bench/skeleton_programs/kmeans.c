/* kmeans.p3l under OpenMP, whose sums depend on the number of threads. Arguments: points, clusters and
 * rounds. */
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct {
  double x, y;
} point;

static double random_number(uint64_t* seed) {
  *seed = *seed * 6364136223846793005U + 1442695040888963407U;
  return (double)(*seed >> 11) * 0x1p-53;
}

int main(int argc, char** argv) {
  if (argc != 4)
    return 2;
  const long count = strtol(argv[1], NULL, 10), most_rounds = strtol(argv[3], NULL, 10);
  const int clusters = (int)strtol(argv[2], NULL, 10);
  point* points = calloc(count, sizeof *points);
  point centres[clusters];
  uint64_t seed = 1;
  for (long i = 0; i < count; i++) {
    points[i].x = random_number(&seed);
    points[i].y = random_number(&seed);
  }
  for (int c = 0; c < clusters; c++)
    centres[c] = points[c];
  bool moved = true;
  for (long round = 0; moved && round < most_rounds; round++) {
    double xs[clusters], ys[clusters];
    long counts[clusters];
    for (int c = 0; c < clusters; c++) {
      xs[c] = ys[c] = 0;
      counts[c] = 0;
    }
#pragma omp parallel for schedule(SCHEDULE)                                                                  \
    reduction(+ : xs[ : clusters], ys[ : clusters], counts[ : clusters])
    for (long i = 0; i < count; i++) {
      const point p = points[i];
      double least = INFINITY;
      int cluster = 0;
      for (int c = 0; c < clusters; c++) {
        const double dx = p.x - centres[c].x, dy = p.y - centres[c].y;
        if (dx * dx + dy * dy < least) {
          least = dx * dx + dy * dy;
          cluster = c;
        }
      }
      xs[cluster] += p.x;
      ys[cluster] += p.y;
      counts[cluster]++;
    }
    moved = false;
    for (int c = 0; c < clusters; c++) {
      if (counts[c] == 0)
        continue;
      const point mean = {xs[c] / (double)counts[c], ys[c] / (double)counts[c]};
      moved |= mean.x != centres[c].x || mean.y != centres[c].y;
      centres[c] = mean;
    }
  }
  puts("x,y");
  for (int c = 0; c < clusters; c++)
    printf("%.17g,%.17g\n", centres[c].x, centres[c].y);
  free(points);
  return 0;
}
