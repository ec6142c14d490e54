// Elements in vector lanes: they are laid out as a batch of items, which then runs as a kernel's would.

#include "engine/bracket_frame.h"
#include "engine/kernel_brackets.h"
#include "engine/lane_tiles.h"
#include "engine/stage_arrays.h"
#include "memory/unaligned.h"
#include "scheduler/watchdog.h"

#include <algorithm>
#include <array>
#include <numeric>

namespace skc::rt {
namespace {

constexpr std::size_t bytes_of_laid_out_items = 16 << 10;

/// The items of a stage that takes indices, which adds the first index to them.
alignas(64) constexpr auto offsets = [] {
  std::array<std::uint64_t, bytes_of_laid_out_items / sizeof(std::uint64_t)> all{};
  std::iota(all.begin(), all.end(), 0);
  return all;
}();

constexpr std::size_t trials_before_ticks_serve = 8;

/// A short row takes little longer than reading the real clock twice. This one is free, and right on average.
double seconds_by_ticks() {
  return skc_ticks_now() * Watchdog::tick_seconds;
}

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

const char* port_of(const Frame& frame, std::size_t port) {
  return static_cast<const char*>(frame.item) + frame.bracket.item->fields[port].offset;
}

/// Gives the items. They are put in `room`, unless the one array is such a row of items already.
const void* lay_out_elements(char* room, const skc_type& type, const Frame& frame, std::size_t first,
                             std::size_t count) {
  for (std::size_t port = 0; port < type.count; ++port) {
    const std::size_t size = type.fields[port].type->size;
    const char* const elements =
        static_cast<const char*>(reinterpret_cast<const skc_array*>(port_of(frame, port))->data) +
        first * size;
    if (type.count == 1 && size == type.size)
      return elements;
    const auto copy = size == 4 ? spread<4> : size == 8 ? spread<8> : spread<0>;
    copy(room + type.fields[port].offset, type.size, elements, size, count);
  }
  return room;
}

char* item_with_shared_ports(skc_region* scratch, const skc_type& type, const Frame& frame) {
  char* const item = take_unguarded(scratch, type.size, type.alignment);
  for (std::size_t port = 1; port < type.count; ++port)
    std::memcpy(item + type.fields[port].offset, port_of(frame, port - 1), type.fields[port].type->size);
  return item;
}

} // namespace
} // namespace skc::rt

void skc_take_elements_in_lanes(skc_run* run, skc_frame* entry, const skc_lane_kernel* lanes,
                                size_t (*scalar)(skc_run*, size_t, size_t), size_t first, size_t end) {
  using namespace skc::rt;
  Frame& frame = frame_of(entry);
  const skc_kernel& kernel = frame.brackets.kernel;
  ElementBatch batch{{}, run, lanes, scalar, first, 0};
  skc_lane_trials& trials = frame.lane_trials;
  const auto clock = trials.count < trials_before_ticks_serve ? wall_seconds : seconds_by_ticks;
  if (trials.prefers_scalar() && !trials.is_due()) {
    const double start = clock();
    ElementBatch::run_scalar(&batch, 0, end - first);
    trials.seconds_since_trial += clock() - start;
    return;
  }

  const skc_stage& stage = frame.brackets.program.stages[frame.bracket.first_stage];
  const skc_type& type = *skc_own_input(&stage);
  const std::size_t size = lanes->stages[0].in_size;
  const std::size_t grain = frame.bracket.grain;
  const std::size_t most =
      std::min(std::max(bytes_of_laid_out_items / size / grain, size_t{1}) * grain, end - first);
  char* const mark = run->scratch->top;
  const bool has_index = frame.bracket.has_index;
  char* const room =
      has_index ? item_with_shared_ports(run->scratch, type, frame)
                : take_unguarded(run->scratch, most * size, std::max(type.alignment, Bytes::alignment));
  // No stage of the body asks for them.
  batch.in_origins =
      reinterpret_cast<Origin*>(take_unguarded(run->scratch, most * sizeof(Origin), alignof(Origin)));
  batch.limit = SIZE_MAX;
  batch.scratch = run->scratch;
  batch.sent = run->sent + (frame.bracket.first_stage - kernel.first_stage);
  batch.lane_trials = &trials;
  skc_lane_kernel tiles = *lanes;
  tiles.run_scalar = ElementBatch::run_scalar;
  tiles.take_results = ElementBatch::take_results;
  for (; batch.first < end; batch.first += batch.in_count) {
    batch.in_count = std::min(most, end - batch.first);
    if (has_index)
      store(room + type.fields[0].offset, batch.first);
    batch.in = has_index ? offsets.data() : lay_out_elements(room, type, frame, batch.first, batch.in_count);
    run_in_tiles(batch, tiles, {.watched = *run, .clock = clock, .shared = has_index ? room : nullptr});
  }
  run->sent[kernel.stage_count + 2 * frame.number] += end - first - batch.taken_by_scalar;
  skc_give_back(run->scratch, mark);
}
