/* Follows a program's prelude in a C file that runs each stage both in lanes and as it was written. */
#include <setjmp.h>

/* So that short loops postpone items too. */
#undef SKC_FIRST_REVIEW
#define SKC_FIRST_REVIEW 2

static jmp_buf failed;
void skc_fail(const char* format, ...) {
  (void)format;
  longjmp(failed, 1);
}

static uint64_t random_bits(void) {
  static uint64_t state;
  uint64_t bits = state += 0x9e3779b97f4a7c15;
  bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
  return bits ^ bits >> 31;
}

/* Numbers of every magnitude and, in the last rounds, the values at which arithmetic has its corners. */
static int64_t random_integer(int with_corners) {
  static const int64_t corners[] = {0,         -1,        1,        INT64_MIN,     INT64_MAX,
                                    INT32_MIN, INT32_MAX, 1L << 52, (1L << 52) - 1};
  if (with_corners && random_bits() % 32 == 0)
    return corners[random_bits() % (sizeof corners / sizeof *corners)];
  const int64_t bits = (int64_t)random_bits();
  return bits >> random_bits() % 62;
}

static double random_real(int with_corners) {
  static const double corners[] = {0.0,        -0.0,   0.5,    -2.5,     0.49999999999999994,
                                   0x1p52 + 1, 0x1p31, 1e-310, INFINITY, NAN};
  if (with_corners && random_bits() % 64 == 0)
    return corners[random_bits() % (sizeof corners / sizeof *corners)];
  const double fraction = (double)(int64_t)random_bits() * 0x1p-63;
  return ldexp(fraction, (int)(random_bits() % 16) - 3);
}

enum { rounds = 60 };

#define FILL(port)                                                                                           \
  in[lane].port = _Generic(in[lane].port,                                                                    \
      float: random_real(round >= rounds / 2),                                                               \
      double: random_real(round >= rounds / 2),                                                              \
      bool: random_bits() & 1,                                                                               \
      default: random_integer(round >= rounds / 2));
#define DIFFERS(port) || memcmp(&out[lane].port, &expected.port, sizeof expected.port)

/* Prints how many groups the lanes completed, and how many of their items were wrong. */
#define COMPARE(definition, lanes, drops, scalar, fills, differences)                                        \
  {                                                                                                          \
    static int completed, wrong;                                                                             \
    for (int round = 0; round < rounds; round++) {                                                           \
      struct skc_in_##definition in[lanes##_group];                                                          \
      struct skc_out_##definition out[lanes##_group], expected;                                              \
      unsigned char sent[lanes##_group], unfinished[lanes##_group] = {0};                                    \
      for (int lane = 0; lane < lanes##_group; lane++) {                                                     \
        fills                                                                                                \
      }                                                                                                      \
      if (!lanes(in, out, sent, round % 2 ? unfinished : 0, 0))                                              \
        continue;                                                                                            \
      completed++;                                                                                           \
      if (setjmp(failed)) {                                                                                  \
        wrong++;                                                                                             \
        continue;                                                                                            \
      }                                                                                                      \
      for (int lane = 0; lane < lanes##_group; lane++) {                                                     \
        if (unfinished[lane])                                                                                \
          continue;                                                                                          \
        const bool is_sent = scalar(&in[lane], &expected);                                                   \
        wrong += is_sent != (!drops || sent[lane]) || (is_sent && (0 differences));                          \
      }                                                                                                      \
    }                                                                                                        \
    printf("%d %d\n", completed, wrong);                                                                     \
  }
