#include "backend/host_types.h"

#include "backend/text.h"
#include "generated/skc_backend_files.h"

#include <fmt/format.h>

#include <algorithm>
#include <climits>

namespace skc {
namespace {

constexpr std::string_view cxx_keywords =
    " alignas alignof and and_eq bitand bitor catch char8_t char16_t char32_t class co_await co_return "
    "co_yield"
    " compl concept const_cast consteval constexpr constinit decltype delete dynamic_cast explicit export "
    "friend"
    " mutable namespace new noexcept not not_eq nullptr operator or or_eq private protected public"
    " reinterpret_cast requires static_assert static_cast template this thread_local throw try typeid "
    "typename"
    " using virtual wchar_t xor xor_eq ";

std::string integer_name(std::size_t size, bool is_signed) {
  if (size == 16)
    return is_signed ? "__int128_t" : "__uint128_t";
  return fmt::format("{}int{}_t", is_signed ? "" : "u", size * CHAR_BIT);
}

/// Empty for a type that needs a definition.
std::string basic_name(const Type& type) {
  switch (type.kind) {
  case Type::Kind::boolean:
    return "bool";
  case Type::Kind::character:
    return "char";
  case Type::Kind::signed_integer:
  case Type::Kind::unsigned_integer:
    return type.is_time ? "skc_time" : integer_name(type.size, type.kind == Type::Kind::signed_integer);
  case Type::Kind::floating:
    return type.size == sizeof(float)         ? "float"
           : type.size == sizeof(double)      ? "double"
           : type.size == sizeof(long double) ? "long double"
                                              : "";
  case Type::Kind::pointer:
    return "void*";
  default:
    return "";
  }
}

/// `point` for `struct point`; `unnamed` for a type with no name.
std::string last_word(const std::string& spelling) {
  const std::string word = spelling.substr(spelling.rfind(' ') + 1);
  const bool is_name = std::ranges::all_of(word, [](unsigned char c) { return std::isalnum(c) || c == '_'; });
  return is_name && !word.empty() ? word : "unnamed";
}

std::size_t round_up(std::size_t size, std::size_t alignment) {
  return (size + alignment - 1) / alignment * alignment;
}

} // namespace

std::string host_name(const std::string& name) {
  // `class_` moves along too, since `class` may stand beside it.
  const std::string stem = name.substr(0, name.find_last_not_of('_') + 1);
  return stem.empty() || cxx_keywords.find(' ' + stem + ' ') == std::string_view::npos ? name : name + '_';
}

HostTypes::HostTypes(std::span<const Type> types, std::string prefix)
    : types_(types), prefix_(std::move(prefix)), taken_{"in",           "out",  "options", "default_options",
                                                        "results",      "run",  "stream",  "callback",
                                                        "free_results", "open", "push",    "close"} {}

void HostTypes::define_item(TypeId type, const std::string& name) {
  define_structure(types_[type], declare_structure(prefix_ + '_' + name));
  while (!pointed_to_.empty()) {
    const TypeId next = pointed_to_.back();
    pointed_to_.pop_back();
    define(next);
  }
}

std::string HostTypes::member(TypeId type, const std::string& name) {
  define(type);
  return name_of(type) + ' ' + host_name(name) + bounds_of(type);
}

std::string HostTypes::bounds_of(TypeId id) const {
  const Type& type = types_[id];
  return type.kind == Type::Kind::fixed_array ? fmt::format("[{}]{}", type.length, bounds_of(type.element))
                                              : "";
}

std::string HostTypes::declare_structure(const std::string& name) {
  definitions_ += fmt::format("typedef struct {0} {0};\n", name);
  return name;
}

std::string HostTypes::stem_of(TypeId id) const {
  const Type& type = types_[id];
  if (type.kind == Type::Kind::sequence || type.kind == Type::Kind::fixed_array)
    return stem_of(type.element) + "_array";
  const std::string basic = basic_name(type);
  return last_word(basic.empty() ? type.spelling : basic);
}

std::string HostTypes::name_of(TypeId id) {
  const Type& type = types_[id];
  if (type.kind == Type::Kind::fixed_array)
    return name_of(type.element);
  if (std::string name = basic_name(type); !name.empty())
    return name;
  std::string& name = names_[id];
  if (name.empty()) {
    name = unused_name(stem_of(id));
    if (type.kind == Type::Kind::enumeration)
      define_enumeration(type, name);
    else
      declare_structure(name);
  }
  return name;
}

void HostTypes::define(TypeId id) {
  const Type& type = types_[id];
  if (type.kind == Type::Kind::fixed_array)
    return define(type.element);
  const std::string name = name_of(id);
  if (!basic_name(type).empty() || type.kind == Type::Kind::enumeration || !defined_.insert(id).second)
    return;
  if (type.kind == Type::Kind::structure)
    define_structure(type, name);
  else if (type.kind == Type::Kind::sequence)
    define_sequence(type, name);
  else
    definitions_ +=
        fmt::format("struct __attribute__((aligned({}))) {} {{\n  unsigned char bytes[{}];\n}};\n\n",
                    type.alignment, name, type.size);
}

void HostTypes::define_sequence(const Type& type, const std::string& name) {
  const std::string bounds = bounds_of(type.element);
  // An element may hold the struct that this array is in, so it is defined later where C allows that.
  if (bounds.empty())
    pointed_to_.push_back(type.element);
  else
    define(type.element);
  const std::string data = name_of(type.element) + (bounds.empty() ? " const* data" : " (*data)" + bounds);
  definitions_ += fill(embedded::library_in, "array", {{"name", name}, {"data", data}});
}

std::string HostTypes::unused_name(const std::string& wanted) {
  std::string name = wanted;
  for (unsigned number = 2; !taken_.insert(name).second; ++number)
    name = wanted + std::to_string(number);
  return prefix_ + '_' + name;
}

bool HostTypes::has_natural_layout(const Type& type) const {
  std::size_t end = 0;
  std::size_t alignment = 1;
  for (const Field& field : type.fields) {
    const Type& field_type = types_[field.type];
    // A number's alignment is its size, unless a typedef that the host will not see says otherwise.
    const bool is_realigned = !basic_name(field_type).empty() && field_type.alignment != field_type.size;
    if (field.bit_width != 0 || is_realigned || field.offset != round_up(end, field_type.alignment))
      return false;
    end = field.offset + field_type.size;
    alignment = std::max(alignment, field_type.alignment);
  }
  return alignment == type.alignment && round_up(end, alignment) == type.size;
}

void HostTypes::define_structure(const Type& type, const std::string& name) {
  const bool is_natural = has_natural_layout(type);
  std::string members;
  std::size_t end_bit = 0;
  const auto pad_to = [&](std::size_t bit) {
    while (!is_natural && end_bit < bit) {
      const std::size_t bytes = end_bit % CHAR_BIT == 0 ? (bit - end_bit) / CHAR_BIT : 0;
      const std::size_t bits =
          bytes != 0 ? bytes * CHAR_BIT : std::min(bit - end_bit, CHAR_BIT - end_bit % CHAR_BIT);
      members += bytes != 0 ? fmt::format("  unsigned char skc_padding_{}[{}];\n", end_bit / CHAR_BIT, bytes)
                            : fmt::format("  unsigned : {};\n", bits);
      end_bit += bits;
    }
  };
  for (const Field& field : type.fields) {
    const std::size_t first_bit = field.offset * CHAR_BIT + field.bit_offset;
    pad_to(first_bit);
    members +=
        "  " + member(field.type, field.name.empty() ? fmt::format("unnamed_{}", first_bit) : field.name);
    members += field.bit_width != 0 ? fmt::format(" : {};\n", field.bit_width) : ";\n";
    end_bit = first_bit + (field.bit_width != 0 ? field.bit_width : types_[field.type].size * CHAR_BIT);
  }
  pad_to(type.size * CHAR_BIT);
  // In C++ a struct with no member would take a byte.
  if (members.empty())
    members = "  __extension__ char skc_nothing[0];\n";
  const std::string attributes =
      is_natural ? "" : fmt::format("__attribute__((packed, aligned({}))) ", type.alignment);
  definitions_ += fmt::format("struct {}{} {{\n{}}};\n\n", attributes, name, members);
}

void HostTypes::define_enumeration(const Type& type, const std::string& name) {
  const std::string integer = integer_name(type.size, type.is_signed);
  definitions_ += fmt::format("typedef {} {};\n", integer, name);
  for (const Enumerator& enumerator : type.enumerators)
    definitions_ +=
        fmt::format("#define {} (({}){})\n", unused_name(enumerator.name), name,
                    enumerator.value == INT64_MIN ? "INT64_MIN" : std::to_string(enumerator.value));
  definitions_ += '\n';
}

} // namespace skc
