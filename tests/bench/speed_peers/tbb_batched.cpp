#include "peer.h"

#include <oneapi/tbb/parallel_pipeline.h>

#include <algorithm>
#include <vector>

uint64_t hash_of_stream(const Settings& settings) {
  using Batch = std::vector<uint64_t>;
  constexpr auto in_order = tbb::filter_mode::serial_in_order;
  // Batches leave in order, so a ring as long as the pipeline needs no allocation.
  std::vector<Batch> ring(4 * static_cast<size_t>(settings.threads));
  uint64_t next = 0;
  uint64_t hash = 0;
  const auto source = tbb::make_filter<void, Batch*>(in_order, [&](tbb::flow_control& flow) -> Batch* {
    if (next == settings.count) {
      flow.stop();
      return nullptr;
    }
    Batch& batch = ring[next / settings.batch % ring.size()];
    batch.resize(std::min(settings.batch, settings.count - next));
    uint64_t item = next;
    for (uint64_t& x : batch)
      x = item++;
    next = item;
    return &batch;
  });
  const auto work = tbb::make_filter<Batch*, Batch*>(tbb::filter_mode::parallel, [](Batch* batch) {
    for (uint64_t& x : *batch)
      x = stateless(x);
    return batch;
  });
  const auto sink = tbb::make_filter<Batch*, void>(in_order, [&](const Batch* batch) {
    uint64_t folded = hash;
    for (const uint64_t x : *batch)
      folded = fold(folded, x);
    hash = folded;
  });
  tbb::parallel_pipeline(ring.size(), source & work & sink);
  return hash;
}
