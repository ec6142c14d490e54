#define SAME uniform
#define expf exp
#define powf pow
#define sinf sin
#define cosf cos
#define sqrtf sqrt
#define floorf floor
#define fabsf abs

extern uniform int shuffled[513];
extern uniform float* uniform density;
extern uniform float splits[8192];
extern uniform int below[8192];

#include "kernels.inc"

#define EXPORT(kernel)                                                   \
  export uniform int64 sum_of_##kernel(uniform int first, uniform int end) { \
    int sum = 0;                                                         \
    foreach (n = first... end) sum += kernel(n);                         \
    return reduce_add(sum);                                              \
  }

EXPORT(mandelbrot)
EXPORT(binomial)
EXPORT(noise)
EXPORT(volume)
EXPORT(occlusion)
EXPORT(descent)
