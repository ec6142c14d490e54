#include "process/next_step.h"

#include "process/cpus.h"

#include <span>

namespace skc::rt {
namespace {

/// The time of a run: work that the cores share, beside parts that take one thread each.
class RunEstimate {
public:
  RunEstimate(std::span<const skc_remedy> remedies, const Measurements& measured)
      : remedies_(remedies), measured_(measured), cores_(std::max(measured.workers, available_cpus())) {
    for (const EndMeasurement* end : {&measured.input, &measured.output})
      work_ += end->serial_seconds + end->parallel_seconds;
    for (const StageMeasurement& stage : measured.stages) {
      const bool has_key = stage.state && stage.state->keys;
      work_ += stage.cpu_seconds + (stage.state ? stage.state->seconds() : 0);
      (has_key ? work_ : alone_) += stage.end_seconds;
      alone_ += stage.start_seconds;
    }
  }

  double seconds() const { return std::max(work_ / cores_, longest_part(nullptr)) + alone_; }

  double seconds_after(const skc_remedy& remedy) const {
    const StageMeasurement& stage = measured_.stages[remedy.first_stage];
    if (remedy.limit == SKC_LIMIT_ENDING)
      return seconds() - stage.end_seconds * (1 - 1 / cores_);
    const double saved = remedy.limit == SKC_LIMIT_SCALAR_CALLS
                             ? stage.cpu_seconds * (1 - 1.0 / SKC_USUAL_VECMATH_SPEEDUP)
                             : 0;
    return std::max((work_ - saved) / cores_, longest_part(&remedy)) + alone_;
  }

  /// If no other part took as long.
  double seconds_after_all() const { return work_ / cores_ + alone_; }

  /// What no number of cores shortens.
  double part(const skc_remedy& remedy) const {
    const StageMeasurement& stage = measured_.stages[remedy.first_stage];
    const auto items = static_cast<double>(stage.items_in);
    switch (remedy.limit) {
    case SKC_LIMIT_SERIAL:
      return items == 1 && remedy.first_stage == remedy.last_stage ? 0 : seconds_in(remedy);
    case SKC_LIMIT_BUSY_KEY:
      return stage.state
                 ? stage.seconds *
                       std::max(stage.state->busiest_share.value_or(0),
                                1 / std::max<double>(static_cast<double>(stage.state->keys.value_or(1)), 1))
                 : 0;
    case SKC_LIMIT_FEW_ITEMS: {
      const auto outer = static_cast<double>(stage.outer_items.value_or(stage.items_in));
      return outer > 0 && outer < cores_ ? stage.cpu_seconds / outer : 0;
    }
    case SKC_LIMIT_ELEMENTS_IN_ORDER: {
      const auto outer = static_cast<double>(stage.outer_items.value_or(0));
      return outer > 0 && outer < cores_ ? seconds_in(remedy) / outer : 0;
    }
    case SKC_LIMIT_WAITING:
      // A busy machine causes some time off the CPU.
      return stage.seconds > stage.cpu_seconds * (measured_.threads + 5) ? stage.seconds / measured_.threads
                                                                         : 0;
    case SKC_LIMIT_READING:
      return measured_.input.serial_seconds;
    case SKC_LIMIT_WRITING:
      return measured_.output.serial_seconds;
    case SKC_LIMIT_ENDING:
    case SKC_LIMIT_SCALAR_CALLS:
      break;
    }
    return 0;
  }

private:
  double seconds_in(const skc_remedy& remedy) const {
    double seconds = 0;
    for (std::size_t index = remedy.first_stage; index <= remedy.last_stage; ++index) {
      const StageMeasurement& stage = measured_.stages[index];
      seconds +=
          stage.seconds > stage.cpu_seconds * (measured_.threads + 5) ? stage.seconds : stage.cpu_seconds;
    }
    return seconds;
  }

  double longest_part(const skc_remedy* left_out) const {
    double longest = 0;
    for (const skc_remedy& remedy : remedies_)
      if (&remedy != left_out)
        longest = std::max(longest, part(remedy));
    return longest;
  }

  std::span<const skc_remedy> remedies_;
  const Measurements& measured_;
  double cores_;
  double work_ = 0;
  /// Before and after the stream, on one thread.
  double alone_ = 0;
};

} // namespace

std::string next_step_text(const skc_program& program, const Measurements& measurements) {
  constexpr double shortest_telling_run = 0.5e-3;
  // A program that skc did not generate has none.
  if (program.remedy_count == 0 || measurements.stages.size() != program.stage_count)
    return "";
  const std::span remedies(program.remedies, program.remedy_count);
  const RunEstimate run(remedies, measurements);
  const double now = run.seconds();
  if (now < shortest_telling_run)
    return "Next step: none; the run is too short to tell.\n";
  const skc_remedy* best = nullptr;
  double best_seconds = now / SKC_LEAST_ADVISED_GAIN;
  for (const skc_remedy& remedy : remedies)
    if (const double after = run.seconds_after(remedy); after < best_seconds) {
      best = &remedy;
      best_seconds = after;
    }
  // Several parts may take equally long, so that no one edit gains.
  if (best == nullptr && run.seconds_after_all() < best_seconds)
    best =
        &*std::ranges::max_element(remedies, {}, [&](const skc_remedy& remedy) { return run.part(remedy); });
  return std::string("Next step: ") + (best != nullptr ? best->text : SKC_NO_NEXT_STEP) + "\n";
}

} // namespace skc::rt
