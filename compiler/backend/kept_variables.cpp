#include "backend/kept_variables.h"

#include "backend/text.h"
#include "backend/user_code.h"
#include "generated/skc_backend_files.h"

#include <fmt/core.h>

#include <algorithm>

namespace skc {
namespace {

const Type& type_of(const StageView& stage, std::size_t variable) {
  return stage.program.types[stage.checked.kept[variable].type];
}

/// A struct's arrays are checked one by one, since that takes no call.
void add_array_checks(const Program& program, TypeId id, const ir::Expression& variable, std::size_t offset,
                      ir::Block& block) {
  const Type& type = program.types[id];
  if (type.kind != Type::Kind::structure)
    block.emplace_back(ir::call(type.kind == Type::Kind::sequence ? "skc_keep_array" : "skc_keep",
                                {ir::call("offset", {variable, ir::number(offset)}), descriptor_of(id)}));
  for (const Field& field : type.fields)
    if (program.types[field.type].has_sequences)
      add_array_checks(program, field.type, variable, offset + field.offset, block);
}

} // namespace

std::string self_struct(const StageView& stage) {
  if (!stage.has_self())
    return {};
  std::string members;
  for (const Variable* variable : stage.kept)
    members += quoted_source(variable->declaration + ";", variable->type_location);
  if (stage.holds_items())
    members += fmt::format("skc_array {};\n", held_items);
  return fill(embedded::stages_c_in, "self", {{"stage", std::to_string(stage.index)}, {"members", members}});
}

ir::Block kept_initializers(const StageView& stage) {
  ir::Block block;
  for (std::size_t i = 0; i < stage.kept.size(); ++i) {
    // The variables start as zeros, and an initializer's value is first made on the stack.
    const Variable& variable = *stage.kept[i];
    if (!stage.is_initialized(i))
      continue;
    ir::UserCode code = user_code(stage, *variable.initializer);
    code.text = fill(embedded::stages_c_in, "initializer", {{"name", variable.name}, {"value", code.text}});
    block.emplace_back(std::move(code));
  }
  return block;
}

bool only_accumulates_in(const StageView& stage, std::size_t variable) {
  return stage.found_merge() != nullptr && variable < stage.definition.state.size();
}

ir::Block kept_array_checks(const StageView& stage, bool is_after_item) {
  ir::Block block;
  for (std::size_t i = 0; i < stage.kept.size(); ++i) {
    const Type& type = type_of(stage, i);
    if (type.has_sequences && type.size <= largest_checked_variable &&
        !(is_after_item && only_accumulates_in(stage, i)))
      add_array_checks(stage.program, stage.checked.kept[i].type,
                       address_of(member(the_self, stage.kept[i]->name)), 0, block);
  }
  return block;
}

bool keeps_nested_arrays(const StageView& stage) {
  return std::ranges::any_of(stage.checked.kept, [&](const KeptVariable& variable) {
    const Type& type = stage.program.types[variable.type];
    return has_arrays_in_arrays(stage.program, type) || type.has_pointers ||
           (type.has_sequences && type.size > largest_checked_variable);
  });
}

} // namespace skc
