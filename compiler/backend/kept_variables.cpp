#include "backend/kept_variables.h"

#include "backend/text.h"
#include "backend/type_tables.h"
#include "generated/skc_backend_files.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

namespace skc {
namespace {

/// Puts `text` in place of `length` bytes.
struct Replacement {
  std::size_t length;
  std::string text;
};

const Type& type_of(const StageView& stage, std::size_t variable) {
  return stage.program.types[stage.checked.kept[variable].type];
}

/// `int table[] = {1, 2}` has its length from its initializer, which a member cannot have.
std::string as_member(const Variable& variable, const Type& type) {
  std::string declaration = variable.declaration;
  const std::size_t open = declaration.find('[', declaration.rfind(variable.name));
  if (type.kind == Type::Kind::fixed_array && open != std::string::npos &&
      declaration[declaration.find_first_not_of(" \t\n", open + 1)] == ']')
    declaration.insert(open + 1, std::to_string(type.length));
  return declaration;
}

bool is_all_zero(std::string initializer) {
  std::erase_if(initializer,
                [](char c) { return c == '{' || c == '}' || c == ' ' || c == '\t' || c == '\n'; });
  return initializer.empty() || initializer == "0";
}

bool goes_by_macro(const StageView& stage, std::size_t variable) {
  // skc_push and its kin name these two members.
  const std::string& name = stage.kept[variable]->name;
  return stage.checked.kept[variable].by_macro && name != "data" && name != "len";
}

/// A struct's arrays are checked one by one, since that takes no call.
std::string array_checks(const Program& program, TypeId id, const std::string& variable, std::size_t offset) {
  const Type& type = program.types[id];
  if (type.kind != Type::Kind::structure)
    return fmt::format("{}((char*)&skc_self->{} + {}, {});\n",
                       type.kind == Type::Kind::sequence ? "skc_keep_array" : "skc_keep", variable, offset,
                       type_address(id));
  std::string text;
  for (const Field& field : type.fields)
    if (program.types[field.type].has_sequences)
      text += array_checks(program, field.type, variable, offset + field.offset);
  return text;
}

} // namespace

std::string self_struct(const StageView& stage) {
  if (!stage.has_self())
    return {};
  std::string members;
  for (std::size_t i = 0; i < stage.kept.size(); ++i)
    members +=
        quoted_source(as_member(*stage.kept[i], type_of(stage, i)) + ";", stage.kept[i]->type_location);
  if (stage.holds_items())
    members += "skc_array skc_held;\n";
  return fill(embedded::stages_c_in, "self", {{"stage", std::to_string(stage.index)}, {"members", members}});
}

std::string with_kept_variables(const StageView& stage, const Snippet& code) {
  std::string definitions;
  std::string removals;
  std::multimap<std::size_t, Replacement> replacements;
  const auto replace = [&](std::size_t offset, std::size_t length, std::string text) {
    if (offset - code.location.offset + length <= code.text.size() && offset >= code.location.offset)
      replacements.insert({offset - code.location.offset, {length, std::move(text)}});
  };
  for (const CopyingAssignment& assignment : stage.checked.copying_assignments) {
    replace(assignment.begin, 0, "skc_copy(");
    replace(assignment.equals, 1, ",");
    replace(assignment.end, 0, ")");
  }
  for (std::size_t i = 0; i < stage.kept.size(); ++i) {
    const std::string& name = stage.kept[i]->name;
    if (goes_by_macro(stage, i)) {
      definitions += fmt::format("#define {0} (skc_self->{0})\n", name);
      removals += fmt::format("#undef {}\n", name);
      continue;
    }
    for (const std::size_t offset : stage.checked.kept[i].references)
      replace(offset, name.size(), fmt::format("(skc_self->{})", name));
  }
  std::string text;
  std::size_t copied = 0;
  for (const auto& [offset, replacement] : replacements) {
    text.append(code.text, copied, offset - copied).append(replacement.text);
    copied = offset + replacement.length;
  }
  return definitions + quoted_source(text.append(code.text, copied), code.location) + removals;
}

std::string kept_initializers(const StageView& stage) {
  std::string text;
  for (const Variable* variable : stage.kept)
    if (variable->initializer && !is_all_zero(variable->initializer->text))
      text += fill(embedded::stages_c_in, "initializer",
                   {{"name", variable->name}, {"value", with_kept_variables(stage, *variable->initializer)}});
  return text;
}

std::string kept_array_checks(const StageView& stage) {
  std::string text;
  for (std::size_t i = 0; i < stage.kept.size(); ++i) {
    const Type& type = type_of(stage, i);
    if (type.has_sequences && type.size <= largest_checked_variable)
      text += array_checks(stage.program, stage.checked.kept[i].type, stage.kept[i]->name, 0);
  }
  return text;
}

bool keeps_nested_arrays(const StageView& stage) {
  return std::ranges::any_of(stage.checked.kept, [&](const KeptVariable& variable) {
    const Type& type = stage.program.types[variable.type];
    return has_arrays_in_arrays(stage.program, type) || type.has_pointers ||
           (type.has_sequences && type.size > largest_checked_variable);
  });
}

} // namespace skc
