#include "backend/lane_kernel.h"

#include "backend/text.h"
#include "backend/type_tables.h"
#include "generated/skc_backend_files.h"

#include <fmt/core.h>

#include <set>

namespace skc {
namespace {

struct LaneTable {
  std::string rows;
  std::string mode_check;
  std::string speedup;
};

LaneTable lane_table(const Program& program, const Kernel& kernel, StageRange stages) {
  std::string rows;
  double scalar_seconds = 0;
  double lane_seconds = 0;
  bool uses_reals = false;
  for (std::size_t index = stages.first; index <= stages.last; ++index) {
    const StageView stage(program, kernel, index);
    const CheckedStage& checked = program.stages[index];
    rows += fmt::format(
        "{{{0}, {0}_group, sizeof({1}), sizeof({2}), {3:d}, {4:d}, {5:d}, {6:d}}},\n", checked.lanes.function,
        checked.lanes.takes_indices ? "skc_i64" : stage.in_struct(),
        checked.lanes.taking.empty() ? stage.out_struct() : "struct " + checked.lanes.function + "_note",
        checked.lanes.drops, checked.lanes.postpones, checked.lanes.may_fault, !checked.lanes.taking.empty());
    uses_reals |= checked.lanes.uses_reals;
    scalar_seconds += checked.estimated_seconds;
    lane_seconds += checked.estimated_seconds / checked.lanes.speedup;
  }
  return {rows, uses_reals ? " && skc_has_default_fp_mode()" : "",
          fmt::format("{:.3g}", scalar_seconds / lane_seconds)};
}

} // namespace

std::string lane_functions(const Program& program, const Plan& plan) {
  std::vector<StageRange> in_lanes;
  for (const Kernel& kernel : plan.kernels) {
    if (kernel.in_lanes)
      in_lanes.push_back(kernel.lane_stages());
    for (const Part* part : bracket_parts_of(kernel.parts))
      if (const std::optional<StageRange> stages = BracketView(program, kernel, *part).lane_stages())
        in_lanes.push_back(*stages);
  }
  std::string text;
  std::set<std::string_view> defined;
  for (const StageRange stages : in_lanes)
    for (std::size_t stage = stages.first; stage <= stages.last; ++stage)
      if (const LaneCode& lanes = program.stages[stage].lanes; defined.insert(lanes.function).second)
        text += fill(embedded::lanes_c_in, "function",
                     {{"label", c_comment(program.module.stages[stage].label)}, {"source", lanes.source}});
  return text;
}

std::string lane_kernel(const Program& program, const Kernel& kernel, std::string_view name,
                        std::string_view scalar, std::string_view taker) {
  const StageRange stages = kernel.lane_stages();
  const LaneTable table = lane_table(program, kernel, stages);
  return fill(embedded::lanes_c_in, "kernel",
              {{"name", name},
               {"stage", std::to_string(stages.first)},
               {"count", std::to_string(stages.last - stages.first + 1)},
               {"scalar", scalar},
               {"taker", taker},
               {"window input", type_address(kernel.starts_with_window
                                                 ? checked_definition_of(program, kernel.stages.first).input
                                                 : std::nullopt)},
               {"count of items",
                kernel.starts_with_window ? "skc_claim_all_groups(skc_r)" : "skc_input_count(skc_r)"},
               {"rows", table.rows},
               {"mode check", table.mode_check},
               {"speedup", table.speedup}});
}

std::string elements_in_lanes(const BracketView& view, std::string_view name, std::string_view scalar,
                              std::string_view taker) {
  const StageRange stages = view.lane_stages().value();
  const LaneTable table = lane_table(view.program, view.kernel, stages);
  constexpr double seconds_to_lay_out_elements = 200e-9;
  const double each = view.bounded_seconds();
  const auto few = static_cast<std::size_t>(each > 0 ? std::min(seconds_to_lay_out_elements / each, 1e4) : 0);
  return fill(embedded::lanes_c_in, "elements",
              {{"name", name},
               {"stage", std::to_string(stages.first)},
               {"count", std::to_string(stages.last - stages.first + 1)},
               {"scalar", scalar},
               {"taker", taker},
               {"frame", std::to_string(stage_count_of(view.kernel) + view.number)},
               {"grain", grain_of(view.program, stages)},
               {"few", std::to_string(few)},
               {"rows", table.rows},
               {"mode check", table.mode_check},
               {"speedup", table.speedup}});
}

std::string note_taker(const StageView& stage, std::string_view name) {
  const LaneCode& lanes = stage.program.stages[stage.index].lanes;
  return fill(embedded::lanes_c_in, "note taker",
              {{"name", name},
               {"stage", std::to_string(stage.index)},
               {"position", std::to_string(stage.position)},
               {"origin", stage.around != nullptr ? "" : fill(embedded::lanes_c_in, "origin of notes", {})},
               {"function", lanes.function},
               {"taking", lanes.taking}});
}

std::string macro_check(const Program& program) {
  std::string tests;
  for (const AssumedMacro& macro : program.assumed_macros) {
    tests += fill(embedded::lanes_c_in, "defined macro",
                  {{"not", macro.is_defined ? "!" : ""}, {"name", macro.name}});
    if (!macro.number.empty())
      tests += fill(embedded::lanes_c_in, "macro value",
                    {{"name", macro.name}, {"number", c_string(macro.number)}});
  }
  return fill(embedded::lanes_c_in, "macro check", {{"tests", tests}});
}

std::string grain_of(const Program& program, std::optional<StageRange> in_lanes) {
  if (!in_lanes)
    return "1";
  const LaneCode* widest = &program.stages[in_lanes->first].lanes;
  for (std::size_t stage = in_lanes->first; stage <= in_lanes->last; ++stage)
    if (program.stages[stage].lanes.lanes > widest->lanes)
      widest = &program.stages[stage].lanes;
  return widest->function + "_group";
}

} // namespace skc
