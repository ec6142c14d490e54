#include "report/table.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

namespace skc {
namespace {

bool is_continuation(char byte) {
  return (static_cast<unsigned char>(byte) & 0xC0) == 0x80;
}

/// The bytes of the UTF-8 character that starts `text`, or 0.
std::size_t character_size(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  const std::size_t size = lead < 0x80   ? 1
                           : lead < 0xC2 ? 0
                           : lead < 0xE0 ? 2
                           : lead < 0xF0 ? 3
                           : lead < 0xF5 ? 4
                                         : 0;
  if (size <= 1)
    return size;
  if (text.size() < size || !std::ranges::all_of(text.substr(1, size - 1), is_continuation))
    return 0;
  const auto second = static_cast<unsigned char>(text[1]);
  const bool is_overlong = (lead == 0xE0 && second < 0xA0) || (lead == 0xF0 && second < 0x90);
  const bool is_no_character = (lead == 0xED && second >= 0xA0) || (lead == 0xF4 && second >= 0x90);
  return is_overlong || is_no_character ? 0 : size;
}

} // namespace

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
  return text.size() - static_cast<std::size_t>(std::ranges::count_if(text, is_continuation));
}

std::string shortened(std::string_view text, std::size_t most) {
  std::string line = printable(text);
  if (character_count(line) <= most)
    return line;
  std::size_t end = 0;
  for (std::size_t kept = 0; kept + 3 < most; ++kept)
    end += character_size(std::string_view(line).substr(end));
  return line.substr(0, end) + "...";
}

std::string printable(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const std::size_t size = character_size(text);
    const bool is_control = size == 1 && (text[0] < ' ' || text[0] == '\x7f');
    result += size == 0 ? "\uFFFD" : is_control ? " " : text.substr(0, size);
    text.remove_prefix(std::max<std::size_t>(size, 1));
  }
  return result;
}

} // namespace skc
