#include "formats/csv_rows.h"

#include "formats/unicode.h"

#include <algorithm>
#include <utility>

namespace skc::rt {
namespace {

bool only_spaces(const char* begin, const char* end) {
  return std::all_of(begin, end, [](char c) { return c == ' '; });
}

} // namespace

bool Row::is_blank() const {
  return !has_surplus && flaw == Flaw::none &&
         std::ranges::all_of(cells, [](const Cell& cell) { return trimmed(cell.view()).empty(); });
}

bool Row::is_padded() const {
  return cells.size() > 1 && std::ranges::all_of(cells.subspan(1), [](const Cell& cell) {
           return cell.is_quoted ? cell.data[-2] == ' ' : cell.size == 0 || cell.data[0] == ' ';
         });
}

bool Row::could_be_several(char separator) const {
  std::size_t on_line = 1;
  char previous = 0;
  for (const char c : std::string_view(cells.front().data, cells.back().data + cells.back().size)) {
    if (is_line_end(c) && !is_line_end(previous) && std::exchange(on_line, 1) != count)
      return false;
    on_line += c == separator;
    previous = c;
  }
  return count > 1 && on_line == count;
}

char* RowReader::next_but_quotes() {
  char* end = delimiters_.next();
  while (*end == '"')
    end = delimiters_.next();
  return end;
}

char* RowReader::finish_cell(Cell& cell, Row& row) {
  const auto note = [&](Row::Flaw flaw) {
    if (row.flaw == Row::Flaw::none) {
      row.flaw = flaw;
      row.flawed_cell = row.count;
    }
  };
  const auto as_it_stands = [&](char* end) {
    cell.size = static_cast<std::size_t>(end - cell.data);
    return end;
  };

  char* const opening = cell.data + cell.size;
  if (!only_spaces(cell.data, opening))
    return as_it_stands(next_but_quotes());

  bool has_doubled_quotes = false;
  bool has_delimiters = false;
  char* closing = delimiters_.next();
  for (; *closing != '"' || closing[1] == '"'; closing = delimiters_.next()) {
    if (closing == delimiters_.end()) {
      note(Row::Flaw::unclosed_quote);
      return as_it_stands(closing);
    }
    if (*closing == '"') {
      has_doubled_quotes = true;
      delimiters_.next();
    } else {
      has_delimiters = true;
      origin_ += *closing == '\r' || (*closing == '\n' && closing[-1] != '\r');
    }
  }

  char* const end = next_but_quotes();
  if (only_spaces(closing + 1, end)) {
    cell = {opening + 1, static_cast<std::size_t>(closing - opening - 1), true, has_doubled_quotes, false};
    return end;
  }
  if (has_delimiters)
    note(Row::Flaw::text_after_quote);
  // Many writers of TSV never quote, so there `"Yes," she said` is just text.
  cell.has_text_after_quote = separator_ != '\t';
  return as_it_stands(end);
}

std::span<char> unescape(const Cell& cell) {
  char* to = cell.data;
  for (std::size_t i = 0; i < cell.size; ++i) {
    *to = cell.data[i];
    i += *to++ == '"';
  }
  return {cell.data, to};
}

} // namespace skc::rt
