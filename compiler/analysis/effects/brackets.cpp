#include "analysis/effects/brackets.h"

#include "analysis/clang/reporter.h"

#include <algorithm>
#include <fmt/format.h>

namespace skc::analysis {
namespace {

/// Null unless the object is a shared port of the stage, or one of its arrays.
const Port* shared_port_of(const Object& object, const Program& program, std::size_t stage) {
  const StageUse& use = program.module.stages[stage];
  std::size_t position = 0;
  for (const Port& port : definition_of(program, stage).ports) {
    if (!port.is_input || position++ >= use.passed_ports)
      continue;
    // Each element has an index of its own.
    const bool is_own_index = position == 1 && use.takes_index;
    if (object.kind == Object::Kind::port && object.name == fmt::format("the port '{}'", port.name) &&
        !is_own_index)
      return &port;
  }
  return nullptr;
}

} // namespace

void check_shared_memory(const MemoryModel& model, const Program& program, Diagnostics& diagnostics) {
  std::set<std::pair<const SourceFile*, std::size_t>> reported;
  for (const Access& access : model.accesses) {
    if (access.kind != Access::Kind::write || !access.activation->owner)
      continue;
    const StageEffects& analysed = model.stages[*access.activation->owner];
    const std::size_t stage = analysed.stages.front();
    // A library's prototype may only have left out a `const`.
    if (program.module.stages[stage].passed_ports == 0 || analysed.unseen_functions.contains(access.callee) ||
        access.callee == "a function pointer")
      continue;
    const auto& targets = model.graph.pointers(access.addresses);
    const auto port_at = [&](Pointer target) {
      const Object& object = model.objects[target.object];
      return object.owner == access.activation->owner ? shared_port_of(object, program, stage) : nullptr;
    };
    if (targets.empty() || !std::ranges::all_of(targets, port_at))
      continue;
    const Port& port = *port_at(*targets.begin());
    const std::vector<Call> calls = access.activation->calls();
    const Location place = calls.empty() ? access.place : calls.front().location;
    if (!reported.emplace(place.file, place.offset).second)
      continue;
    Diagnostic& error = diagnostics.report(DiagnosticId::shared_port, place, shared_write_message(port.name));
    if (!calls.empty())
      error.note(access.place, fmt::format("'{}' writes it here", calls.back().function));
    error.note(port.location, "the port is declared here");
  }
}

void serialise_brackets(Program& program) {
  std::vector<StageRange> ranges = program.serial_groups;
  for (const BracketUse& bracket : program.module.brackets) {
    if (bracket.depth > 0 || bracket.is_split_point)
      continue;
    const auto [first, last] = bracket.stages;
    const std::span stages = std::span(program.stages).subspan(first, last - first + 1);
    const auto holder = std::ranges::find_if(stages, &CheckedStage::must_keep_order);
    if (holder == stages.end())
      continue;
    const std::string& name =
        definition_of(program, first + static_cast<std::size_t>(holder - stages.begin())).name;
    for (CheckedStage& stage : stages) {
      stage.must_keep_order = true;
      if (!stage.is_serial())
        stage.parallelism = Serial{Serial::InBracketWithHiddenState{name}};
    }
    if (first != last)
      ranges.push_back(bracket.stages);
  }
  std::ranges::sort(ranges, {}, &StageRange::first);
  std::vector<StageRange>& groups = program.serial_groups;
  groups.clear();
  for (const StageRange range : ranges) {
    if (!groups.empty() && range.first <= groups.back().last)
      groups.back().last = std::max(groups.back().last, range.last);
    else
      groups.push_back(range);
  }
}

} // namespace skc::analysis
