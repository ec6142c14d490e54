#include "backend/stage_view.h"

#include "backend/bracket_view.h"
#include "plan/parts.h"

#include <fmt/core.h>

#include <algorithm>

namespace skc {

namespace {

const Part& part_holding(std::span<const Part> chain, std::size_t stage) {
  return *std::ranges::lower_bound(chain, stage, {}, [](const Part& part) { return part.stages.last; });
}

const Part& leaf_at(std::span<const Part> chain, std::size_t stage) {
  const Part& part = part_holding(chain, stage);
  return part.bracket() != nullptr ? leaf_at(part.bracket()->body, stage) : part;
}

/// How many of the first inputs of the part at `place` are the index and the shared ports of `around`. Only a
/// bracket with an index passes them on.
std::size_t shared_inputs(const Program& program, const Part* around, std::size_t place) {
  if (around == nullptr || !program.module.brackets[around->bracket()->opens].has_index())
    return 0;
  const std::span<const Part> chain = around->bracket()->body;
  const bool are_passed_on = std::ranges::all_of(chain.first(place), [&](const Part& part) {
    return part.bracket() != nullptr && program.module.brackets[part.bracket()->opens].has_index();
  });
  return are_passed_on ? program.types[*program.definitions[input_definition(program, chain.front())].input]
                             .fields.size()
                       : 0;
}

} // namespace

StageView::StageView(const Program& whole, const Kernel& its_kernel, std::size_t stage)
    : StageView(whole, its_kernel, leaf_at(its_kernel.parts, stage)) {}

StageView::StageView(const Program& whole, const Kernel& its_kernel, const Part& its_part)
    : program(whole), kernel(its_kernel), part(its_part), chain(its_kernel.parts),
      index(its_part.stages.first), position(index - its_kernel.stages.first),
      use(whole.module.stages[index]),
      definition(whole.module.definitions[output_definition(whole, its_part)]),
      checked(whole.definitions[output_definition(whole, its_part)]),
      input_type(whole.definitions[input_definition(whole, its_part)].input) {
  while (&part_holding(chain, index) != &part) {
    around = &part_holding(chain, index);
    chain = around->bracket()->body;
  }
  place_in_chain = static_cast<std::size_t>(&part - chain.data());

  const std::size_t shared = shared_inputs(program, around, place_in_chain);
  const auto add = [&](std::vector<PortView>& views, const Port& port, TypeId item,
                       std::size_t shared_ports) {
    const TypeId type = program.types[item].fields[views.size()].type;
    views.push_back({port, program.types[type], type, true, views.size() < shared_ports});
  };
  for (const Port& port : program.module.definitions[input_definition(program, part)].ports)
    if (port.is_input)
      add(inputs, port, *input_type, shared);
  for (const Port& port : definition.ports)
    if (port.is_output)
      add(outputs, port, *checked.output, shared_inputs(program, around, place_in_chain + 1));
  constexpr std::size_t most_inline_arrays = 16;
  std::size_t arrays = 0;
  for (PortView& output : outputs)
    output.is_inline = !output.is_array() || ++arrays <= most_inline_arrays;
  for (const auto* variables : {&definition.state, &definition.locals})
    for (const Variable& variable : *variables)
      kept.push_back(&variable);
}

std::string StageView::in_struct() const {
  return inputs.empty() ? "void" : fmt::format("struct skc_in_{}", input_definition(program, part));
}

std::string StageView::out_struct() const {
  return fmt::format("struct skc_out_{}", output_definition(program, part));
}

std::string StageView::symbol(std::string_view role) const {
  if (is_bracket())
    return fmt::format("skc_{}_{}_at_{}", role, index, program.module.brackets[part.bracket()->opens].depth);
  return fmt::format("skc_{}_{}", role, index);
}

BracketView StageView::bracket_around() const {
  return {program, kernel, *around};
}

bool StageView::takes_place() const {
  return around != nullptr && place_in_chain < bracket_around().parts_with_place();
}

bool StageView::is_restarted() const {
  return around != nullptr && !is_bracket() &&
         (definition.has_state() || checked.start_emits || checked.end_emits || reads_shared_ports());
}

bool StageView::has_one_inner_copy() const {
  return is_restarted() && !definition.is_item_window && !has_key() && !has_window() && !holds_items() &&
         !program.stages[index].keeps_own_arrays;
}

bool StageView::has_plain_state() const {
  return has_one_inner_copy() && std::ranges::none_of(checked.kept, [&](const KeptVariable& variable) {
           return program.types[variable.type].has_sequences || program.types[variable.type].has_pointers;
         });
}

bool StageView::enters_for_items() const {
  if (around == nullptr)
    return is_marked() && (position > 0 || later_stage_marks() || kernel.in_lanes);
  return is_marked() && (place_in_chain > 0 || chain.size() > 1);
}

bool StageView::merges() const {
  if (!definition.merge)
    return found_merge() != nullptr;
  return why_merge_never_runs(program, index) == nullptr;
}

bool StageView::merges_in_windows() const {
  return definition.window && around == nullptr &&
         std::holds_alternative<Merged>(program.stages[index].parallelism) &&
         !(definition.merge && kernel.is_sequential);
}

const FoundMerge* StageView::found_merge() const {
  if (is_bracket())
    return nullptr;
  if (around != nullptr) {
    const BracketView bracket = bracket_around();
    return bracket.merges() && place_in_chain == bracket.bracket.parallel_parts
               ? std::get_if<FoundMerge>(&program.stages[index].merge)
               : nullptr;
  }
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
  return (has_key() && may_use_key) || reads_shared_ports();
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
