#pragma once

#include "formats/repeated_header.h"
#include "formats/scalar_parser.h"
#include "memory/buffer.h"

namespace skc::rt {

/// The fast way to decode the rows that fill most CSV files: one line each, with the header's number of cells
/// and quotes only around whole cells. It first lists where the cells of many rows end, and then reads one
/// column at a time, so its loops are short and their branches predictable. It stops before any other row,
/// and so never fails.
class PlainRows {
public:
  /// The text must be UTF-8, and the header not padded.
  PlainRows(const Header& header, const RepeatedHeader& repeated_header, std::size_t item_size);

  /// Adds the items of some rows from `row` on, the first of which is at `origin`. Moves `row` past them, and
  /// gives their number.
  std::size_t decode(char*& row, Origin origin, const DecimalMarks& marks, Buffer& buffer);

private:
  std::size_t list_ends(const char* text, std::size_t size);
  std::size_t count_plain_rows(const char* text, std::size_t lines) const;
  bool is_record(std::string_view first_cell, std::string_view line) const;
  template <typename Visit>
  std::size_t for_each_cell(char* text, std::size_t rows, const Header::Binding& binding, char* items,
                            Visit visit) const;

  const Header& header_;
  const RepeatedHeader& repeated_header_;
  std::size_t item_size_;
  std::size_t width_;
  /// After a first entry of -1, the offset of the separator or LF behind each cell.
  std::vector<std::int32_t> ends_;
  std::size_t end_count_ = 0;
  /// Some listed cell may be quoted.
  bool has_quotes_ = false;
  /// How many to list. It follows how many were of use, so that frequent odd rows waste little.
  std::size_t wanted_ends_;
};

} // namespace skc::rt
