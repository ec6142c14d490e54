#include "cost/workload.h"

#include <algorithm>

namespace skc {

Constraints Workload::constraints() const {
  std::vector<bool> serial;
  std::vector<bool> unasked;
  for (const StageCost& stage : stages) {
    serial.push_back(!may_replicate(stage.facts.parallelism));
    unasked.push_back(stage.facts.is_parallel_unasked);
  }
  return Constraints(std::move(serial), serial_groups, unasked);
}

std::vector<std::string> Workload::names() const {
  std::vector<std::string> names;
  names.reserve(stages.size());
  for (const StageCost& stage : stages)
    names.push_back(stage.name);
  return names;
}

std::vector<double> Workload::frequencies() const {
  constexpr double most = 1e30; // keeps a long chain of multiplying stages finite
  std::vector<double> frequencies{1};
  for (const StageCost& stage : stages)
    frequencies.push_back(std::min(frequencies.back() * stage.selectivity, most));
  return frequencies;
}

} // namespace skc
