#pragma once

#include "driver/new/draft.h"

namespace skc::drafting {

struct Rehearsal {
  std::uint64_t records = 0;
  /// Those that need --bad-records, and what is wrong with the first.
  std::uint64_t bad_records = 0;
  std::string first_fault = {};
};

/// Reads the whole file as the draft's program will. Throws rt::Failure or rt::UsageError if that cannot.
Rehearsal rehearse(const Draft& draft, const std::string& path);

} // namespace skc::drafting
