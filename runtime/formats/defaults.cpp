#include "formats/defaults.h"

#include "formats/codecs.h"
#include "formats/integers.h"
#include "formats/unicode.h"
#include "memory/arrays_in.h"

#include <algorithm>
#include <span>

namespace skc::rt {
namespace {

std::size_t sequence_depth(const skc_type& type) {
  return type.kind == SKC_SEQUENCE ? 1 + sequence_depth(*type.element) : 0;
}

void copy_arrays_of_default(char* value, const skc_type& type, Arena& arena) {
  for_each_array_in(value, type, [&](skc_array& array, const skc_type& element) {
    const std::size_t size = array.len * element.size;
    char* const copy = arena.allocate(size + 1, element.alignment);
    *std::copy_n(static_cast<const char*>(array.data), size, copy) = '\0';
    array = {copy, array.len, 0};
    for (std::size_t at = 0; element.has_sequences && at < size; at += element.size)
      copy_arrays_of_default(copy + at, element, arena);
  });
}

/// An initializer that gives every value in the field a default.
std::string sample_default(const skc_field& field) {
  const skc_type& type = *field.type;
  if (const std::optional<Scalar> scalar = scalar_of(field)) {
    if (scalar->is_text())
      return scalar->kind == Scalar::Kind::character ? "'?'" : "\"\"";
    if (scalar->kind == Scalar::Kind::enumeration && type.count != 0)
      return type.enumerators[0].name;
    return scalar->is_real() ? "NAN" : scalar->kind == Scalar::Kind::boolean ? "false" : "0";
  }
  if (type.kind == SKC_SEQUENCE)
    return "{0}";
  std::string parts;
  if (type.kind == SKC_FIXED_ARRAY) {
    const std::string element = sample_default({"", type.element, 0, 0, 0});
    for (std::size_t i = 0; i < std::min<std::size_t>(type.count, 4); ++i)
      parts += (i == 0 ? "" : ", ") + element;
  } else {
    for (const skc_field& member : members_of(type))
      parts.append(parts.empty() ? "." : ", .").append(member.name).append(" = " + sample_default(member));
  }
  return '{' + parts + '}';
}

/// The way from `whole` down to `part`, such as `.corner.x`. Offsets are from the same start.
std::optional<std::string> designator_of(const skc_field& part, const skc_field& whole) {
  const skc_type& type = *whole.type;
  if (part.type == whole.type && part.offset == whole.offset && part.bit_offset == whole.bit_offset)
    return "";
  if (part.offset - whole.offset >= type.size)
    return std::nullopt;
  if (type.kind == SKC_FIXED_ARRAY) {
    const std::size_t index = (part.offset - whole.offset) / type.element->size;
    const auto rest =
        designator_of(part, {"", type.element, whole.offset + index * type.element->size, 0, 0});
    return rest ? std::optional('[' + std::to_string(index) + ']' + *rest) : std::nullopt;
  }
  for (skc_field member : type.kind == SKC_STRUCTURE ? members_of(type) : std::vector<skc_field>()) {
    member.offset += whole.offset;
    if (const auto rest = designator_of(part, member))
      return std::string(".") + member.name + *rest;
  }
  return std::nullopt;
}

std::string declaration_of(const skc_field& port) {
  std::string sizes;
  const skc_type* type = port.type;
  for (; type->kind == SKC_FIXED_ARRAY; type = type->element)
    sizes += '[' + std::to_string(type->count) + ']';
  return std::string(type->spelling) + ' ' + port.name + sizes;
}

} // namespace

bool Default::covers(const skc_field& field) const {
  if (value_ == nullptr || depth_ != 0)
    return false;
  const skc_type& type = *field.type;
  if (type.kind == SKC_STRUCTURE)
    return std::ranges::all_of(std::span(type.fields, type.count),
                               [&](const skc_field& member) { return at(member.offset).covers(member); });
  if (type.kind != SKC_FIXED_ARRAY)
    return (*mask_ >> field.bit_offset & 1) != 0;
  for (std::size_t i = 0; i < type.count; ++i)
    if (!at(i * type.element->size).covers({"", type.element, 0, 0, 0}))
      return false;
  return true;
}

void Default::store(const skc_field& field, char* place, Arena& arena) const {
  if (const std::optional<Scalar> bits = field.bit_width != 0 ? scalar_of(field) : std::nullopt)
    return store_integer(*bits, load_integer(*bits, value_), place);
  std::memcpy(place, value_, field.type->size);
  copy_arrays_of_default(place, *field.type, arena);
}

InputDefaults::InputDefaults(const skc_type& item, const skc_port_defaults* given) {
  if (given == nullptr)
    return;
  const skc_type& type = *given->ports;
  char* const value = memory_.allocate(type.size, type.alignment);
  given->fill(value);
  for_each_array_in(value, type, [](skc_array& array, const skc_type& /*element*/) {
    if (array.len == 0 && array.data != nullptr)
      array.len = std::strlen(static_cast<const char*>(array.data));
  });
  char* const mask = static_cast<char*>(std::memset(memory_.allocate(type.size, 1), 0, type.size));
  for (const skc_bit_range& range : std::span(given->ranges, given->range_count))
    for (std::size_t bit = range.first; bit < range.first + range.count; ++bit)
      mask[bit / 8] = static_cast<char>(mask[bit / 8] | 1 << bit % 8);

  for (const skc_field& port : std::span(item.fields, item.count))
    for (const skc_field& own : std::span(type.fields, type.count))
      if (std::strcmp(own.name, port.name) == 0 && sequence_depth(*own.type) <= sequence_depth(*port.type))
        ports_.push_back({port.offset,
                          port.type->size,
                          {value + own.offset, mask + own.offset,
                           sequence_depth(*port.type) - sequence_depth(*own.type)}});
}

Default InputDefaults::at(std::size_t offset) const {
  for (const Port& port : ports_)
    if (offset - port.offset < port.size)
      return port.fallback.at(offset - port.offset);
  return {};
}

bool means_no_value(std::string_view cell) {
  static constexpr std::string_view words[] = {"", "NA", "N/A", "NULL", "None", "-", "\\N"};
  cell = trimmed(cell);
  return std::ranges::any_of(words, [&](std::string_view word) { return equal_ignoring_case(cell, word); });
}

std::string default_advice(const InputSetup& setup, const skc_field& field) {
  const skc_port_defaults* const given = setup.options.defaults;
  const skc_type& written = given != nullptr && given->written != nullptr ? *given->written : setup.item;
  std::string advice = "a default";
  for (const skc_field& port : std::span(setup.item.fields, setup.item.count)) {
    const std::optional<std::string> way = designator_of(field, port);
    for (const skc_field& own : std::span(written.fields, way ? written.count : 0)) {
      if (std::strcmp(own.name, port.name) != 0)
        continue;
      if (sequence_depth(*own.type) < sequence_depth(*port.type))
        return "an empty array, since behind a map a default is only for the elements";
      return advice + ", as in in(" + declaration_of(own) + " = " +
             (way->empty() ? sample_default(field) : '{' + *way + " = " + sample_default(field) + '}') + ')';
    }
  }
  return advice;
}

} // namespace skc::rt
