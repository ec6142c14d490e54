#pragma once

#include "formats/codecs.h"
#include "formats/defaults.h"

namespace skc::rt {

/// Where in a record one part of the item is looked for.
struct Source {
  /// As --column names the part: `price`, `corner.x`.
  std::string part;
  /// The column, or the key or path. It is the part's own name unless `is_chosen`.
  std::string name;
  bool is_chosen = false;
  /// For `#3`, it is 2.
  std::optional<std::size_t> position;
  /// Its offset is from the item's start.
  skc_field field{};
  Default fallback;
  bool has_default = false;
};

inline constexpr std::size_t most_columns = std::size_t{1} << 20;

enum class Parts {
  scalars,
  /// The record's members. One is taken apart only if --column names something in it.
  largest,
};

/// In the order of the ports. Throws UsageError if --column names no part.
std::vector<Source> sources_of(const InputSetup& setup, Parts parts);

/// Such as `--column price='Price ($)'`, ready for a shell.
std::string column_flag(std::string_view part, std::string_view name);
std::string shell_word(std::string_view text);

} // namespace skc::rt
