#include "engine/group_rows.h"

#include "memory/arrays_in.h"

#include <algorithm>

namespace skc::rt {
namespace {

/// A size that is known here makes each copy one move.
template <std::size_t known_size>
void gather_cells(char* column, const char* port, std::size_t count, std::size_t size, std::size_t stride) {
  for (std::size_t row = 0; row < count; ++row)
    std::memcpy(column + row * size, port + row * stride, known_size != 0 ? known_size : size);
}

void gather_column(char* column, const char* port, std::size_t count, std::size_t size, std::size_t stride) {
  if (size == stride)
    std::memcpy(column, port, count * size);
  else if (size == sizeof(float))
    gather_cells<sizeof(float)>(column, port, count, size, stride);
  else if (size == sizeof(double))
    gather_cells<sizeof(double)>(column, port, count, size, stride);
  else if (size == sizeof(skc_array))
    gather_cells<sizeof(skc_array)>(column, port, count, size, stride);
  else
    gather_cells<0>(column, port, count, size, stride);
}

std::size_t gap_before(const char* place, std::size_t alignment) {
  return -reinterpret_cast<std::uintptr_t>(place) & (alignment - 1);
}

} // namespace

char* RowArrays::allocate(std::size_t size, std::size_t alignment) {
  char* const place = memory_.get() + used_ + gap_before(memory_.get() + used_, alignment);
  used_ = static_cast<std::size_t>(place - memory_.get()) + size;
  return place;
}

GroupRows::GroupRows(const skc_type& item, std::uint64_t first, std::size_t rows)
    : first_item(first), capacity(rows), item_(item) {
  const std::size_t alignment = std::max(item.alignment, Bytes::alignment);
  memory_.reset(new char[rows * bytes_of_row(item) + (item.count + 1) * alignment]);
  char* place = memory_.get();
  columns_.reserve(item.count + 1);
  for (std::size_t port = 0; port <= item.count; ++port) {
    place += gap_before(place, alignment);
    columns_.push_back(place);
    place += port < item.count ? rows * ports()[port].type->size : 0;
  }
}

void GroupRows::fill(std::size_t row, ItemSpan items) {
  for (std::size_t port = 0; port < item_.count; ++port) {
    const skc_type& type = *ports()[port].type;
    gather_column(cell(port, row), items.items + ports()[port].offset, items.count, type.size, item_.size);
    for (std::size_t i = 0; type.clear_padding != nullptr && i < items.count; ++i)
      type.clear_padding(cell(port, row + i));
  }
}

std::size_t GroupRows::array_bytes(std::size_t first, std::size_t end) const {
  std::size_t bytes = 0;
  for (std::size_t port = 0; port < item_.count; ++port)
    bytes += room_for_arrays_in(cell(port, first), end - first, *ports()[port].type);
  return bytes;
}

void GroupRows::move_arrays(std::size_t first, std::size_t end, RowArrays& to) const {
  for (std::size_t port = 0; port < item_.count; ++port)
    own_arrays_in(cell(port, first), end - first, *ports()[port].type, to);
  to.end_item = first_item + end;
}

void GroupRows::continue_from(const GroupRows& earlier, std::size_t count) {
  if (count == 0)
    return;
  const std::size_t row = first_item - earlier.first_item;
  std::copy_n(earlier.origins() + row, count, origins());
  for (std::size_t port = 0; port < item_.count; ++port)
    std::memcpy(cell(port, 0), earlier.cell(port, row), count * ports()[port].type->size);
  arrays.assign(std::ranges::upper_bound(earlier.arrays, first_item, {}, &RowArrays::end_item),
                earlier.arrays.end());
}

} // namespace skc::rt
