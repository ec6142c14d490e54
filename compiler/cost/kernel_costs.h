#pragma once

#include "cost/constants.h"
#include "cost/model.h"
#include "cost/range_sums.h"
#include "cost/search.h"
#include "cost/sharing_cost.h"
#include "scheduler/batch_size.h"

namespace skc {

/// Storing and loading a stage's items between kernels on one machine.
Communication kernel_communication(const StageCost& stage);

/// The slowest of several things.
struct Pace {
  double time = 0;
  Bottleneck bottleneck;

  void consider(double candidate, Bottleneck::Kind kind, StageRange stages = {}) {
    if (!meets(candidate, time)) {
      time = candidate;
      bottleneck = {kind, stages};
    }
  }
  void consider(const Pace& other) { consider(other.time, other.bottleneck.kind, other.bottleneck.stages); }
};

/// Things that happen one after another. The bottleneck is that of the longest.
class PaceSum {
public:
  void add(const Pace& part) {
    time_ += part.time;
    if (part.time > longest_.time || time_ == 0)
      longest_ = part;
  }
  Pace pace() const { return {time_, longest_.bottleneck}; }

private:
  double time_ = 0;
  Pace longest_;
};

/// What sharing a stage's state costs its kernel.
struct KernelSharing : SharingCost {
  StageRange stage;

  /// What no number of replicas shortens while the stream runs, and after it.
  Pace in_stream() const;
  Pace after_stream() const;
};

/// What a kernel of any run of stages costs, in seconds for each item of the stream.
class KernelCosts {
public:
  KernelCosts(const Workload& workload, const std::vector<bool>& in_lanes, rt::BatchSize batch);

  double computing(StageRange stages) const { return cpu_.over(stages); }
  double waiting(StageRange stages) const { return wait_.over(stages); }
  /// Getting batches into the run and out of it.
  double communication(StageRange stages) const {
    return loading_[stages.first] + storing_[stages.last] + per_batch(constants::batch_dispatch);
  }
  double work(StageRange stages) const { return computing(stages) + communication(stages); }
  double time(StageRange stages) const { return work(stages) + waiting(stages); }
  double time(std::span<const Kernel> kernels) const;
  /// What idle workers take off that time for one item, by sharing its elements.
  double shared_out(StageRange stages, double cores, double workers) const;
  /// How many items the stage takes for one of the stream. The stage after the last is the output.
  double frequency(std::size_t stage) const { return frequency_[stage]; }
  /// The part of `communication` that a `cost` clause gives.
  double declared_communication(StageRange stages) const;
  /// What a cut after `stage` adds.
  double hand_off(std::size_t stage) const {
    return storing_[stage] + loading_[stage + 1] + per_batch(constants::batch_dispatch);
  }

  /// The part of `computing` that follows the last item.
  double ending(StageRange stages) const { return ending_.over(stages); }
  /// All zero unless its replicas share state.
  KernelSharing sharing(const Kernel& kernel, double replicas, rt::BatchSize size,
                        bool is_remote = false) const;
  KernelSharing sharing(std::size_t stage, double replicas, rt::BatchSize size, bool is_remote = false) const;

  /// How many an item of the stream fills: at most one.
  double batches(rt::BatchSize size) const { return batches(size, item_bytes_); }
  double batches(rt::BatchSize size, double stored_bytes) const;
  /// Each item's share of something that is paid once for a batch.
  double per_batch(double seconds) const { return seconds * batches_; }
  /// `merging_tasks` are those of a batch that hand copies on.
  double locked(const Plan& plan, rt::BatchSize size, double merging_tasks) const;
  const StreamEnd& input() const { return workload_.input; }
  const StreamEnd& output() const { return output_; }
  double reading_and_writing() const {
    return input().serial + input().parallel + output_.serial + output_.parallel;
  }

private:
  const Workload& workload_;
  std::vector<double> frequency_;
  RangeSums cpu_;
  RangeSums wait_;
  RangeSums ending_;
  std::vector<double> loading_;
  std::vector<double> storing_;
  StreamEnd output_;
  /// An item's time through all stages, and its size where that is largest.
  double item_seconds_ = 0;
  double item_bytes_ = 0;
  double batches_ = 1;
};

} // namespace skc
