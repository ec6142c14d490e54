#pragma once

#include "skeleton/term.h"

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

} // namespace skc
