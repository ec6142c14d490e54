#include "plan/facts.h"

#include "analysis/checked/program.h"

#include <fmt/core.h>

#include <set>

namespace skc {
namespace {

/// Of the memory that a message arrives in.
constexpr std::size_t message_alignment = 64;

/// A plain loop takes elements where they lie, but lanes need them stored as items.
constexpr double least_gain_of_elements = 1.5;

/// `seen` ends the walk through a type that holds arrays of itself.
std::string find_obstacle(const Program& program, TypeId id, const std::string& path,
                          std::set<TypeId>& seen) {
  const Type& type = program.types[id];
  if (!seen.insert(id).second)
    return "";
  if (type.kind == Type::Kind::pointer)
    return fmt::format("'{}' is a raw pointer", path);
  if (type.kind == Type::Kind::opaque && (type.has_pointers || type.has_sequences))
    return fmt::format("'{}' is a union that may hold a pointer", path);
  for (const Field& field : type.fields) {
    const char* dot = path.empty() || field.name.empty() ? "" : ".";
    if (std::string found = find_obstacle(program, field.type, path + dot + field.name, seen); !found.empty())
      return found;
  }
  if (type.alignment > message_alignment)
    return fmt::format("'{}' is aligned to more than {} bytes", path.empty() ? "the item" : path,
                       message_alignment);
  const bool has_elements = type.kind == Type::Kind::fixed_array || type.kind == Type::Kind::sequence;
  return has_elements ? find_obstacle(program, type.element, path + "[]", seen) : "";
}

/// Why items of this type mean nothing in another process, as a phrase that names the field.
std::string obstacle_to_sending(const Program& program, std::optional<TypeId> item) {
  std::set<TypeId> seen;
  return item ? find_obstacle(program, *item, "", seen) : "";
}

/// A tee lets later items flow on after a stop, and they may hold the worker that has this stage's replica.
bool may_end_amid_the_stream(const Program& program, std::size_t stage) {
  const StageDefinition& written = definition_of(program, stage);
  if (program.module.tees.empty() || !(written.end || written.has_state()))
    return false;
  for (std::size_t earlier = 0; earlier <= stage; ++earlier)
    if (program.module.stages[earlier].depth == 0 && checked_definition_of(program, earlier).stops)
      return true;
  return false;
}

std::string tie_to_first_rank(const Program& program, std::size_t stage) {
  const CheckedDefinition& definition = checked_definition_of(program, stage);
  if (!definition.input || !definition.output)
    return definition.input ? "it is a sink" : "it is a source";
  if (definition_of(program, stage).writes_tee)
    return "it writes a file";
  if (program.init_reads_stdin)
    return "init reads stdin, which only the first rank has";
  if (program.first_stdout_writer && stage >= *program.first_stdout_writer)
    return "it is grouped with the output";
  if (may_end_amid_the_stream(program, stage))
    return "a stop may end it while the stream flows on for a tee";
  const bool has_state = !is_stateless(program.stages[stage].parallelism);
  return program.needs_one_thread || (has_state && program.has_hidden_state) ? "it may use hidden state" : "";
}

std::string obstacle_to_sending_state(const Program& program, std::size_t stage) {
  const StageDefinition& definition = definition_of(program, stage);
  auto kept = checked_definition_of(program, stage).kept.begin();
  std::set<TypeId> seen;
  for (const auto* variables : {&definition.state, &definition.locals})
    for (const Variable& variable : *variables)
      if (std::string found = find_obstacle(program, (kept++)->type, variable.name, seen); !found.empty())
        return found;
  return "";
}

std::string tie_of_replicas(const Program& program, std::size_t stage) {
  using Text = std::string;
  if (definition_of(program, stage).window && !program.stages[stage].is_serial())
    return "its replicas share the clock and the open windows";
  return match(
      program.stages[stage].parallelism, [](const Stateless&) { return Text(); },
      [](const Keyed&) { return Text("its replicas share the keys' copies"); },
      [&](const Merged&) { return obstacle_to_sending_state(program, stage); },
      [](const Scan&) { return Text("each batch starts from the state that the one before leaves"); },
      [](const Serial&) { return Text(); });
}

} // namespace

StageFacts facts_of(const Program& program, std::size_t stage) {
  const CheckedDefinition& definition = checked_definition_of(program, stage);
  const CheckedStage& checked = program.stages[stage];
  const StageDefinition& written = definition_of(program, stage);
  const bool has_key = !definition.key.empty();
  const StageUse& use = program.module.stages[stage];
  // What a bracket sends holds all that its last stage does, and the shared ports too.
  const std::optional<TypeId> output = program.definitions[sending_definition(program.module, stage)].output;
  const bool is_asked =
      (has_key || written.window || written.is_item_window || written.merge) && !written.is_standard;
  return {.parallelism = checked.parallelism,
          .has_key = has_key,
          .declares_state = written.has_state(),
          .has_window = written.window.has_value(),
          .is_parallel_unasked = written.has_state() && !checked.is_serial() && !is_asked,
          .is_item_window = written.is_item_window,
          .has_lanes_for_groups = checked.lanes.takes_groups,
          .merges_in_lanes = use.depth == 0 && !checked.lanes.taking.empty(),
          .is_source = !definition.input,
          .is_sink = !definition.output,
          .multiplies = definition.item_emits || written.window || (has_key && definition.start_emits) ||
                        (definition.closes && definition.end_emits),
          // Any item may start a copy, which takes memory and runs @start.
          .may_fault = definition.may_fault || has_key || written.window,
          .may_stop = definition.stops,
          .is_first_stdout_writer = program.first_stdout_writer == stage,
          .bounded_seconds =
              checked.estimate_is_bounded ? std::optional(checked.estimated_seconds) : std::nullopt,
          .tie_to_first_rank = tie_to_first_rank(program, stage),
          .tie_of_replicas = use.depth == 0 ? tie_of_replicas(program, stage) : "",
          .input_obstacle = obstacle_to_sending(program, definition.input),
          .output_obstacle = obstacle_to_sending(program, output),
          .tie_of_elements = use.depth > 0 ? tie_of_replicas(program, stage) : "",
          .keeps_order = checked.must_keep_order,
          .can_fail = checked.can_fail || written.window,
          .gains_by_lanes = checked.lanes.usable() && checked.lanes.speedup > least_gain_of_elements &&
                            !checked.lanes.takes_groups,
          .opens = use.opens,
          .closes = use.closes};
}

} // namespace skc
