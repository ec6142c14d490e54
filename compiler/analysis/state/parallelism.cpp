#include "analysis/state/parallelism.h"

#include <algorithm>

namespace skc::analysis {
namespace {

/// For state that each batch starts and merges, and for state that each worker has a copy of.
constexpr std::size_t most_bytes_for_a_batch = std::size_t{64} << 10;
constexpr std::size_t most_bytes_for_a_worker = std::size_t{64} << 20;
/// Each batch starts and merges a copy for each of its windows, but may grow to make up for that.
constexpr std::size_t most_bytes_for_a_window = std::size_t{1} << 20;

bool has_unbounded_array(const Program& program, TypeId id) {
  const Type& type = program.types[id];
  if (type.kind == Type::Kind::fixed_array)
    return has_unbounded_array(program, type.element);
  // The array in an `skc_sum` is short.
  return type.kind == Type::Kind::sequence || std::ranges::any_of(type.fields, [&](const Field& field) {
           return field.name != "skc_wide" && has_unbounded_array(program, field.type);
         });
}

/// `seen` ends the walk through a type that holds arrays of itself.
bool has_array_in_union(const Program& program, TypeId id, std::set<TypeId>& seen) {
  const Type& type = program.types[id];
  if (!type.has_sequences || !seen.insert(id).second)
    return false;
  if (type.kind == Type::Kind::fixed_array || type.kind == Type::Kind::sequence)
    return has_array_in_union(program, type.element, seen);
  return type.kind == Type::Kind::opaque || std::ranges::any_of(type.fields, [&](const Field& field) {
           return has_array_in_union(program, field.type, seen);
         });
}

/// A floating-point minimum or maximum keeps the first of two zeros.
bool merge_commutes(const Program& program, const FoundMerge& merge) {
  return std::ranges::none_of(merge.accumulators, [&](const Accumulator& accumulator) {
    return program.types[accumulator.type].kind == Type::Kind::floating;
  });
}

/// Nobody promised that a found merge pays, so it is used only where the state is small enough.
std::optional<Serial::Reason> reason_not_to_merge(const Program& program, std::size_t stage, bool commutes) {
  const StageDefinition& definition = definition_of(program, stage);
  const auto* found = std::get_if<FoundMerge>(&program.stages[stage].merge);
  if (!commutes && !definition.locals.empty() && !(found && found->is_scan))
    return Serial::WouldRestartLocals{};
  auto kept = checked_definition_of(program, stage).kept.begin();
  std::set<TypeId> seen;
  std::size_t bytes = 0;
  for (const auto* variables : {&definition.state, &definition.locals}) {
    for (const Variable& variable : *variables) {
      const TypeId type = (kept++)->type;
      bytes += program.types[type].size;
      if (has_array_in_union(program, type, seen))
        return Serial::HasArrayInUnion{variable.name};
      if (found && (commutes ? bytes > (definition.window ? most_bytes_for_a_window : most_bytes_for_a_worker)
                             : bytes > most_bytes_for_a_batch || has_unbounded_array(program, type)))
        return Serial::HasTooMuchState{variable.name};
    }
  }
  return std::nullopt;
}

Parallelism parallelism_of_state(const Program& program, std::size_t stage) {
  if (definition_of(program, stage).is_item_window)
    return Scan{};
  const CheckedDefinition& checked = checked_definition_of(program, stage);
  const auto* found = std::get_if<FoundMerge>(&program.stages[stage].merge);
  if (checked.stops)
    return Serial{Serial::StopsWithState{}};
  Serial::Reason reason = Serial::HasState{};
  if (found || (definition_of(program, stage).merge && !why_merge_never_runs(program, stage))) {
    const bool commutes = found && !found->is_scan && merge_commutes(program, *found);
    const std::optional<Serial::Reason> obstacle = reason_not_to_merge(program, stage, commutes);
    if (!obstacle)
      return found && found->is_scan ? Parallelism(Scan{}) : Merged{commutes};
    reason = *obstacle;
  }
  return checked.key.empty() && !definition_of(program, stage).window ? Parallelism(Serial{reason}) : Keyed{};
}

} // namespace

void parallelise_state(Program& program) {
  for (std::size_t stage = 0; stage < program.stages.size(); ++stage) {
    const StageDefinition& definition = definition_of(program, stage);
    if (definition.has_state() && !definition.is_source() && !definition.is_sink() &&
        !program.stages[stage].must_keep_order)
      program.stages[stage].parallelism = parallelism_of_state(program, stage);
  }
}

} // namespace skc::analysis
