#include "diagnostics/quantities.h"

#include <algorithm>
#include <charconv>
#include <initializer_list>

namespace skc {
namespace {

struct Unit {
  std::string_view name;
  double multiplier;
  double divisor;
};

std::optional<double> parse_quantity(std::string_view text, std::initializer_list<Unit> units, double least,
                                     double most) {
  double number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  std::string_view rest(end, text.data() + text.size());
  rest.remove_prefix(std::min(rest.find_first_not_of(' '), rest.size()));
  const Unit* unit = std::ranges::find(units, rest, &Unit::name);
  if (error != std::errc() || unit == units.end() || text.starts_with('-'))
    return std::nullopt;
  const double value = number * unit->multiplier / unit->divisor;
  return value >= least && value <= most ? std::optional(value) : std::nullopt;
}

} // namespace

std::optional<double> parse_seconds(std::string_view text, double most) {
  return parse_quantity(text, {{"ns", 1, 1e9}, {"us", 1, 1e6}, {"ms", 1, 1e3}, {"s", 1, 1}}, 0, most);
}

std::optional<double> parse_bandwidth(std::string_view text) {
  return parse_quantity(
      text, {{"kB/s", 1e3, 1}, {"MB/s", 1e6, 1}, {"GB/s", 1e9, 1}, {"Mbit/s", 1e6, 8}, {"Gbit/s", 1e9, 8}}, 1,
      1e18);
}

} // namespace skc
