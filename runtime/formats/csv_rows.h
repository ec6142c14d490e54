#pragma once

#include "formats/delimiters.h"
#include "formats/record_stream.h"
#include "formats/unicode.h"

#include <span>
#include <vector>

namespace skc::rt {

/// Without its outer quotes; those inside are still doubled.
struct Cell {
  char* data;
  std::size_t size;
  bool is_quoted;
  bool has_doubled_quotes;
  /// Like `"Big" deal`: its extent is clear, but not its text.
  bool has_text_after_quote;

  std::string_view view() const { return {data, size}; }
};

struct Row {
  /// Each puts in doubt where its cells end.
  enum class Flaw { none, unclosed_quote, text_after_quote };

  /// No more than the reader was asked to keep.
  std::span<const Cell> cells;
  /// Of all its cells.
  std::size_t count = 0;
  /// A cell that was not kept holds something.
  bool has_surplus = false;
  Origin origin = 0;
  Flaw flaw = Flaw::none;
  std::size_t flawed_cell = 0;

  bool is_blank() const;
  /// Has a space after each separator, as people type it.
  bool is_padded() const;
  /// Whether each of its lines has as many separators as the whole row has between cells.
  bool could_be_several(char separator) const;
};

struct Dialect {
  char separator;
  bool has_quotes;

  /// Under this framing, records end where RowReader's rows do.
  Framing framing() const { return has_quotes ? Framing::cells : Framing::lines; }
};

/// Splits whole records into cells, without changing them.
class RowReader {
public:
  /// The byte behind `text` is overwritten.
  RowReader(const Bytes& text, Origin origin, Dialect dialect, std::size_t kept_cells, std::size_t from = 0)
      : delimiters_(text, dialect.separator, dialect.has_quotes ? '"' : '\n', from),
        next_row_(text.data() + from), origin_(origin), separator_(dialect.separator), cells_(kept_cells) {
    *delimiters_.end() = '\n';
  }

  bool at_end() const { return next_row_ == delimiters_.end(); }
  char* next_row() const { return next_row_; }
  /// Goes on at the start of a later row.
  void move_to(char* row, Origin origin) {
    delimiters_.move_to(next_row_ = row);
    origin_ = origin;
  }
  /// The line that the next row starts on.
  Origin origin() const { return origin_; }

  /// The row, and the byte after each cell, may be changed. Its cells last until the next call.
  [[gnu::always_inline]] Row next() {
    Row row;
    row.origin = origin_;
    // Copies, because a store through a char* would make the compiler load members again.
    Delimiters delimiters = delimiters_;
    const char separator = separator_;
    const std::span<Cell> cells = cells_;
    std::size_t count = 0;
    char* end = nullptr;
    for (char* start = next_row_;; start = end + 1) {
      end = delimiters.next();
      Cell& cell = count < cells.size() ? cells[count] : surplus_;
      cell.data = start;
      cell.size = static_cast<std::size_t>(end - start);
      cell.is_quoted = cell.has_doubled_quotes = cell.has_text_after_quote = false;
      if (*end == '"' && !(end == start && finish_simple_cell(cell, delimiters, end))) [[unlikely]] {
        delimiters_ = delimiters;
        row.count = count;
        end = finish_cell(cell, row);
        delimiters = delimiters_;
      }
      if (count >= cells.size()) [[unlikely]]
        row.has_surplus |= !trimmed(cell.view()).empty();
      ++count;
      if (*end != separator)
        break;
    }
    next_row_ = delimiters.pass_line_end(end);
    delimiters_ = delimiters;
    ++origin_;
    row.count = count;
    row.cells = cells.first(std::min(count, cells.size()));
    return row;
  }

private:
  /// For a cell that starts with a quote. False, with nothing changed, if it holds a delimiter.
  [[gnu::always_inline]] bool finish_simple_cell(Cell& cell, Delimiters& delimiters, char*& end) const {
    Delimiters ahead = delimiters;
    char* closing = ahead.next();
    if (*closing != '"' || (closing[1] != separator_ && !is_line_end(closing[1])))
      return false;
    cell.size = static_cast<std::size_t>(closing - ++cell.data);
    cell.is_quoted = true;
    end = ahead.next();
    delimiters = ahead;
    return true;
  }

  /// For a cell that has been read up to its first quote. Gives the delimiter that ends it.
  char* finish_cell(Cell& cell, Row& row);
  char* next_but_quotes();

  Delimiters delimiters_;
  char* next_row_;
  Origin origin_;
  char separator_;
  std::vector<Cell> cells_;
  Cell surplus_{};
};

/// Halves the doubled quotes in place, and gives the text.
std::span<char> unescape(const Cell& cell);

} // namespace skc::rt
