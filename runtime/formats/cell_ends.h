#pragma once

#include "formats/csv_rows.h"

namespace skc::rt {

/// Where the cells of some rows of CSV end. The list stops before a lone CR, and before a quote that is not
/// around a whole cell or doubled within one.
struct CellEnds {
  /// Lists about `wanted` ends in `text`, which starts with a row.
  void find(std::string_view text, Dialect dialect, std::size_t wanted);

  /// After a first entry of -1, the offsets of `count` separators and LFs.
  std::vector<std::int32_t> offsets;
  std::size_t count = 0;
  /// How many of them are LFs.
  std::size_t feeds = 0;
  /// The offsets of the LFs inside quotes. With tabs the list stops there, since they call for a note.
  std::vector<std::int32_t> quoted_feeds;
  /// Each is false only if no listed cell has any.
  bool has_quotes = false;
  bool has_doubled_quotes = false;
  bool has_returns = false;
  bool has_other_than_ascii = false;
};

} // namespace skc::rt
