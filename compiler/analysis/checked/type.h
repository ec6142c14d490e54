#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace skc {

/// An index into `Program::types`.
using TypeId = std::size_t;

struct Field {
  /// Empty for an anonymous struct or union member.
  std::string name;
  TypeId type = 0;
  std::size_t offset = 0;
  /// A bit-field is `bit_width` bits that start `bit_offset` (under 8) bits after `offset`.
  unsigned bit_offset = 0;
  unsigned bit_width = 0;
};

struct Enumerator {
  std::string name;
  std::int64_t value = 0;
};

/// A C type's layout, free of Clang. The kinds are those of `skc_kind` in the runtime.
struct Type {
  enum class Kind {
    boolean,
    character,
    signed_integer,
    unsigned_integer,
    floating,
    enumeration,
    structure,
    fixed_array,
    sequence,
    pointer,
    opaque,
  };

  Kind kind = Kind::opaque;
  /// For messages: `unsigned long`, `char[]`.
  std::string spelling;
  std::size_t size = 0;
  std::size_t alignment = 1;
  /// Of an enumeration's underlying type.
  bool is_signed = false;
  /// Whether it is, or holds at any depth, a `T[]` or a raw pointer.
  bool has_sequences = false;
  bool has_pointers = false;
  /// Of a fixed array or a sequence.
  TypeId element = 0;
  std::size_t length = 0;
  std::vector<Field> fields;
  std::vector<Enumerator> enumerators;
  /// A signed integer that was declared as `skc_time`.
  bool is_time = false;
};

/// Whether C takes them for one type, as it does `skc_time[]` and `long[]`.
inline bool is_same_c_type(const std::vector<Type>& types, TypeId first, TypeId second) {
  const Type& a = types[first];
  const Type& b = types[second];
  if (first == second || a.kind != b.kind)
    return first == second;
  if (a.kind == Type::Kind::sequence || a.kind == Type::Kind::fixed_array)
    return a.length == b.length && is_same_c_type(types, a.element, b.element);
  return a.is_time != b.is_time && (a.is_time ? b : a).spelling == "long";
}

} // namespace skc
