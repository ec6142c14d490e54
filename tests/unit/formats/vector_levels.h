#pragma once

#include "formats/vectors.h"

namespace skc::rt {

/// While it lives, text is read with one of the three levels of vectors, or the best below it that this CPU
/// has.
class VectorLevelLimit {
public:
  explicit VectorLevelLimit(unsigned number) {
    vector_level() = std::min(before_, static_cast<VectorLevel>(number % 3));
  }
  VectorLevelLimit(const VectorLevelLimit&) = delete;
  VectorLevelLimit& operator=(const VectorLevelLimit&) = delete;
  ~VectorLevelLimit() { vector_level() = before_; }

private:
  VectorLevel before_ = vector_level();
};

} // namespace skc::rt
