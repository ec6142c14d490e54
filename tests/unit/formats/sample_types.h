// Descriptors such as skc generates, for types that the tests and the fuzzers share.
#pragma once

#include <skc/program.h>

#include <algorithm>
#include <cstring>
#include <deque>
#include <vector>

namespace skc::rt::samples {

inline const skc_type* keep(const skc_type& type) {
  static std::deque<skc_type> types;
  return &types.emplace_back(type);
}

inline skc_type plain(skc_kind kind, const char* spelling, std::size_t size, std::size_t alignment) {
  skc_type type{};
  type.kind = kind;
  type.spelling = spelling;
  type.size = size;
  type.alignment = alignment;
  return type;
}

template <typename T>
const skc_type* basic(skc_kind kind, const char* spelling) {
  return keep(plain(kind, spelling, sizeof(T), alignof(T)));
}

inline const skc_type* sequence(const skc_type* element, const char* spelling = "T[]") {
  skc_type type = plain(SKC_SEQUENCE, spelling, sizeof(skc_array), alignof(skc_array));
  type.element = element;
  type.has_sequences = true;
  return keep(type);
}

inline const skc_type* fixed(const skc_type* element, std::size_t count, const char* spelling = "T[N]") {
  skc_type type = plain(SKC_FIXED_ARRAY, spelling, element->size * count, element->alignment);
  type.element = element;
  type.count = count;
  type.has_sequences = element->has_sequences;
  return keep(type);
}

struct Member {
  const char* name;
  const skc_type* type;
  unsigned bit_width = 0;
};

/// Bit-fields are packed with no gaps.
inline const skc_type* structure(const std::vector<Member>& members) {
  static std::deque<std::vector<skc_field>> all_fields;
  std::vector<skc_field>& fields = all_fields.emplace_back();
  const auto round_up = [](std::size_t size, std::size_t step) { return (size + step - 1) / step * step; };
  skc_type type = plain(SKC_STRUCTURE, "struct", 0, 1);
  std::size_t bits = 0;
  for (const Member& member : members) {
    if (member.bit_width == 0)
      bits = round_up(bits, member.type->alignment * 8);
    fields.push_back({member.name, member.type, bits / 8, static_cast<unsigned>(bits % 8), member.bit_width});
    bits += member.bit_width != 0 ? member.bit_width : member.type->size * 8;
    type.alignment = std::max(type.alignment, member.type->alignment);
    type.has_sequences |= member.type->has_sequences;
  }
  type.size = round_up(bits, type.alignment * 8) / 8;
  type.count = fields.size();
  type.fields = fields.data();
  return keep(type);
}

inline const skc_type* colour_type() {
  static constexpr skc_enumerator names[] = {{"RED", 0}, {"GREEN", 1}, {"NONE", -1}};
  skc_type type = plain(SKC_ENUMERATION, "enum colour", sizeof(int), alignof(int));
  type.is_signed = true;
  type.count = std::size(names);
  type.enumerators = names;
  return keep(type);
}

inline const skc_type* time_type() {
  skc_type type = plain(SKC_SIGNED, "skc_time", sizeof(int64_t), alignof(int64_t));
  type.time_format = "";
  return keep(type);
}

inline const skc_type* const moment = time_type();
inline const skc_type* const boolean = basic<bool>(SKC_BOOLEAN, "bool");
inline const skc_type* const character = basic<char>(SKC_CHARACTER, "char");
inline const skc_type* const int8 = basic<int8_t>(SKC_SIGNED, "int8_t");
inline const skc_type* const uint8 = basic<uint8_t>(SKC_UNSIGNED, "unsigned char");
inline const skc_type* const int16 = basic<int16_t>(SKC_SIGNED, "short");
inline const skc_type* const int32 = basic<int32_t>(SKC_SIGNED, "int");
inline const skc_type* const uint32 = basic<uint32_t>(SKC_UNSIGNED, "unsigned");
inline const skc_type* const int64 = basic<int64_t>(SKC_SIGNED, "long");
inline const skc_type* const uint64 = basic<uint64_t>(SKC_UNSIGNED, "unsigned long");
inline const skc_type* const int128 = basic<__int128_t>(SKC_SIGNED, "__int128");
inline const skc_type* const uint128 = basic<__uint128_t>(SKC_UNSIGNED, "unsigned __int128");
inline const skc_type* const real32 = basic<float>(SKC_FLOATING, "float");
inline const skc_type* const real64 = basic<double>(SKC_FLOATING, "double");
inline const skc_type* const long_real = basic<long double>(SKC_FLOATING, "long double");
inline const skc_type* const colour = colour_type();
inline const skc_type* const text = sequence(character, "char[]");
inline const skc_type* const bytes = sequence(uint8, "unsigned char[]");
inline const skc_type* const code = fixed(character, 4, "char[4]");

/// An item with one port.
inline const skc_type* port(const skc_type* type) {
  return structure({{"x", type}});
}

inline const skc_type* const line = port(text);
inline const skc_type* const sale = structure({{"name", text}, {"qty", int32}, {"unit_price", real64}});
inline const skc_type* const two_texts = structure({{"a", text}, {"b", text}});
inline const skc_type* const point = structure({{"x", int32}, {"y", int32}});
inline const skc_type* const drawing =
    structure({{"id", text}, {"points", sequence(point)}, {"size", fixed(real64, 2, "double[2]")}});

/// Gives each port whose bit is set in `ports` the value that it has in `values`, an item. It lasts until the
/// next call.
inline const skc_port_defaults* defaults_of(const skc_type* item, const void* values, unsigned ports = -1U) {
  static std::vector<char> bytes;
  static std::vector<skc_bit_range> ranges;
  static skc_port_defaults defaults;
  bytes.assign(static_cast<const char*>(values), static_cast<const char*>(values) + item->size);
  ranges.clear();
  for (std::size_t index = 0; index < item->count; ++index)
    if (const skc_field& field = item->fields[index]; (ports >> index & 1) != 0)
      ranges.push_back({field.offset * 8 + field.bit_offset,
                        field.bit_width != 0 ? field.bit_width : field.type->size * 8});
  defaults = {item, [](void* to) { std::memcpy(to, bytes.data(), bytes.size()); }, ranges.data(),
              ranges.size(), nullptr};
  return &defaults;
}

} // namespace skc::rt::samples
