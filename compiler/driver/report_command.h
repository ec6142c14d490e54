#pragma once

#include "driver/plan.h"

#include <optional>
#include <string>
#include <vector>

namespace skc {

struct ReportOptions {
  PlanOptions plan;
  ReportFormat format = ReportFormat::text;
  /// Each `--cost`, as typed: `A=5s` or `A=5s,10ms,10ms`.
  std::vector<std::string> costs;
};

/// The report's text, or nothing after an error in the program.
/// Both throw std::invalid_argument for a wrong call, such as a malformed `--cost`.
std::optional<std::string> report_on_program(const Program& program, const ReportOptions& options,
                                             Diagnostics& diagnostics);
std::optional<std::string> report_on_expression(const std::string& expression, const ReportOptions& options,
                                                Diagnostics& diagnostics);

} // namespace skc
