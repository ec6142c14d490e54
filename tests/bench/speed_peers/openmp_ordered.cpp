#include "peer.h"

uint64_t hash_of_stream(const Settings& settings) {
  uint64_t hash = 0;
#pragma omp parallel for ordered schedule(static, 1) num_threads(settings.threads)
  for (uint64_t i = 0; i < settings.count; ++i) {
    const uint64_t x = stateless(i);
#pragma omp ordered
    hash = fold(hash, x);
  }
  return hash;
}
