#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace skc {

struct Table {
  struct Column {
    std::string heading;
    bool is_numeric = false;
  };

  std::vector<Column> columns;
  std::vector<std::vector<std::string>> rows;
};

/// In aligned columns, for a terminal.
std::string to_text(const Table& table);

/// Three significant digits and a unit: `1.02 s`, `350 ns`.
std::string duration_text(double seconds);
std::string percent_text(double fraction);

std::size_t character_count(std::string_view text);

/// On one line, and cut to `most` characters with `...`.
std::string shortened(std::string_view text, std::size_t most);

/// With U+FFFD for each byte that is not UTF-8, and a space for each control character.
std::string printable(std::string_view text);

} // namespace skc
