/* The picture of examples/mandelbrot.p3l by a plain loop: mandelbrot_reference WIDTH HEIGHT LIMIT */
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char** argv) {
  if (argc != 4)
    return 2;
  const int width = atoi(argv[1]), height = atoi(argv[2]), limit = atoi(argv[3]);
  const int middle_column = width / 2, middle_row = height / 2;
  const double step = 3.2 / width;
  printf("P5\n%d %d\n255\n", width, height);
  for (int pixel = 0; pixel < width * height; pixel++) {
    const int column = pixel % width, row = pixel / width;
    const double re = -0.6 + (column - middle_column) * step, im = 0 - (row - middle_row) * step;
    int steps = 0;
    for (double a = 0, b = 0; steps < limit && a * a + b * b <= 4; steps++) {
      const double old_a = a;
      a = a * a - b * b + re;
      b = 2 * old_a * b + im;
    }
    putchar(steps == limit ? 0 : 255 * steps / (steps + 16));
  }
  return 0;
}
