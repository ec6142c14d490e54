#include "engine/replica.h"

#include <algorithm>
#include <span>

namespace skc::rt {
namespace {

constexpr std::size_t cache_line = 64;

} // namespace

Replica::Replica(const skc_program& program, const skc_kernel& kernel) {
  sent = static_cast<std::uint64_t*>(allocate_zeroed(kernel.stage_count * sizeof(std::uint64_t), 1));
  for (const skc_stage& stage : std::span(program.stages + kernel.first_stage, kernel.stage_count))
    if (stage.is_item_window)
      selves_.push_back(
          static_cast<skc_groups*>(windows_.emplace_back(std::make_unique<Groups>(*stage.input)).get()));
    else
      selves_.push_back(stage.self_size == 0 || stage.state != nullptr
                            ? nullptr
                            : allocate_zeroed(stage.self_size, stage.self_alignment));
}

void Replica::lend_to(skc_run& run, const skc_kernel& kernel) {
  run.selves = selves_.data();
  run.sent = sent;
  run.lane_trials = &lane_trials_;
  __atomic_store_n(&run.stage, kernel.first_stage, __ATOMIC_RELAXED);
}

void* Replica::allocate_zeroed(std::size_t size, std::size_t alignment) {
  // Whole cache lines, so that replicas share none; calloc, so that a large table costs only what is used of
  // it.
  alignment = std::max(alignment, cache_line);
  std::size_t space = size + 2 * alignment;
  void* place = memory_.emplace_back(std::calloc(1, space)).get();
  if (place == nullptr)
    throw std::bad_alloc();
  return std::align(alignment, size, place, space);
}

} // namespace skc::rt
