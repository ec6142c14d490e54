#include "driver/compare_merges.h"

#include "plan/parts.h"
#include "report/table.h"

#include <fmt/format.h>

namespace skc {
namespace {

std::string merge_of(const Program& program, std::size_t stage) {
  const StageDefinition& definition = definition_of(program, stage);
  const Location& place = definition.merge ? definition.merge->location : definition.location;
  return printable(fmt::format("@merge of '{}' ({}:{})", program.module.stages[stage].label,
                               place.file->path(), place.line()));
}

bool is_inner(const Program& program, std::size_t stage) {
  return program.module.stages[stage].depth > 0;
}

const char* why_merge_is_unused(const Program& program, std::size_t stage) {
  if (const char* reason = why_merge_never_runs(program, stage))
    return reason;
  const BracketUse* bracket = bracket_with_elements(program, stage);
  return bracket != nullptr && definition_of(program, stage).window
             ? "windows in a bracket take their elements in order"
             : nullptr;
}

/// As written, which is the form that tests it.
bool is_behind_state(const Program& program, std::size_t stage) {
  const BracketUse* bracket = bracket_with_elements(program, stage);
  return bracket != nullptr && state_before(program, *bracket, stage);
}

} // namespace

std::vector<std::size_t> promised_merges(const Program& program) {
  std::vector<std::size_t> stages;
  for (std::size_t stage = 0; stage < program.stages.size(); ++stage)
    if (definition_of(program, stage).merge && why_merge_is_unused(program, stage) == nullptr &&
        !is_behind_state(program, stage))
      stages.push_back(stage);
  std::ranges::stable_partition(stages, [&](std::size_t stage) { return !is_inner(program, stage); });
  return stages;
}

std::string describe_false_promise(const Program& program, std::size_t stage, std::string_view symptom) {
  return fmt::format(
      "skc: error: the {} breaks its promise: when the stage's items are cut into runs and those are "
      "merged, {}.\n"
      "@merge must leave the state that one copy would have after both runs, though each copy got its own "
      "initializers and @start, and what @item sends must not depend on the state. Correct it, or remove "
      "it: the stage then runs in order.\n",
      merge_of(program, stage), symptom);
}

std::string describe_suspects(const Program& program, const Plan& plan) {
  std::string text;
  for (const Kernel& kernel : plan.kernels)
    for (std::size_t stage = kernel.stages.first; stage <= kernel.stages.last; ++stage)
      if (definition_of(program, stage).merge &&
          (is_inner(program, stage)
               ? std::holds_alternative<Merged>(program.stages[stage].parallelism)
               : kernel.shared_state() == SharedState::merged && stage == kernel.stages.last))
        text +=
            fmt::format("The {} may be false for the runs that this form merges. Remove it to find out.\n",
                        merge_of(program, stage));
  return text;
}

std::string describe_tested_merges(const Program& program, std::span<const double> items_taken) {
  std::string text;
  for (std::size_t stage = 0; stage < program.stages.size(); ++stage) {
    if (!definition_of(program, stage).merge)
      continue;
    if (const char* reason = why_merge_is_unused(program, stage))
      text += fmt::format("The {} is never used: {}.\n", merge_of(program, stage), reason);
    else if (is_behind_state(program, stage))
      text += fmt::format(
          "The {} follows a state in its bracket, so it was tested only where workers shared elements.\n",
          merge_of(program, stage));
    else if (stage < items_taken.size() && items_taken[stage] < 2)
      text += fmt::format("The {} was not tested: the stage needs two items or more.\n",
                          merge_of(program, stage));
    else
      text += fmt::format("The {} keeps its promise on this input.\n", merge_of(program, stage));
  }
  return text;
}

} // namespace skc
