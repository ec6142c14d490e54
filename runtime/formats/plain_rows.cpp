#include "formats/plain_rows.h"

#include "formats/number_columns.h"

#include <algorithm>

namespace skc::rt {
namespace {

/// The list, the text and the items then stay in the nearest cache.
constexpr std::size_t most_rows_at_once = NumberCells::most - 32;
constexpr std::size_t most_ends = 1024;

std::size_t ends_of(std::size_t rows, std::size_t width) {
  return std::min(std::min(rows, most_rows_at_once) * width, most_ends + 4 * width);
}

} // namespace

/// The cells of one column, by row. Those that `may_be_wrapped` lose their quotes, and the last its CR. It
/// holds copies, because a store through a char* would make the compiler load members again.
template <bool may_be_wrapped>
class PlainRows::Cells {
public:
  Cells(const PlainRows& rows, std::size_t column)
      : text_(rows.text_), ends_(rows.ends_.offsets.data() + column), width_(rows.width_),
        quote_(rows.ends_.has_quotes ? '"' : no_byte), return_(column + 1 == width_ ? '\r' : no_byte) {}

  [[gnu::always_inline]] std::string_view operator()(std::size_t row) const {
    const std::int32_t* const ends = ends_ + row * width_;
    const char* const cell = text_ + (std::ptrdiff_t{ends[0]} + 1);
    auto size = static_cast<std::size_t>(ends[1] - ends[0] - 1);
    if constexpr (!may_be_wrapped)
      return {cell, size};
    const std::size_t quotes = *cell == quote_;
    size -= cell[size - (size != 0)] == return_;
    return {cell + quotes, size - 2 * quotes};
  }

private:
  static constexpr int no_byte = 256;

  const char* text_;
  const std::int32_t* ends_;
  std::size_t width_;
  int quote_;
  int return_;
};

PlainRows::PlainRows(const Header& header, const RepeatedHeader& repeated_header, std::size_t item_size)
    : header_(header), repeated_header_(repeated_header), item_size_(item_size), width_(header.names.size()),
      wanted_ends_(ends_of(most_rows_at_once, width_)) {
  const auto telling = std::ranges::find_if(
      header.bindings, [](const Header::Binding& one) { return NumberCells::can_read(one.column.scalar); });
  if (telling != header.bindings.end() && !repeated_header.may_hold_number())
    telling_column_ = &*telling;
}

/// Those from the first on that have the header's number of cells.
std::size_t PlainRows::count_whole_rows() const {
  const char* const text = text_;
  const std::int32_t* const ends = ends_.offsets.data();
  const std::size_t width = width_;
  const std::size_t most = ends_.count / width;
  std::size_t rows = 0;
  while (rows < most && text[ends[(rows + 1) * width]] == '\n')
    ++rows;
  if (rows == ends_.feeds)
    return rows;
  // Some LF is not accounted for, and may be among the cells.
  for (std::size_t row = 0; row < rows; ++row)
    for (std::size_t cell = 1; cell < width; ++cell)
      if (text[ends[row * width + cell]] == '\n')
        return row;
  return rows;
}

/// False if the row may be blank, or a header.
[[gnu::always_inline]] inline bool PlainRows::is_record(std::size_t row) const {
  const std::string_view first = Cells<true>(*this, 0)(row);
  // The last is the first byte of a no-break space.
  const bool may_be_blank =
      first.empty() || static_cast<unsigned char>(first[0]) <= ' ' || first[0] == '\xc2';
  if (!may_be_blank && !repeated_header_.may_start_with(first.data(), first.size())) [[likely]]
    return true;
  const auto is_visible = [&](char c) {
    return !is_space(c) && !is_line_end(c) && c != '"' && c != header_.dialect.separator && c != '\xc2' &&
           c != '\xa0';
  };
  return std::any_of<const char*>(first.begin(), text_ + ends_.offsets[(row + 1) * width_], is_visible) &&
         !repeated_header_.is_name(first);
}

/// For any cell but a `char[]` or a plain number.
[[gnu::noinline]] bool PlainRows::fill_other(const Header::Binding& binding, std::size_t row,
                                             const DecimalMarks& marks, char* place, Arena& arena) const {
  const WantedColumn& column = binding.column;
  const std::string_view cell = Cells<true>(*this, binding.cell)(row);
  if (&binding == telling_column_ && !is_record(row))
    return false;
  if ((ends_.has_doubled_quotes && cell.find('"') != std::string_view::npos) ||
      (ends_.has_other_than_ascii && column.scalar.is_text() && !is_utf8(cell)))
    return false;
  if (parse_any_scalar(column.scalar, cell, marks, place) == Problem::none)
    return true;
  if (!column.has_default || !means_no_value(cell))
    return false;
  column.fallback.store(column.field, place, arena);
  return true;
}

/// Gives the number of rows before the first that it cannot read.
template <bool may_be_wrapped>
std::size_t PlainRows::fill(std::size_t rows, char* items, const DecimalMarks& marks, Arena& arena) const {
  const std::size_t item_size = item_size_;
  for (const Header::Binding& binding : header_.bindings) {
    const Cells<may_be_wrapped> cells(*this, binding.cell);
    if (binding.column.scalar.kind != Scalar::Kind::text)
      rows = fill_column(
          binding.column.scalar, marks.usual(), rows, items + binding.column.field.offset, item_size, cells,
          [&](std::size_t row, char* place) { return fill_other(binding, row, marks, place, arena); });
    else if (ends_.has_other_than_ascii)
      for (std::size_t row = 0; row < rows; ++row)
        if (!is_ascii_without(cells(row)) && !is_utf8(cells(row)))
          rows = row;
  }
  // Texts go last: they change the rows, which must be sure by then.
  for (const Header::Binding& binding : header_.bindings) {
    if (binding.column.scalar.kind != Scalar::Kind::text)
      continue;
    const Cells<may_be_wrapped> cells(*this, binding.cell);
    const bool may_need_unescaping = may_be_wrapped && ends_.has_doubled_quotes;
    char* place = items + binding.column.field.offset;
    for (std::size_t row = 0; row < rows; ++row, place += item_size) {
      const std::string_view cell = cells(row);
      std::span<char> text(const_cast<char*>(cell.data()), cell.size());
      if (may_need_unescaping && cell.find('"') != std::string_view::npos)
        text = unescape({text.data(), text.size(), true, true, false});
      store_text(place, text.data(), text.size());
    }
  }
  for (const WantedColumn& column : header_.absent)
    for (std::size_t row = 0; row < rows; ++row)
      column.fallback.store(column.field, items + row * item_size + column.field.offset, arena);
  return rows;
}

/// Gives the origin of the next row.
Origin PlainRows::add_origins(std::size_t rows, Origin first, Buffer& buffer) const {
  auto* const origins = reinterpret_cast<Origin*>(buffer.origins.extend(rows * sizeof(Origin)));
  std::size_t row = 0;
  for (const std::int32_t feed : ends_.quoted_feeds) {
    if (feed > ends_.offsets[rows * width_])
      break;
    for (; ends_.offsets[row * width_] < feed; ++row)
      origins[row] = first + row;
    ++first;
  }
  for (; row < rows; ++row)
    origins[row] = first + row;
  return first + rows;
}

std::size_t PlainRows::decode(char*& row, Origin& origin, const DecimalMarks& marks, Buffer& buffer) {
  text_ = row;
  ends_.find({row, buffer.text.data() + buffer.text.size()}, header_.dialect, wanted_ends_);
  std::size_t rows = count_whole_rows();
  for (std::size_t checked = 0; telling_column_ == nullptr && checked < rows; ++checked)
    if (!is_record(checked))
      rows = checked;
  char* const items =
      static_cast<char*>(std::memset(buffer.items.room_for(rows * item_size_), 0, rows * item_size_));
  rows = ends_.has_quotes || ends_.has_returns ? fill<true>(rows, items, marks, buffer.arena)
                                               : fill<false>(rows, items, marks, buffer.arena);
  origin = add_origins(rows, origin, buffer);
  buffer.items.set_size(buffer.items.size() + rows * item_size_);
  buffer.count += rows;
  row += ends_.offsets[rows * width_] + 1;
  wanted_ends_ = ends_of(2 * rows + 4, width_);
  return rows;
}

} // namespace skc::rt
