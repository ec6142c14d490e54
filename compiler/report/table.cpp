#include "report/table.h"

#include "text/utf8.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

namespace skc {

std::string to_text(const Table& table) {
  std::vector<std::vector<std::string>> lines(1);
  for (const Table::Column& column : table.columns)
    lines[0].push_back(column.heading);
  lines.insert(lines.end(), table.rows.begin(), table.rows.end());

  std::vector<std::size_t> widths(table.columns.size());
  for (const auto& line : lines)
    for (std::size_t column = 0; column < line.size(); ++column)
      widths[column] = std::max(widths[column], character_count(line[column]));

  std::string text;
  for (const auto& line : lines) {
    for (std::size_t column = 0; column < line.size(); ++column) {
      const std::string padding(widths[column] - character_count(line[column]), ' ');
      text += table.columns[column].is_numeric ? padding + line[column] : line[column] + padding;
      text += "  ";
    }
    text.erase(text.find_last_not_of(' ') + 1);
    text += '\n';
  }
  return text;
}

std::string duration_text(double seconds) {
  if (seconds == 0)
    return "0 s";
  constexpr std::array units{"s", "ms", "us", "ns"};
  std::size_t unit = 0;
  for (; seconds < 0.9995 && unit + 1 < units.size(); ++unit)
    seconds *= 1000;
  return seconds >= 999.5 ? fmt::format("{:.0f} {}", seconds, units[unit])
                          : fmt::format("{:.3g} {}", seconds, units[unit]);
}

std::string percent_text(double fraction) {
  return fmt::format("{:.0f}%", fraction * 100);
}

std::size_t character_count(std::string_view text) {
  return text.size() - static_cast<std::size_t>(std::ranges::count_if(text, continues_character));
}

std::string shortened(std::string_view text, std::size_t most) {
  std::string line = printable(text);
  if (character_count(line) <= most)
    return line;
  std::size_t end = 0;
  for (std::size_t kept = 0; kept + 3 < most; ++kept)
    end += utf8_length(std::string_view(line).substr(end));
  return line.substr(0, end) + "...";
}

std::string printable(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const std::size_t size = utf8_length(text);
    const bool is_control = size == 1 && (text[0] < ' ' || text[0] == '\x7f');
    result += size == 0 ? "\uFFFD" : is_control ? " " : text.substr(0, size);
    text.remove_prefix(std::max<std::size_t>(size, 1));
  }
  return result;
}

} // namespace skc
