#pragma once

#include "formats/cell_ends.h"
#include "formats/repeated_header.h"
#include "formats/scalar_parser.h"
#include "memory/buffer.h"

namespace skc::rt {

/// The fast way to decode the rows that fill most CSV files: with the header's number of cells, and quotes
/// only around whole cells. It first lists where the cells of many rows end, and then reads one column at a
/// time, so its loops are short and their branches predictable, and other columns cost nothing more. It stops
/// before any other row, and so never fails.
class PlainRows {
public:
  /// The header must not be padded, or share cells.
  PlainRows(const Header& header, const RepeatedHeader& repeated_header, std::size_t item_size);

  /// Adds the items of some rows from `row` on, the first of which is at `origin`. Moves both past them, and
  /// gives their number.
  std::size_t decode(char*& row, Origin& origin, const DecimalMarks& marks, Buffer& buffer);

private:
  template <bool may_be_wrapped>
  class Cells;

  std::size_t count_whole_rows() const;
  bool is_record(std::size_t row) const;
  template <bool may_be_wrapped>
  std::size_t fill(std::size_t rows, char* items, const DecimalMarks& marks, Arena& arena) const;
  bool fill_other(const Header::Binding& binding, std::size_t row, const DecimalMarks& marks, char* place,
                  Arena& arena) const;
  Origin add_origins(std::size_t rows, Origin first, Buffer& buffer) const;

  const Header& header_;
  const RepeatedHeader& repeated_header_;
  std::size_t item_size_;
  std::size_t width_;
  /// A row with a plain number in this column is neither blank nor a header. Null if there is no such column.
  const Header::Binding* telling_column_ = nullptr;
  char* text_ = nullptr;
  CellEnds ends_;
  /// How many to list. It follows how many were of use, so that frequent odd rows waste little.
  std::size_t wanted_ends_;
};

} // namespace skc::rt
