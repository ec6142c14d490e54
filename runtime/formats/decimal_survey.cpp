#include "formats/decimal_survey.h"

#include "formats/unicode.h"

#include <algorithm>

namespace skc::rt {

DecimalSurvey::DecimalSurvey(const Header& header, std::optional<char> stated_mark) : header_(header) {
  if (stated_mark)
    evidence_ = {*stated_mark, 0, {}, true};
  if (stated_mark || std::ranges::none_of(header.bindings, [](const auto& binding) {
        return binding.column.scalar.is_real();
      }))
    rows_left_ = 0;
}

bool DecimalSurvey::examine(const Bytes& text, Origin origin) {
  constexpr std::size_t most_bytes = std::size_t{1} << 20;
  if (rows_left_ == 0)
    return false;
  RowReader rows(text, origin, header_.dialect, header_.names.size());
  while (rows_left_ > 0 && !rows.at_end()) {
    const Row row = rows.next();
    for (const auto& [cell, column] : header_.bindings)
      if (column.scalar.is_real() && cell < row.cells.size() &&
          examine_number(trimmed(row.cells[cell].view()), row.origin, title_of(column))) {
        rows_left_ = 0;
        return true;
      }
    for (const Cell& cell : row.cells)
      bytes_seen_ += cell.size + 1;
    rows_left_ = bytes_seen_ > most_bytes || row.has_surplus ? 0 : rows_left_ - 1;
  }
  return false;
}

bool DecimalSurvey::examine_number(std::string_view number, Origin origin, const std::string& column) {
  const std::size_t position = number.find_last_of(".,");
  if (position == std::string_view::npos)
    return false;
  const char mark = number[position];
  if (could_be_thousands(number, mark)) {
    if (std::string& first = mark == ',' ? doubtful_comma_ : doubtful_point_; first.empty())
      first = quoted(number) + " on line " + std::to_string(line_of(origin));
    return false;
  }
  const skc_type real{};
  if (char value[sizeof(double)]; parse_any_scalar({Scalar::Kind::real64, &real, sizeof value}, number,
                                                   {.allows_comma = true}, value) != Problem::none)
    return false;

  evidence_ = {mark, origin, {}};
  const std::string& earlier = mark == ',' ? doubtful_point_ : doubtful_comma_;
  if (!earlier.empty())
    evidence_.conflict = "column " + column + ": " + quoted(number) + " has a decimal " +
                         (mark == ',' ? "comma" : "point") + ", which makes " + earlier + " ambiguous; " +
                         name_the_decimal_mark;
  return true;
}

} // namespace skc::rt
