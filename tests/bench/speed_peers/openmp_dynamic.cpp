#include "peer.h"

#include <memory>

/// No stream: it holds all the results, and folds them afterwards.
uint64_t hash_of_stream(const Settings& settings) {
  const auto results = std::make_unique_for_overwrite<uint64_t[]>(settings.count);
#pragma omp parallel for schedule(dynamic, settings.batch) num_threads(settings.threads)
  for (uint64_t i = 0; i < settings.count; ++i)
    results[i] = stateless(i);
  uint64_t hash = 0;
  for (uint64_t i = 0; i < settings.count; ++i)
    hash = fold(hash, results[i]);
  return hash;
}
