#include "engine/replica.h"

#include "engine/bracket_frame.h"
#include "engine/inner_copies.h"
#include "engine/kernel_brackets.h"

#include <algorithm>
#include <span>

namespace skc::rt {
namespace {

constexpr std::size_t cache_line = 64;

} // namespace

bool is_in_bracket(const skc_kernel& kernel, std::size_t stage) {
  return std::ranges::any_of(
      std::span(kernel.brackets, kernel.bracket_count),
      [&](const skc_bracket& bracket) { return stage - bracket.first_stage < bracket.stage_count; });
}

Replica::Replica(KernelBrackets& brackets) {
  const skc_kernel& kernel = brackets.kernel;
  inner_copies_.resize(kernel.bracket_count != 0 ? kernel.stage_count : 0);
  sent = static_cast<std::uint64_t*>(allocate_zeroed(counters_of(kernel) * sizeof(std::uint64_t), 1));
  for (std::size_t index = kernel.first_stage; index < kernel.first_stage + kernel.stage_count; ++index) {
    const skc_stage& stage = brackets.program.stages[index];
    if (stage.is_item_window)
      selves_.push_back(static_cast<skc_groups*>(
          windows_.emplace_back(std::make_unique<Groups>(*skc_own_input(&stage))).get()));
    else if (stage.state != nullptr && is_in_bracket(kernel, index))
      selves_.push_back(static_cast<skc_copies*>(
          (inner_copies_[selves_.size()] = std::make_unique<InnerCopies>(brackets.program, index)).get()));
    else
      selves_.push_back(stage.self_size == 0 || stage.state != nullptr
                            ? nullptr
                            : allocate_zeroed(stage.self_size, stage.self_alignment));
  }
  for (std::size_t number = 0; number < kernel.bracket_count; ++number)
    selves_.push_back(static_cast<skc_frame*>(
        frames_.emplace_back(std::make_unique<Frame>(brackets, *this, number)).get()));
}

Replica::~Replica() = default;

void Replica::lend_to(skc_run& run, const skc_kernel& kernel) {
  run.selves = selves_.data();
  run.sent = sent;
  run.lane_trials = &lane_trials_;
  __atomic_store_n(&run.stage, kernel.first_stage, __ATOMIC_RELAXED);
}

void Replica::add_lane_use(std::size_t stage, LaneUse& use) const {
  const auto add = [&](const skc_lane_trials& trials) {
    if (trials.first_stage <= stage && stage < trials.end_of_stages)
      use = {true, use.lane_seconds + trials.all_lane_seconds,
             use.scalar_seconds + trials.all_scalar_seconds};
  };
  add(lane_trials_);
  for (const std::unique_ptr<Frame>& frame : frames_)
    add(frame->lane_trials);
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
