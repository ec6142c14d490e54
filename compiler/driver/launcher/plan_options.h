#pragma once

#include "cost/model_kind.h"
#include "skeleton/term.h"

#include <filesystem>
#include <optional>

namespace skc {

struct PlanOptions {
  Form form = Form::automatic;
  ModelKind model = ModelKind::machine;
  Target target = Target::threads;
  /// At least 1. Absent: this machine's CPUs under `machine`, and no limit under `paper`.
  std::optional<unsigned> pes;
  std::optional<std::filesystem::path> profile;
  /// The length of the stream. It wins over a profile's.
  std::optional<double> items;
  /// For `Target::mpi`. They win over a profile's.
  std::optional<double> latency;
  std::optional<double> bandwidth;
  std::optional<unsigned> pes_per_rank;
};

enum class ReportFormat { text, json, html, dot };

} // namespace skc
