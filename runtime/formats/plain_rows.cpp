#include "formats/plain_rows.h"

#include <algorithm>

namespace skc::rt {
namespace {

/// The list and the items then stay in the nearest cache.
constexpr std::size_t most_ends = 1024;

/// Writes `count` offsets whether or not the mask has that many bits, since a branch would cost more.
template <int count>
[[gnu::always_inline]] inline void list_bits(std::uint64_t& mask, std::size_t base, std::int32_t* to) {
#pragma GCC unroll 16
  for (int i = 0; i < count; ++i, mask &= mask - 1)
    to[i] = static_cast<std::int32_t>(base) + __builtin_ctzll(mask | std::uint64_t{1} << 63);
}

} // namespace

PlainRows::PlainRows(const Header& header, const RepeatedHeader& repeated_header, std::size_t item_size)
    : header_(header), repeated_header_(repeated_header), item_size_(item_size), width_(header.names.size()),
      wanted_ends_(width_) {}

/// Gives the number of LFs among them.
std::size_t PlainRows::list_ends(const char* text, std::size_t size) {
  const char separator = header_.dialect.separator;
  const char quote = header_.dialect.has_quotes ? '"' : '\r';
  ends_.resize(std::max(ends_.size(), wanted_ends_ + 2 * ByteMasks::width), -1);
  std::int32_t* to = ends_.data() + 1;
  const std::int32_t* const enough = to + wanted_ends_;
  std::size_t lines = 0;
  std::uint64_t in_quotes = 0;
  std::uint64_t after_end = 1;
  has_quotes_ = false;
  size = std::min<std::size_t>(size, INT32_MAX / 2);
  for (std::size_t at = 0; at < size && to < enough; at += ByteMasks::width) {
    const ByteMasks bytes(text + at);
    std::uint64_t valid = first_bits(size - at);
    const std::uint64_t feeds = bytes.any_of('\n');
    std::uint64_t ends = feeds | bytes.any_of(separator);
    if ((bytes.any_of('\r', quote) | in_quotes) != 0) {
      const ByteMasks next_bytes(text + at + 1);
      const std::uint64_t returns = bytes.any_of('\r');
      const std::uint64_t quotes = bytes.any_of(quote) & ~returns;
      std::uint64_t stops = returns & ~next_bytes.any_of('\n');
      if ((quotes | in_quotes) != 0) {
        // It includes the opening quotes, but not the closing ones.
        const std::uint64_t inside = running_parity(quotes) ^ in_quotes;
        in_quotes = -(inside >> 63);
        stops |= (feeds & inside) | (quotes & inside & ~(ends << 1 | after_end)) |
                 (quotes & ~inside & ~next_bytes.any_of(separator, '\n', '\r'));
        ends &= ~inside;
        has_quotes_ = true;
      }
      if (stops != 0) {
        valid &= (stops - 1) & ~stops;
        size = 0;
      }
    }
    after_end = ends >> 63;
    ends &= valid;
    lines += count_bits(feeds & valid);
    std::int32_t* const next = to + count_bits(ends);
    list_bits<12>(ends, at, to);
    for (to += 12; ends != 0; to += 6)
      list_bits<6>(ends, at, to);
    to = next;
  }
  end_count_ = static_cast<std::size_t>(to - ends_.data()) - 1;
  return lines;
}

std::size_t PlainRows::count_plain_rows(const char* text, std::size_t lines) const {
  const std::size_t width = width_;
  const std::size_t most = end_count_ / width;
  std::size_t rows = 0;
  for (const std::int32_t* ends = ends_.data(); rows < most && text[ends[width]] == '\n';
       ends += width, ++rows) {
    const char* const row = text + (ends[0] + 1);
    const auto size_to = [&](std::int32_t end) {
      const auto size = static_cast<std::size_t>(end - ends[0] - 1);
      return size - (size != 0 && row[size - 1] == '\r');
    };
    const std::size_t quote = has_quotes_ && *row == '"';
    const char* const cell = row + quote;
    const std::size_t size =
        (width == 1 ? size_to(ends[1]) : static_cast<std::size_t>(ends[1] - ends[0] - 1)) - 2 * quote;
    // The second is the first byte of a no-break space.
    const bool may_be_blank = static_cast<unsigned char>(*cell) <= ' ' || *cell == '\xc2' || size == 0;
    if ((may_be_blank || repeated_header_.may_start_with(cell, size)) &&
        !is_record({cell, size}, {row, size_to(ends[width])})) [[unlikely]]
      break;
  }
  if (rows == lines)
    return rows;
  // Some LF is not accounted for, and may be among the cells.
  for (std::size_t row = 0; row < rows; ++row)
    for (std::size_t cell = 1; cell < width; ++cell)
      if (text[ends_[row * width + cell]] == '\n')
        return row;
  return rows;
}

/// False if the row may be blank, or a header.
[[gnu::noinline]] bool PlainRows::is_record(std::string_view first_cell, std::string_view line) const {
  const auto is_visible = [&](char c) {
    return !is_space(c) && c != '"' && c != header_.dialect.separator && c != '\xc2' && c != '\xa0';
  };
  return std::ranges::any_of(line, is_visible) && !repeated_header_.is_name(first_cell);
}

/// Calls `visit(cell, size, place)` until it gives false, and gives the number of rows before that.
template <typename Visit>
std::size_t PlainRows::for_each_cell(char* text, std::size_t rows, const Header::Binding& binding,
                                     char* items, Visit visit) const {
  // Copies, because a store through a char* would make the compiler load members again.
  const std::size_t width = width_;
  const std::size_t item_size = item_size_;
  const bool has_quotes = has_quotes_;
  const bool is_last = binding.cell + 1 == width;
  const std::int32_t* ends = ends_.data() + binding.cell;
  char* place = items + binding.column.field.offset;
  for (std::size_t row = 0; row < rows; ++row, ends += width, place += item_size) {
    // An empty cell follows a separator, since a row with just one would be blank.
    const std::int32_t end = ends[1] - (is_last && text[ends[1] - 1] == '\r');
    char* cell = text + (ends[0] + 1);
    auto size = static_cast<std::size_t>(end - ends[0] - 1);
    if (has_quotes && *cell == '"') {
      ++cell;
      size -= 2;
    }
    if (!visit(cell, size, place))
      return row;
  }
  return rows;
}

std::size_t PlainRows::decode(char*& row, Origin origin, const DecimalMarks& marks, Buffer& buffer) {
  char* const text = row;
  const std::size_t lines =
      list_ends(text, static_cast<std::size_t>(buffer.text.data() + buffer.text.size() - text));
  std::size_t rows = count_plain_rows(text, lines);
  char* const items =
      static_cast<char*>(std::memset(buffer.items.room_for(rows * item_size_), 0, rows * item_size_));

  for (const Header::Binding& binding : header_.bindings) {
    const Scalar& scalar = binding.column.scalar;
    const auto parse_any = [&](std::string_view cell, char* place) {
      const WantedColumn& column = binding.column;
      if (parse_any_scalar(scalar, cell, marks, place) == Problem::none)
        return true;
      if (!column.has_default || !means_no_value(cell))
        return false;
      column.fallback.store(column.field, place, buffer.arena);
      return true;
    };
    // With the kind as a constant, each loop keeps only its own part of the parser.
    const auto parse_numbers = [&](auto kind) {
      return for_each_cell(
          text, rows, binding, items,
          [copy = scalar, &parse_any, mark = marks.usual()](char* cell, std::size_t size, char* place) {
            Scalar known = copy;
            known.kind = decltype(kind)::value;
            return parse_plain_number(known, {cell, size}, mark, place) || parse_any({cell, size}, place);
          });
    };
    if (scalar.kind == Scalar::Kind::real64)
      rows = parse_numbers(std::integral_constant<Scalar::Kind, Scalar::Kind::real64>());
    else if (scalar.kind == Scalar::Kind::integer)
      rows = parse_numbers(std::integral_constant<Scalar::Kind, Scalar::Kind::integer>());
    else if (scalar.kind != Scalar::Kind::text)
      rows = for_each_cell(text, rows, binding, items, [&](char* cell, std::size_t size, char* place) {
        return parse_any({cell, size}, place);
      });
  }
  // Texts go last: their NULs change the rows, which must be sure by then.
  for (const Header::Binding& binding : header_.bindings)
    if (binding.column.scalar.kind == Scalar::Kind::text)
      for_each_cell(text, rows, binding, items, [](char* cell, std::size_t size, char* place) {
        store_text(place, cell, size);
        return true;
      });

  for (const WantedColumn& column : header_.absent)
    for (std::size_t i = 0; i < rows; ++i)
      column.fallback.store(column.field, items + i * item_size_ + column.field.offset, buffer.arena);

  char* const origins = buffer.origins.extend(rows * sizeof(Origin));
  for (std::size_t i = 0; i < rows; ++i)
    store(origins + i * sizeof(Origin), origin + i);
  buffer.items.set_size(buffer.items.size() + rows * item_size_);
  buffer.count += rows;
  row += ends_[rows * width_] + 1;
  wanted_ends_ = std::min((2 * rows + 4) * width_, most_ends + 4 * width_);
  return rows;
}

} // namespace skc::rt
