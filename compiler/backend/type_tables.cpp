#include "backend/type_tables.h"

#include "backend/padding.h"
#include "backend/text.h"
#include "generated/skc_backend_files.h"

#include <fmt/core.h>

#include <array>

namespace skc {
namespace {

constexpr std::array kind_names{"SKC_BOOLEAN",  "SKC_CHARACTER",   "SKC_SIGNED",    "SKC_UNSIGNED",
                                "SKC_FLOATING", "SKC_ENUMERATION", "SKC_STRUCTURE", "SKC_FIXED_ARRAY",
                                "SKC_SEQUENCE", "SKC_POINTER",     "SKC_OPAQUE"};

std::string members_table(const Type& type, TypeId id) {
  std::string rows;
  for (const Field& field : type.fields)
    rows += fmt::format("{{{}, {}, {}, {}, {}}},\n", c_string(field.name), type_address(field.type),
                        field.offset, field.bit_offset, field.bit_width);
  for (const Enumerator& enumerator : type.enumerators)
    rows += fmt::format("{{{}, (int64_t){:#x}u}},\n", c_string(enumerator.name),
                        static_cast<std::uint64_t>(enumerator.value));
  if (rows.empty())
    return {};
  return fill(embedded::stages_c_in, "table",
              {{"type", type.fields.empty() ? "skc_enumerator" : "skc_field"},
               {"name", fmt::format("skc_members_{}", id)},
               {"rows", rows}});
}

std::string definition(const Program& program, const ir::Unit& unit, TypeId id, const std::string& name) {
  const Type& type = program.types[id];
  const bool clears = !type.has_sequences && !type.has_pointers && has_padding(program, id);
  const bool has_element = type.kind == Type::Kind::fixed_array || type.kind == Type::Kind::sequence;
  const std::string members = fmt::format("skc_members_{}", id);
  return fmt::format(
      "static const skc_type {} SKC_UNUSED = {{{}, {}, {}, {}, {:d}, {:d}, {:d}, {}, {}, {}, {}, {}, {}}};\n",
      name, kind_names.at(static_cast<std::size_t>(type.kind)), c_string(type.spelling), type.size,
      type.alignment, type.is_signed, type.has_sequences, type.has_pointers,
      has_element ? type_address(type.element) : "0",
      has_element ? type.length : type.fields.size() + type.enumerators.size(),
      type.fields.empty() ? "0" : members, type.enumerators.empty() ? "0" : members,
      clears ? unit.pointer_to(padding_clearer(id)) : "0", type.is_time ? R"("")" : "0");
}

} // namespace

std::string type_address(std::optional<TypeId> type) {
  return type ? fmt::format("&skc_type_{}", *type) : "0";
}

std::string type_tables(const Program& program, ir::Unit& unit) {
  std::string text = padding_clearers(program, unit);
  for (TypeId id = 0; id < program.types.size(); ++id)
    text += fmt::format("static const skc_type skc_type_{};\n", id);
  for (TypeId id = 0; id < program.types.size(); ++id)
    text +=
        members_table(program.types[id], id) + definition(program, unit, id, fmt::format("skc_type_{}", id));
  for (std::size_t k = 0; k < program.nested_elements.size(); ++k) {
    const TypeId id = program.nested_elements[k];
    text += definition(program, unit, id, fmt::format("skc_nested_{}", k));
  }
  return text;
}

} // namespace skc
