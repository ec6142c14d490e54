// A FIR filter of 64 taps over a file of floats, as one would write it by hand.
#include <stdio.h>
#include <string.h>

enum { taps = 64, block = 1 << 14 };

static float weights[taps];
static float samples[taps - 1 + block];
static float filtered[block];

int main(int argc, char** argv) {
  FILE* file = argc == 2 ? fopen(argv[1], "rb") : NULL;
  if (!file)
    return 1;
  for (int k = 0; k < taps; k++)
    weights[k] = (float)((k + 1) * (taps - k)) / 45760;
  size_t held = 0;
  while ((held += fread(samples + held, sizeof(float), taps - 1 + block - held, file)) >= taps) {
    const size_t count = held - (taps - 1);
    for (size_t i = 0; i < count; i++) {
      float sum = 0;
      for (int k = 0; k < taps; k++)
        sum += weights[k] * samples[i + k];
      filtered[i] = sum;
    }
    fwrite(filtered, sizeof(float), count, stdout);
    held = taps - 1;
    memmove(samples, samples + count, held * sizeof(float));
  }
  return fclose(file) != 0;
}
