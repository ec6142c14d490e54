#include "analysis/state/input_places.h"

#include "analysis/state/callees.h"

#include <fmt/format.h>

namespace skc::analysis {

void check_input_places(std::span<const std::unique_ptr<ParsedUnit>> units, Program& program,
                        Reporter& reporter) {
  const ParsedUnit& unit = *units.front();
  const Callees callees(units);
  const Module& module = program.module;
  const std::size_t leftmost = leftmost_stage(module);
  for (std::size_t stage = 0; stage < module.stages.size(); ++stage) {
    const std::size_t d = module.stages[stage].definition;
    for (const Section section : all_sections) {
      const clang::FunctionDecl* function = unit.function(function_name(section, d));
      if (!function || !callees.find_call(function->getBody(), "skc_input_place skc_file_number"))
        continue;
      program.definitions[d].reads_origin = true;
      if (const auto use = callees.find_call(function->getBody(), "skc_input_place");
          use && stage != leftmost)
        reporter.report(
            DiagnosticId::misplaced_input, unit.location_of(use->place),
            fmt::format("only the leftmost stage may use skc_input, and '{}' comes later; let '{}' send "
                        "the path or the line in a port",
                        module.stages[stage].label, module.stages[leftmost].label));
    }
  }
}

} // namespace skc::analysis
