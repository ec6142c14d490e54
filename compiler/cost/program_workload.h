#pragma once

#include "analysis/checked/program.h"
#include "cost/workload.h"

namespace skc {

/// What a program's `defaults` say of its input and output.
struct StreamFormats {
  /// That of an input of bytes, unless it is read in lines.
  std::optional<std::size_t> block_size = std::nullopt;
  bool reads_raw = false;
  bool writes_raw = false;
};

/// The workload before any profile: each stage's `cost` clause, else its estimate.
Workload estimate_workload(const Program& program, const StreamFormats& formats);

/// Puts a cost that the user gives in place of the one that `stage` has.
void declare_cost(const DeclaredCost& declared, StageCost& stage);

} // namespace skc
