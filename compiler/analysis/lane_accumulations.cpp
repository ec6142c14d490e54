#include "analysis/lane_accumulations.h"

#include "analysis/clang/syntax_tree.h"
#include "analysis/state/callees.h"
#include "analysis/state/state_uses.h"

namespace skc::analysis {
namespace {

lanes::Accumulation::Kind kind_in_lanes(Accumulator::Operation operation) {
  using enum lanes::Accumulation::Kind;
  switch (operation) {
  case Accumulator::Operation::add:
    return add;
  case Accumulator::Operation::bit_or:
    return bit_or;
  case Accumulator::Operation::bit_and:
    return bit_and;
  case Accumulator::Operation::bit_xor:
    return bit_xor;
  case Accumulator::Operation::minimum:
    return minimum;
  case Accumulator::Operation::maximum:
    return maximum;
  case Accumulator::Operation::exact_sum:
    break;
  }
  return exact_sum;
}

} // namespace

bool describe_accumulations(std::span<const std::unique_ptr<ParsedUnit>> units, const Program& program,
                            std::size_t stage, lanes::CheckedItem& item) {
  const StageDefinition& definition = definition_of(program, stage);
  const auto* merge = std::get_if<FoundMerge>(&program.stages[stage].merge);
  if (!merge || !std::holds_alternative<Merged>(program.stages[stage].parallelism) ||
      !definition.key.empty() || definition.window || !definition.locals.empty() ||
      checked_definition_of(program, stage).item_sends || window_before(program, stage) ||
      llvm::any_of(merge->accumulators, [](const Accumulator& each) { return each.compares_unsigned; }))
    return false;
  const std::vector<const clang::VarDecl*> frame = frame_of(*item.item);
  item.state.assign(frame.end() - std::ssize(definition.state), frame.end());
  const Callees callees(units);
  Footprints footprints(callees);
  for (const StateUses::Accumulated& use :
       find_state_uses(*body_of(*item.item), item.state, units.front()->context(), footprints).accumulated)
    item.accumulations.push_back(
        {kind_in_lanes(use.accumulation.operation), use.statement, use.accumulation.target});
  return !item.accumulations.empty();
}

} // namespace skc::analysis
