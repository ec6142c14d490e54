// What `skc new` has found out about a data file: all that it needs to print a program.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace skc::drafting {

enum class ValueType { text, whole, unsigned_whole, real, truth, time, bytes };

struct DraftPort {
  /// As in the file: a column's name or a key's path. Empty if it has none.
  std::string title;
  std::string name = {};
  ValueType type = ValueType::text;
  bool is_array = false;
  /// Records in which the default is used. It has one unless this is zero.
  std::uint64_t missing = 0;
  /// As far as they were counted.
  std::size_t distinct = 0;
  std::string example = {};
  /// The first value that was unlike the numbers, truths or times before it.
  std::string misfit = {};
  std::string remark = {};
};

struct Draft {
  /// Such as `CSV with a header`.
  std::string description;
  std::uint64_t records = 0;
  std::vector<DraftPort> ports = {};
  /// Each is a flag and perhaps its value.
  std::vector<std::vector<std::string>> flags = {};
  /// Sentences for the first comment. They hold the file's text only as `rt::quoted` gives it.
  std::vector<std::string> remarks = {};
};

/// More would take long to compile, and nobody reads them.
inline constexpr std::size_t most_ports = 256;

} // namespace skc::drafting
