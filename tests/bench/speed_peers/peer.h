// What every peer shares. The work is chosen with -D, and its stateless stages are given to the peer already
// fused.
#pragma once

#include "../speed_programs/work.h"

#include <cstdio>
#include <cstdlib>

inline uint64_t stateless(uint64_t x) {
#if defined(WORK_chain) || defined(WORK_sandwich)
  return chain(x);
#elif defined(WORK_mandelbrot)
  return escape_steps(x);
#else
  return grain(grain(grain(x, 1), 2), 3);
#endif
}

#ifdef WORK_sandwich
/// The serial stage between two stateless ones.
inline uint64_t carry(uint64_t x) {
  static uint64_t carried = 0;
  return carried = chain(carried ^ x);
}
#endif

struct Settings {
  uint64_t count;
  int threads;
  /// Items in a batch or a chunk, for the peers that have them.
  uint64_t batch;
};

uint64_t hash_of_stream(const Settings& settings);

// NOLINTNEXTLINE(misc-definitions-in-headers): each peer is one file.
int main(int argc, char** argv) {
  if (argc != 4) {
    std::fprintf(stderr, "usage: %s COUNT THREADS BATCH\n", argv[0]);
    return 2;
  }
  const auto number = [&](int position) { return std::strtoul(argv[position], nullptr, 10); };
  std::printf("%lu\n", hash_of_stream({number(1), static_cast<int>(number(2)), number(3)}));
}
