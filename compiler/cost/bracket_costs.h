// Brackets in the cost model: from the costs of elements and rounds to those of the items around them.
#pragma once

#include "cost/workload.h"
#include "plan/plan.h"

#include <map>

namespace skc {

/// Finds the written brackets by their depth and their stages.
class BracketIndex {
public:
  explicit BracketIndex(const Workload& workload) {
    for (std::size_t index = 0; index < workload.brackets.size(); ++index)
      starts_[{workload.brackets[index].depth, workload.brackets[index].stages.first}] = index;
  }

  /// There must be one.
  std::size_t around(std::size_t stage, std::size_t depth) const {
    return std::prev(starts_.upper_bound({depth, stage}))->second;
  }
  std::optional<std::size_t> starting_at(std::size_t stage, std::size_t depth) const {
    const auto found = starts_.find({depth, stage});
    return found == starts_.end() ? std::nullopt : std::optional(found->second);
  }

private:
  std::map<std::pair<std::size_t, std::size_t>, std::size_t> starts_;
};

/// How a plan runs a stage that is inside a bracket.
struct ElementRun {
  bool in_lanes = false;
  /// Workers may share its elements; and ranks too.
  bool is_shared = false;
  bool travels = false;
  /// How many workers can share its time for one outer item, and in how many turns.
  double width = 1;
  double turns = 1;
  /// It takes its items from an array, and puts its results in one.
  bool loads = false;
  bool stores = false;
};

/// One for each stage.
std::vector<ElementRun> element_runs(const Workload& workload, const Plan& plan);

/// The workload that the stream sees under `plan`: each stage of a bracket is stateless, takes each outer
/// item once, and costs what all its elements and rounds do.
Workload seen_from_outside(const Workload& workload, const Plan& plan);

/// For each stage, whether its elements take longer to run than to send to another rank.
std::vector<bool> elements_worth_sending(const Workload& workload, const Cluster& cluster);

/// How many items a stage took and sent in a profile's run.
struct ItemCounts {
  double taken = 0;
  double sent = 0;
};

/// Sets the elements and rounds of each bracket whose stages all have counts, given the stream's `items`.
void count_runs(std::span<const std::optional<ItemCounts>> counts, std::optional<double> items,
                Workload& workload);

} // namespace skc
