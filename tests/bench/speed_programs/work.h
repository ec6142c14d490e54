/* The arithmetic of the workloads, for skc's programs and their peers alike. */
#ifndef WORK_H
#define WORK_H

#include <stdint.h>

#ifndef ROUNDS
#define ROUNDS 16
#endif

static inline uint64_t grain(uint64_t x, uint64_t k) {
  for (int round = 0; round < ROUNDS; round++) {
    x ^= x >> 29;
    x = x * 0xbf58476d1ce4e5b9 + k;
  }
  return x;
}

/* No vector unit has 128-bit products. A round takes about a nanosecond. */
static inline uint64_t chain(uint64_t x) {
  for (int round = 0; round < ROUNDS; round++) {
    __uint128_t product = (__uint128_t)(x + 1) * 0x9e3779b97f4a7c15;
    x = (uint64_t)product ^ (uint64_t)(product >> 64);
  }
  return x;
}

enum { image_side = 1024, most_steps = 1000 };

static inline uint64_t escape_steps(uint64_t pixel) {
  const double re = -2.2 + 3.0 / (int)image_side * (int)(pixel % image_side);
  const double im = -1.5 + 3.0 / (int)image_side * (int)(pixel / image_side);
  double a = 0;
  double b = 0;
  int steps = 0;
  while (steps < most_steps && a * a + b * b <= 4) {
    const double next = a * a - b * b + re;
    b = 2 * a * b + im;
    a = next;
    steps++;
  }
  return steps;
}

static inline uint64_t fold(uint64_t hash, uint64_t x) {
  return hash * 31 + x;
}

#endif
