#include "peer.h"

#include <oneapi/tbb/parallel_pipeline.h>

uint64_t hash_of_stream(const Settings& settings) {
  constexpr auto in_order = tbb::filter_mode::serial_in_order;
  uint64_t next = 0;
  uint64_t hash = 0;
  const auto source = tbb::make_filter<void, uint64_t>(in_order, [&](tbb::flow_control& flow) {
    if (next == settings.count)
      flow.stop();
    return next++;
  });
  auto work = tbb::make_filter<uint64_t, uint64_t>(tbb::filter_mode::parallel,
                                                   [](uint64_t x) { return stateless(x); });
#ifdef WORK_sandwich
  work = work & tbb::make_filter<uint64_t, uint64_t>(in_order, [](uint64_t x) { return carry(x); }) & work;
#endif
  const auto sink = tbb::make_filter<uint64_t, void>(in_order, [&](uint64_t x) { hash = fold(hash, x); });
  tbb::parallel_pipeline(settings.batch * settings.threads, source & work & sink);
  return hash;
}
