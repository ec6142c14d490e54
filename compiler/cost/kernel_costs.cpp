#include "cost/kernel_costs.h"

#include "cost/search.h"
#include "cost/two_way_path.h"
#include "skeleton/forms.h"

#include <algorithm>

namespace skc {
namespace {

double cpu_time(const StageCost& stage, bool in_lanes) {
  return (stage.t_seq - stage.t_wait) / (in_lanes ? stage.lane_speedup : 1);
}

/// A shortest path through the stages of one composition, each of which is scalar (0) or in lanes (1).
void choose_lanes_in(StageRange range, const Workload& workload, const KernelCosts& scalar,
                     std::vector<bool>& in_lanes) {
  TwoWayPath path({0, 0});
  for (std::size_t stage = range.first; stage <= range.last; ++stage) {
    const double hand_off = stage == range.first ? 0 : scalar.hand_off(stage - 1);
    const double speedup = workload.stages[stage].lane_speedup;
    const double cpu = scalar.computing({stage, stage});
    path.add_stage({hand_off, hand_off}, {cpu, speedup > 1 ? cpu / speedup : unreachable});
  }
  const TwoWayPath::Prices cost = path.cost();
  // A gain below the cost of moving the items is not worth the longer build.
  if (scalar.computing(range) - std::min(cost[0], cost[1]) <= scalar.communication(range))
    return;
  path.trace(cost[1] < cost[0], range, in_lanes);
}

/// Under a written width a composition is one kernel, so all of it runs in lanes or none.
void keep_whole(StageRange range, std::vector<bool>& in_lanes) {
  const auto begin = in_lanes.begin() + static_cast<std::ptrdiff_t>(range.first);
  const auto end = in_lanes.begin() + static_cast<std::ptrdiff_t>(range.last + 1);
  if (std::find(begin, end, false) != end)
    std::fill(begin, end, false);
}

enum class Inside { no_farm, farm, written_width };

void choose_lanes_under(const Term& term, Inside inside, const Workload& workload, const KernelCosts& scalar,
                        std::vector<bool>& in_lanes) {
  if (!is_sequential(term)) {
    if (term.kind == Term::Kind::farm)
      inside = std::max(inside, term.width ? Inside::written_width : Inside::farm);
    for (const Term& part : term.parts)
      choose_lanes_under(part, inside, workload, scalar, in_lanes);
    return;
  }
  if (inside != Inside::no_farm)
    choose_lanes_in(range_of(term), workload, scalar, in_lanes);
  if (inside == Inside::written_width)
    keep_whole(range_of(term), in_lanes);
}

} // namespace

Communication kernel_communication(const StageCost& stage) {
  return {stage.t_in.value_or(constants::transfer_of(stage.bytes_in)),
          stage.t_out.value_or(constants::transfer_of(stage.bytes_out))};
}

KernelCosts::KernelCosts(const Workload& workload, const std::vector<bool>& in_lanes)
    : input_(workload.input) {
  const std::vector<double> frequency = workload.frequencies();
  const std::size_t count = workload.stages.size();
  output_ = {workload.output.serial * frequency.back(), workload.output.parallel * frequency.back()};
  double moving = 0;
  for (std::size_t index = 0; index < count; ++index) {
    const StageCost& stage = workload.stages[index];
    const Communication transfer = kernel_communication(stage);
    cpu_.push_back(frequency[index] * cpu_time(stage, in_lanes[index]));
    wait_.push_back(frequency[index] * stage.t_wait);
    loading_.push_back(index == 0 && workload.has_source ? 0 : frequency[index] * transfer.in);
    storing_.push_back(index + 1 == count && workload.has_sink ? 0 : frequency[index + 1] * transfer.out);
    moving = std::max(moving, loading_.back() + storing_.back());
  }
  const StageRange all{0, count - 1};
  const double item_time = cpu_.over(all) + wait_.over(all) + reading_and_writing() + moving;
  if (item_time > 0)
    batch_items_ = std::max(1.0, constants::batch_work / item_time);
  for (std::size_t index = 0; index < count; ++index)
    splits_.push_back(index + 1 < count && in_lanes[index] != in_lanes[index + 1] ? hand_off(index) : 0);
}

std::vector<bool> choose_lanes(const Workload& workload, const Term& term) {
  std::vector<bool> in_lanes(workload.stages.size());
  const KernelCosts scalar(workload, in_lanes);
  choose_lanes_under(term, Inside::no_farm, workload, scalar, in_lanes);
  return in_lanes;
}

} // namespace skc
