#include "formats/layout.h"

#include "failure.h"

namespace skc::rt {
namespace {

std::optional<Scalar::Kind> real_kind(const skc_type& type) {
  if (type.size == sizeof(float))
    return Scalar::Kind::real32;
  if (type.size == sizeof(double))
    return Scalar::Kind::real64;
  if (type.size == sizeof(long double) &&
      std::string_view(type.spelling).find("loat128") == std::string::npos)
    return Scalar::Kind::long_real;
  return std::nullopt;
}

std::optional<Scalar::Kind> kind_of(const skc_field& field) {
  const skc_type& type = *field.type;
  switch (type.kind) {
  case SKC_BOOLEAN:
    return Scalar::Kind::boolean;
  case SKC_CHARACTER:
    return field.bit_width == 0 ? Scalar::Kind::character : Scalar::Kind::integer;
  case SKC_SIGNED:
  case SKC_UNSIGNED:
    return type.time_format != nullptr && field.bit_width == 0 ? Scalar::Kind::time : Scalar::Kind::integer;
  case SKC_ENUMERATION:
    return Scalar::Kind::enumeration;
  case SKC_FLOATING:
    return real_kind(type);
  case SKC_FIXED_ARRAY:
  case SKC_SEQUENCE:
    if (type.element->kind == SKC_CHARACTER && type.size > 0)
      return type.kind == SKC_SEQUENCE ? Scalar::Kind::text : Scalar::Kind::fixed_text;
    return std::nullopt;
  default:
    return std::nullopt;
  }
}

void add_members(const skc_type& structure, std::size_t offset, std::vector<skc_field>& members) {
  for (std::size_t i = 0; i < structure.count; ++i) {
    skc_field field = structure.fields[i];
    field.offset += offset;
    if (*field.name == '\0' && field.type->kind == SKC_STRUCTURE)
      add_members(*field.type, field.offset, members);
    else if (*field.name != '\0' || field.type->kind == SKC_OPAQUE)
      members.push_back(field);
  }
}

void add_columns(const std::string& name, const skc_field& field, std::string_view format,
                 std::vector<Column>& columns) {
  const skc_type& type = *field.type;
  if (const auto scalar = scalar_of(field)) {
    columns.push_back({name, field.offset, *scalar});
  } else if (type.kind == SKC_STRUCTURE) {
    std::vector<skc_field> members;
    add_members(type, field.offset, members);
    for (const skc_field& member : members)
      add_columns(name + '.' + member.name, member, format, columns);
  } else if (type.kind == SKC_FIXED_ARRAY) {
    for (std::size_t i = 0; i < type.count; ++i)
      add_columns(name + '[' + std::to_string(i) + ']',
                  {"", type.element, field.offset + i * type.element->size, 0, 0}, format, columns);
  } else {
    refuse_type(format, name, type);
  }
}

} // namespace

std::optional<Scalar> scalar_of(const skc_field& field) {
  const auto kind = kind_of(field);
  if (!kind)
    return std::nullopt;
  const skc_type& type = *field.type;
  Scalar scalar{*kind, &type, type.size, field.bit_offset, field.bit_width};
  scalar.is_signed = type.kind == SKC_SIGNED || (type.kind == SKC_ENUMERATION && type.is_signed) ||
                     (type.kind == SKC_CHARACTER && std::is_signed_v<char>);
  const std::size_t value_bits = scalar.bits() - scalar.is_signed;
  scalar.largest = value_bits >= 64 ? UINT64_MAX : (std::uint64_t{1} << value_bits) - 1;
  return scalar;
}

std::vector<skc_field> members_of(const skc_type& structure) {
  std::vector<skc_field> members;
  add_members(structure, 0, members);
  return members;
}

std::vector<skc_field> record_members(const skc_type& item) {
  const skc_field* port = only_port(item);
  if (port == nullptr || port->type->kind != SKC_STRUCTURE)
    return members_of(item);
  std::vector<skc_field> members;
  add_members(*port->type, port->offset, members);
  return members;
}

const skc_field* only_port(const skc_type& item) {
  return item.count == 1 ? item.fields : nullptr;
}

bool is_byte_sequence(const skc_type& type) {
  if (type.kind != SKC_SEQUENCE || type.element->size != 1)
    return false;
  const skc_kind kind = type.element->kind;
  return kind == SKC_CHARACTER || kind == SKC_UNSIGNED || kind == SKC_SIGNED;
}

std::vector<Column> columns_of(const skc_type& item, std::string_view format) {
  std::vector<Column> columns;
  for (const skc_field& member : record_members(item))
    add_columns(member.name, member, format, columns);
  if (columns.empty())
    throw UsageError("the format " + std::string(format) + " cannot hold an item with no values");
  return columns;
}

void refuse_type(std::string_view format, std::string_view name, const skc_type& type) {
  const char* advice = type.has_pointers || type.kind == SKC_POINTER
                           ? "pointers cannot enter or leave a program"
                       : type.kind == SKC_SEQUENCE || type.has_sequences ? "use jsonl"
                                                                         : "it has no text form, so use raw";
  throw UsageError("the format " + std::string(format) + " cannot hold " +
                   (name.empty() ? "an anonymous member" : "'" + std::string(name) + "'") + " of type " +
                   type.spelling + "; " + advice);
}

} // namespace skc::rt
