#include "backend/stage_view.h"

#include <fmt/core.h>

#include <algorithm>

namespace skc {

StageView::StageView(const Program& whole, const Kernel& its_kernel, std::size_t stage)
    : program(whole), kernel(its_kernel), index(stage), position(stage - its_kernel.stages.first),
      use(whole.module.stages[stage]), definition(definition_of(whole, stage)),
      checked(checked_definition_of(whole, stage)) {
  const auto add = [&](std::vector<PortView>& views, const Port& port, TypeId item) {
    const TypeId type = program.types[item].fields[views.size()].type;
    views.push_back({port, program.types[type], type});
  };
  for (const Port& port : definition.ports) {
    if (port.is_input)
      add(inputs, port, *checked.input);
    if (port.is_output)
      add(outputs, port, *checked.output);
  }
  constexpr std::size_t most_inline_arrays = 16;
  std::size_t arrays = 0;
  for (PortView& output : outputs)
    output.is_inline = !output.is_array() || ++arrays <= most_inline_arrays;
  for (const auto* variables : {&definition.state, &definition.locals})
    for (const Variable& variable : *variables)
      kept.push_back(&variable);
}

std::string StageView::in_struct() const {
  return inputs.empty() ? "void" : fmt::format("struct skc_in_{}", use.definition);
}

std::string StageView::out_struct() const {
  return fmt::format("struct skc_out_{}", use.definition);
}

std::string StageView::symbol(std::string_view role) const {
  return fmt::format("skc_{}_{}", role, index);
}

bool StageView::merges() const {
  if (!definition.merge)
    return found_merge() != nullptr;
  return why_merge_never_runs(program, index) == nullptr;
}

bool StageView::merges_in_windows() const {
  return definition.window && std::holds_alternative<Merged>(program.stages[index].parallelism) &&
         !(definition.merge && kernel.is_sequential);
}

const FoundMerge* StageView::found_merge() const {
  const SharedState state = kernel.shared_state();
  return (definition.window ? merges_in_windows()
                            : state == SharedState::merged || state == SharedState::scan)
             ? std::get_if<FoundMerge>(&program.stages[index].merge)
             : nullptr;
}

bool StageView::has_start() const {
  for (std::size_t variable = 0; variable < kept.size(); ++variable)
    if (is_initialized(variable))
      return true;
  return definition.start || definition.is_item_window;
}

bool StageView::start_needs_key() const {
  bool may_use_key = definition.start.has_value();
  for (std::size_t variable = 0; variable < kept.size(); ++variable)
    may_use_key |= is_initialized(variable) && checked.kept[variable].initializer_may_use_key;
  return has_key() && may_use_key;
}

bool StageView::is_initialized(std::size_t variable) const {
  return kept[variable]->initializer && !checked.kept[variable].is_initialized_to_zero;
}

bool StageView::counts_sent() const {
  return !outputs.empty() && (inputs.empty() || definition.window || checked.drops || checked.start_emits ||
                              checked.item_emits || checked.end_emits);
}

bool has_arrays_in_arrays(const Program& program, const Type& type) {
  if (!type.has_sequences)
    return false;
  if (type.kind == Type::Kind::sequence)
    return program.types[type.element].has_sequences;
  if (type.kind == Type::Kind::fixed_array)
    return has_arrays_in_arrays(program, program.types[type.element]);
  return std::ranges::any_of(type.fields, [&](const Field& field) {
    return has_arrays_in_arrays(program, program.types[field.type]);
  });
}

} // namespace skc
