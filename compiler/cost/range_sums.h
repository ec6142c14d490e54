#pragma once

#include "skeleton/term.h"

#include <algorithm>
#include <vector>

namespace skc {

/// A value for each stage, summed over any range in constant time.
class RangeSums {
public:
  void push_back(double value) { before_.push_back(before_.back() + value); }
  double over(StageRange range) const {
    return static_cast<double>(before_[range.last + 1] - before_[range.first]);
  }

private:
  /// Wide, so that nanoseconds survive beside seconds.
  std::vector<long double> before_{0};
};

/// A value for each stage, of which few are above zero, and the largest in any range.
class RangeMaxima {
public:
  void push_back(double value) {
    if (value > 0)
      values_.push_back(value);
    before_.push_back(values_.size());
  }
  double over(StageRange range) const {
    double largest = 0;
    for (std::size_t index = before_[range.first]; index < before_[range.last + 1]; ++index)
      largest = std::max(largest, values_[index]);
    return largest;
  }

private:
  std::vector<double> values_;
  std::vector<std::size_t> before_{0};
};

} // namespace skc
