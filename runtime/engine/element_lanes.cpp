// Elements in vector lanes: they are laid out as a batch of items, which then runs as a kernel's would.

#include "engine/bracket_frame.h"
#include "engine/kernel_brackets.h"
#include "engine/stage_arrays.h"

#include <algorithm>
#include <span>

namespace skc::rt {
namespace {

constexpr std::size_t bytes_of_laid_out_items = 64 << 10;

/// Stands between the tiles and the body's code, which needs the real run.
struct ElementBatch : skc_run {
  static void run_scalar(skc_run* run, std::size_t from, std::size_t to) {
    auto& batch = *static_cast<ElementBatch*>(run);
    batch.taken_by_scalar += to - from;
    for (std::size_t next = batch.first + from; next < batch.first + to;)
      next = batch.scalar(batch.real, next, batch.first + to);
  }
  static void take_results(skc_run* run, const void* items, const void* origins, std::size_t count) {
    auto& batch = *static_cast<ElementBatch*>(run);
    batch.lanes->take_results(batch.real, items, origins, count);
  }

  skc_run* real;
  const skc_lane_kernel* lanes;
  std::size_t (*scalar)(skc_run*, std::size_t, std::size_t);
  std::size_t first;
  std::size_t taken_by_scalar;
};

template <std::size_t KnownSize>
void spread(char* to, std::size_t stride, const char* from, std::size_t size, std::size_t count) {
  for (std::size_t index = 0; index < count; ++index)
    std::memcpy(to + index * stride, from + index * size, KnownSize != 0 ? KnownSize : size);
}

void lay_out_elements(char* items, const skc_type& type, const Frame& frame, std::size_t first,
                      std::size_t count) {
  for (std::size_t port = 0; port < type.count; ++port) {
    const std::size_t size = type.fields[port].type->size;
    const auto& array = *reinterpret_cast<const skc_array*>(static_cast<const char*>(frame.item) +
                                                            frame.bracket.item->fields[port].offset);
    const auto copy = size == 4 ? spread<4> : size == 8 ? spread<8> : spread<0>;
    copy(items + type.fields[port].offset, type.size, static_cast<const char*>(array.data) + first * size,
         size, count);
  }
}

void lay_out_indices(char* items, const skc_type& type, std::size_t first, std::size_t count) {
  for (std::size_t index = first; index < first + count; ++index, items += type.size)
    std::memcpy(items + type.fields[0].offset, &index, sizeof index);
}

/// Lanes read them from the first item of a group, but a postponed item may become one.
void lay_out_shared_ports(char* items, const skc_type& type, const Frame& frame, std::size_t count) {
  for (std::size_t port = 1; port < type.count; ++port)
    std::memcpy(items + type.fields[port].offset,
                static_cast<const char*>(frame.item) + frame.bracket.item->fields[port - 1].offset,
                type.fields[port].type->size);
  for (std::size_t done = 1; done < count; done *= 2)
    std::memcpy(items + done * type.size, items, std::min(done, count - done) * type.size);
}

} // namespace
} // namespace skc::rt

void skc_take_elements_in_lanes(skc_run* run, skc_frame* entry, const skc_lane_kernel* lanes,
                                size_t (*scalar)(skc_run*, size_t, size_t), size_t first, size_t end) {
  using namespace skc::rt;
  Frame& frame = frame_of(entry);
  const skc_kernel& kernel = frame.brackets.kernel;
  ElementBatch batch{{}, run, lanes, scalar, first, 0};
  if (skc_lane_trials& trials = frame.lane_trials; trials.prefers_scalar() && !trials.is_due()) {
    const double start = wall_seconds();
    ElementBatch::run_scalar(&batch, 0, end - first);
    trials.seconds_since_trial += wall_seconds() - start;
    return;
  }

  const skc_stage& stage = frame.brackets.program.stages[frame.bracket.first_stage];
  const skc_type& type = *skc_own_input(&stage);
  const std::size_t grain = frame.bracket.grain;
  const std::size_t most =
      std::min(std::max(bytes_of_laid_out_items / type.size / grain, size_t{1}) * grain, end - first);
  char* const mark = run->scratch->top;
  char* const items =
      take_unguarded(run->scratch, most * type.size, std::max(type.alignment, Bytes::alignment));
  // No stage of the body asks for them.
  batch.in_origins =
      reinterpret_cast<Origin*>(take_unguarded(run->scratch, most * sizeof(Origin), alignof(Origin)));
  batch.in = items;
  batch.limit = SIZE_MAX;
  batch.scratch = run->scratch;
  batch.sent = run->sent + (frame.bracket.first_stage - kernel.first_stage);
  batch.lane_trials = &frame.lane_trials;
  skc_lane_kernel tiles = *lanes;
  tiles.run_scalar = ElementBatch::run_scalar;
  tiles.take_results = ElementBatch::take_results;
  if (frame.bracket.has_index)
    lay_out_shared_ports(items, type, frame, most);
  for (; batch.first < end; batch.first += batch.in_count) {
    batch.in_count = std::min(most, end - batch.first);
    if (frame.bracket.has_index)
      lay_out_indices(items, type, batch.first, batch.in_count);
    else
      lay_out_elements(items, type, frame, batch.first, batch.in_count);
    skc_run_in_lanes(&batch, &tiles);
  }
  run->sent[kernel.stage_count + 2 * frame.number] += end - first - batch.taken_by_scalar;
  skc_give_back(run->scratch, mark);
}
