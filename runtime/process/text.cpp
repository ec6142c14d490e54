#include "process/text.h"

#include <algorithm>
#include <charconv>
#include <initializer_list>

namespace skc::rt {
namespace {

std::string scaled(double amount, double step, std::initializer_list<const char*> units) {
  const auto* unit = units.begin();
  for (; amount >= 999.5 && unit + 1 != units.end(); ++unit)
    amount /= step;
  const bool is_whole = unit == units.begin() && amount < 100 && amount == static_cast<int>(amount);
  const int decimals = is_whole || amount >= 99.95 ? 0 : amount >= 9.995 ? 1 : 2;
  char digits[320];
  char* end = std::to_chars(digits, std::end(digits), amount, std::chars_format::fixed, decimals).ptr;
  return std::string(digits, end) + *unit;
}

} // namespace

std::string count_text(double count) {
  return scaled(count, 1000, {"", " k", " M", " G", " T"});
}

std::string bytes_text(double bytes) {
  return scaled(bytes, 1024, {" B", " KiB", " MiB", " GiB", " TiB"});
}

std::string seconds_text(double seconds) {
  return scaled(std::max(seconds, 0.0) * 1e9, 1000, {" ns", " us", " ms", " s"});
}

std::vector<std::string_view> split_at(std::string_view text, char separator) {
  std::vector<std::string_view> pieces;
  for (std::size_t start = 0; start < text.size();) {
    const std::size_t end = std::min(text.find(separator, start), text.size());
    if (end > start)
      pieces.push_back(text.substr(start, end - start));
    start = end + 1;
  }
  return pieces;
}

} // namespace skc::rt
