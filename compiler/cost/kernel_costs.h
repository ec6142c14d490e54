#pragma once

#include "cost/constants.h"
#include "cost/model.h"
#include "cost/range_sums.h"

namespace skc {

/// Storing and loading a stage's items between kernels on one machine.
Communication kernel_communication(const StageCost& stage);

/// What runs of stages cost the runtime, in seconds for each item of the stream.
class KernelCosts {
public:
  KernelCosts(const Workload& workload, const std::vector<bool>& in_lanes);

  /// CPU time inside the run, with the hand-offs around its stages in lanes.
  double computing(StageRange stages) const {
    return cpu_.over(stages) + splits_.over(stages) - splits_.over({stages.last, stages.last});
  }
  double waiting(StageRange stages) const { return wait_.over(stages); }
  /// Getting batches into the run and out of it.
  double communication(StageRange stages) const {
    return loading_[stages.first] + storing_[stages.last] + per_batch(constants::batch_dispatch);
  }
  double work(StageRange stages) const { return computing(stages) + communication(stages); }
  double time(StageRange stages) const { return work(stages) + waiting(stages); }
  /// What a cut after `stage` adds.
  double hand_off(std::size_t stage) const {
    return storing_[stage] + loading_[stage + 1] + per_batch(constants::batch_dispatch);
  }

  /// Each item's share of something that is paid once for a batch.
  double per_batch(double seconds) const { return seconds / batch_items_; }
  const StreamEnd& input() const { return input_; }
  const StreamEnd& output() const { return output_; }
  double reading_and_writing() const {
    return input_.serial + input_.parallel + output_.serial + output_.parallel;
  }

private:
  RangeSums cpu_;
  RangeSums wait_;
  /// After each stage, the hand-off that the back end makes even inside a composition.
  RangeSums splits_;
  std::vector<double> loading_;
  std::vector<double> storing_;
  StreamEnd input_;
  StreamEnd output_;
  double batch_items_ = 1;
};

/// The stages of `term`'s farms whose gain in vector lanes pays for the hand-offs around them.
std::vector<bool> choose_lanes(const Workload& workload, const Term& term);

} // namespace skc
