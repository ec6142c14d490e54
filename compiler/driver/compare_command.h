#pragma once

#include "driver/plan.h"

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace skc {

struct CompareOptions {
  PlanOptions plan;
  /// What follows `--`.
  std::vector<std::string> program_arguments;
};

/// Compiles one form. Gives an executable that lasts until `compare_forms` returns, or nothing after an
/// error.
using FormBuilder = std::function<std::optional<std::filesystem::path>(const Plan&)>;

/// Runs every form, prints the table on stdout, and gives the exit status. The caller prints `diagnostics`.
int compare_forms(const Program& program, const CompareOptions& options, const FormBuilder& build,
                  Diagnostics& diagnostics);

} // namespace skc
