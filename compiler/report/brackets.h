#pragma once

#include "report/report.h"
#include "report/table.h"

namespace skc {

std::vector<BracketReport> describe_brackets(const Model& model, const Plan& plan);

/// `64 elements (a guess)`.
std::string describe_runs(const BracketReport& bracket);

/// Of the chosen form.
Table bracket_table(const Report& report);

} // namespace skc
