#include "analysis/effects/tees.h"

#include <algorithm>

namespace skc::analysis {

void group_tees_with_exits(const Effects& effects, Program& program) {
  StageRange group{program.stages.size(), 0};
  for (const TeeUse& tee : program.module.tees)
    group.first = std::min(group.first, tee.stages.last);
  for (const StageEffects& analysed : effects.stages)
    if (analysed.may_exit_with_success)
      group.last = std::max(group.last, std::ranges::max(analysed.stages));
  if (group.last <= group.first)
    return;
  program.serial_groups.push_back(group);
  for (CheckedStage& stage : std::span(program.stages).subspan(group.first, group.last - group.first + 1)) {
    stage.must_keep_order = true;
    if (!stage.is_serial())
      stage.parallelism = Serial{Serial::BetweenTeeAndExit{definition_of(program, group.last).name}};
  }
}

} // namespace skc::analysis
