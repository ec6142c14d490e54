#pragma once

#include "memory/unaligned.h"

#include <skc/types.h>

#include <cfloat>
#include <cstring>
#include <optional>
#include <string>
#include <vector>

namespace skc::rt {

/// The x87 format leaves the rest of its 16 bytes undefined.
inline constexpr std::size_t long_double_bytes = LDBL_MANT_DIG == 64 ? 10 : sizeof(long double);

/// A value that fits one cell.
struct Scalar {
  enum class Kind {
    text,
    fixed_text,
    character,
    boolean,
    enumeration,
    integer,
    time,
    real32,
    real64,
    long_real
  };

  Kind kind;
  const skc_type* type;
  std::size_t size;
  unsigned bit_offset = 0;
  unsigned bit_width = 0;
  bool is_signed = false;
  /// Of an integer, or as much as 64 bits hold.
  std::uint64_t largest = 0;

  bool is_text() const { return kind <= Kind::character; }
  bool is_real() const { return kind >= Kind::real32; }
  std::size_t bits() const { return bit_width != 0 ? bit_width : size * 8; }
};

std::optional<Scalar> scalar_of(const skc_field& field);

/// A structure's named members, with those of its anonymous structures among them.
std::vector<skc_field> members_of(const skc_type& structure);
/// What a record holds: the ports, or the members of the only port if that is a structure.
std::vector<skc_field> record_members(const skc_type& item);
/// Null if there are several.
const skc_field* only_port(const skc_type& item);
/// `T[]` of a one-byte character or integer type.
bool is_byte_sequence(const skc_type& type);

struct Column {
  std::string name;
  std::size_t offset;
  Scalar scalar;
};

/// The record's values, with names such as `corner.x` and `weights[2]`. Throws UsageError, which names
/// `format`, if some value fits no cell.
std::vector<Column> columns_of(const skc_type& item, std::string_view format);

[[noreturn]] void refuse_type(std::string_view format, std::string_view name, const skc_type& type);

} // namespace skc::rt
