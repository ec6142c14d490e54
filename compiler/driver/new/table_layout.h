#pragma once

#include "formats/csv_rows.h"

#include <optional>
#include <string>

namespace skc::drafting {

struct TableLayout {
  rt::Dialect dialect{',', true};
  std::size_t width = 0;
  /// Zero if there is no header.
  std::uint64_t header_line = 0;
  std::vector<std::string> titles = {};
};

/// From the file's first rows. Nothing if it is no table. `is_named_as_table` lowers the bar.
std::optional<TableLayout> guess_layout(const std::string& path, bool is_named_as_table, bool has_quotes);

} // namespace skc::drafting
