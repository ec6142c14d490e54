// Reads the plain numbers of many rows at once.
#pragma once

#include "formats/layout.h"

#include <algorithm>

namespace skc::rt {

/// The cells of one column, and a number for each in a lane of a vector.
struct NumberCells {
  static constexpr std::size_t most = 256;
  static constexpr std::size_t most_lanes = 8;

  static bool can_read(const Scalar& scalar) {
    return scalar.kind == Scalar::Kind::real64 || scalar.kind == Scalar::Kind::real32 ||
           (scalar.kind == Scalar::Kind::integer && scalar.bit_width == 0 && scalar.size <= 8);
  }

  /// Stores `count` values, `stride` bytes apart. A plain number has at most 16 characters: a minus, digits,
  /// and one `mark` between digits. False if some cell is none, and so has a fault and a wrong value.
  bool read(std::size_t count, bool has_long_ones, const Scalar& scalar, char mark, char* place,
            std::size_t stride);

  /// A cell's size, its first eight bytes and, if it is longer, its last eight.
  alignas(64) std::uint64_t sizes[most];
  alignas(64) std::uint64_t heads[most];
  alignas(64) std::uint64_t tails[most];
  alignas(64) std::uint64_t values[most];
  /// Zero for a plain number.
  alignas(64) std::uint64_t faults[most];
};

/// Fills the `scalar` at `place` in each of `rows` items from the text that `cell_at(row)` gives, of which
/// eight bytes can be read. All but plain numbers are left to `fill_other(row, place)`. Gives the number of
/// rows before the first for which that is false.
template <typename CellAt, typename FillOther>
std::size_t fill_column(const Scalar& scalar, char mark, std::size_t rows, char* place, std::size_t stride,
                        CellAt cell_at, FillOther fill_other) {
  if (!NumberCells::can_read(scalar)) {
    for (std::size_t row = 0; row < rows; ++row)
      if (!fill_other(row, place + row * stride))
        return row;
    return rows;
  }
  NumberCells cells;
  for (std::size_t first = 0; first < rows; first += NumberCells::most) {
    const std::size_t count = std::min(rows - first, NumberCells::most);
    std::size_t excess = 0;
    for (std::size_t i = 0; i < count; ++i) {
      const std::string_view cell = cell_at(first + i);
      cells.sizes[i] = cell.size();
      // NOLINTNEXTLINE(bugprone-suspicious-stringview-data-usage): a text has padding after its end
      cells.heads[i] = load<std::uint64_t>(cell.data());
      excess |= 8 - cell.size();
    }
    const bool has_long_ones = excess >> 63 != 0;
    for (std::size_t i = 0; has_long_ones && i < count; ++i) {
      const std::string_view cell = cell_at(first + i);
      cells.tails[i] = load<std::uint64_t>(cell.data() + std::max<std::size_t>(cell.size(), 8) - 8);
    }
    if (cells.read(count, has_long_ones, scalar, mark, place + first * stride, stride))
      continue;
    for (std::size_t i = 0; i < count; ++i)
      if (cells.faults[i] != 0 && !fill_other(first + i, place + (first + i) * stride))
        return first + i;
  }
  return rows;
}

} // namespace skc::rt
