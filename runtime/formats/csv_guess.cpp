#include "formats/csv_guess.h"

namespace skc::rt {
namespace {

/// An odd number of quotes in a row. An even number is the same inside a cell and outside.
struct OddQuotes {
  std::size_t end;
  bool can_open;
  bool can_close;
};

std::optional<OddQuotes> next_odd_quotes(std::string_view text, std::size_t from, char separator) {
  const auto is_delimiter = [&](std::size_t at) {
    return at >= text.size() || text[at] == separator || is_line_end(text[at]);
  };
  for (std::size_t begin = 0; (begin = text.find('"', from)) != std::string_view::npos;) {
    from = std::min(text.find_first_not_of('"', begin), text.size());
    if ((from - begin) % 2 == 1)
      return OddQuotes{from, begin == 0 || is_delimiter(text.find_last_not_of(' ', begin - 1)),
                       is_delimiter(text.find_first_not_of(' ', from))};
  }
  return std::nullopt;
}

/// Whether the first few rows from `start` on have the header's shape. The last may be cut short.
bool rows_fit(const Bytes& text, std::size_t start, const Header& header) {
  constexpr int enough = 8;
  RowReader rows(text, 0, header.dialect, header.names.size(), start);
  for (int seen = 0; seen < enough && !rows.at_end(); ++seen) {
    const Row row = rows.next();
    if (row.flaw == Row::Flaw::text_after_quote || (row.has_surplus && header.is_in_file) ||
        std::ranges::any_of(row.cells, &Cell::has_text_after_quote) ||
        (row.count < header.named_count && !row.is_blank() && !rows.at_end()))
      return false;
  }
  return true;
}

/// Whether the quotes pair up only if the first closes a cell. Those of `5"` and `7"` do not.
bool quotes_need_open_cell(std::string_view text, OddQuotes first, char separator) {
  constexpr int enough = 16;
  bool fit_outside = first.can_open;
  std::optional<OddQuotes> quotes = first;
  int seen = 1;
  for (; seen < enough && (quotes = next_odd_quotes(text, quotes->end, separator)); ++seen) {
    const bool opens = seen % 2 == 1;
    if (!(opens ? quotes->can_open : quotes->can_close))
      return false;
    fit_outside &= opens ? quotes->can_close : quotes->can_open;
  }
  return !fit_outside && seen > 1;
}

} // namespace

std::size_t guess_first_row(const Bytes& text, const Header& header) {
  const char separator = header.dialect.separator;
  // With no such quote, either the text is outside, or no row starts in it and the guess does not matter.
  const std::optional<OddQuotes> closing = next_odd_quotes(text.view(), 0, separator);
  if (!closing || !closing->can_close)
    return 0;

  RowReader rest_of_row(text, 0, header.dialect, 1, closing->end);
  rest_of_row.next();
  const auto start_if_inside = static_cast<std::size_t>(rest_of_row.next_row() - text.data());
  const bool fit_inside = rows_fit(text, start_if_inside, header);
  const bool is_inside = fit_inside != rows_fit(text, 0, header)
                             ? fit_inside
                             : quotes_need_open_cell(text.view(), *closing, separator);
  return is_inside ? start_if_inside : 0;
}

} // namespace skc::rt
