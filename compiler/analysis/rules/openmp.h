#pragma once

#include "analysis/clang/parsed_unit.h"

#include <span>

namespace skc::analysis {

/// For each file of C or C++ that has a pragma of OpenMP which the compiler will not heed.
void note_ignored_openmp(std::span<const std::unique_ptr<ParsedUnit>> units, const AnalysisOptions& options,
                         Diagnostics& diagnostics);

} // namespace skc::analysis
