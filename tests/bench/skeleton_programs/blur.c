/* The loops of examples/blur.p3l under OpenMP. Arguments: the radius and a raw PPM file. */
#include <stdio.h>
#include <stdlib.h>

static long nearest(long at, long size) {
  return at < 0 ? 0 : at < size ? at : size - 1;
}

int main(int argc, char** argv) {
  enum { channels = 3 };
  FILE* file = argc == 3 ? fopen(argv[2], "rb") : NULL;
  long width = 0, height = 0;
  if (!file || fscanf(file, "P6 %ld %ld 255", &width, &height) != 2 || fgetc(file) != '\n')
    return 2;
  const long radius = strtol(argv[1], NULL, 10), length = width * channels, margin = radius * channels;
  unsigned char* pixels = malloc(length * height);
  unsigned char* rows = malloc(length * height);
  if (fread(pixels, length, height, file) != (size_t)height)
    abort();
#pragma omp parallel for schedule(SCHEDULE)
  for (long y = 0; y < height; y++) {
    int* columns = calloc(length + 2 * margin, sizeof *columns);
    int* boxes = calloc(length, sizeof *boxes);
    int* sums = columns + margin;
    for (long dy = -radius; dy <= radius; dy++) {
      const unsigned char* from = pixels + nearest(y + dy, height) * length;
      for (long x = 0; x < length; x++)
        sums[x] += from[x];
    }
    for (long x = 0; x < margin; x++) {
      sums[-1 - x] = sums[channels - 1 - x];
      sums[length + x] = sums[length - channels + x];
    }
    for (long dx = -margin; dx <= margin; dx += channels)
      for (long x = 0; x < length; x++)
        boxes[x] += sums[x + dx];
    const double area = (double)((2 * radius + 1) * (2 * radius + 1));
    unsigned char* row = rows + y * length;
    for (long x = 0; x < length; x++)
      row[x] = (unsigned char)((boxes[x] + area / 2) / area);
    free(columns);
    free(boxes);
  }
  printf("P6\n%ld %ld\n255\n", width, height);
  fwrite(rows, length, height, stdout);
  free(pixels);
  free(rows);
  return fclose(file);
}
