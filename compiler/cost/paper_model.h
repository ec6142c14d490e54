#pragma once

#include "cost/model.h"
#include "cost/range_sums.h"

namespace skc {

/// The paper's formulas, with widths: a PE for each node, and an emitter and a collector for each farm.
class PaperModel final : public Model {
public:
  explicit PaperModel(Workload workload);

  Communication communication(std::size_t stage) const override { return communication_[stage]; }
  Prediction predict(const Plan& plan, const Resources& resources) const override;
  Plan search(const Term& written, const Resources& resources) const override;

  /// The service time of `stages` as one composition.
  double node_time(StageRange stages, bool is_farmed = false) const {
    return communication_[stages.first].in + communication_[stages.last].out + t_seq_.over(stages) +
           (is_farmed ? sharing_.over(stages) : 0);
  }
  /// The service time below which no farm of `stages` gets.
  double farm_floor(StageRange stages) const {
    return std::max({communication_[stages.first].in, communication_[stages.last].out, floors_.over(stages)});
  }
  /// What sets that floor.
  Bottleneck floor_of(StageRange stages) const;

private:
  std::vector<Communication> communication_;
  RangeSums t_seq_;
  /// What sharing state adds to a replica's time, and the floor that it puts under a farm.
  RangeSums sharing_;
  RangeMaxima floors_;
};

} // namespace skc
