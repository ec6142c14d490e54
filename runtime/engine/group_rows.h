#pragma once

#include "memory/buffer.h"

#include <skc/types.h>

#include <memory>
#include <span>
#include <vector>

namespace skc::rt {

/// Copies of the elements of some rows' arrays.
class RowArrays {
public:
  explicit RowArrays(std::size_t bytes) : memory_(new char[bytes]), capacity_(bytes) {}

  /// There must be room.
  char* allocate(std::size_t size, std::size_t alignment);

  std::size_t capacity() const { return capacity_; }
  std::size_t room() const { return capacity_ - used_; }

  /// The number in the stream, from 0, of the item after the last that points here.
  std::uint64_t end_item = 0;

private:
  std::unique_ptr<char[]> memory_;
  std::size_t capacity_;
  std::size_t used_ = 0;
};

/// A table of neighbouring items, with a column for each port and one of origins. Threads may fill different
/// rows at once.
class GroupRows {
public:
  GroupRows(const skc_type& item, std::uint64_t first, std::size_t rows);

  static std::size_t bytes_of_row(const skc_type& item) { return item.size + sizeof(Origin); }

  /// All but the origins. The arrays in the rows still point at the items' own elements.
  void fill(std::size_t row, ItemSpan items);
  /// For the arrays in the rows from `first` to before `end`.
  std::size_t array_bytes(std::size_t first, std::size_t end) const;
  void move_arrays(std::size_t first, std::size_t end, RowArrays& to) const;
  /// Fills the first `count` rows from the table before, and shares its arrays.
  void continue_from(const GroupRows& earlier, std::size_t count);

  char* const* columns() const { return columns_.data(); }
  Origin* origins() const { return reinterpret_cast<Origin*>(columns_.back()); }

  /// The number in the stream of the item in row 0.
  const std::uint64_t first_item;
  const std::size_t capacity;
  /// In stream order.
  std::vector<std::shared_ptr<RowArrays>> arrays;

private:
  std::span<const skc_field> ports() const { return {item_.fields, item_.count}; }
  char* cell(std::size_t port, std::size_t row) const {
    return columns_[port] + row * ports()[port].type->size;
  }

  const skc_type& item_;
  std::unique_ptr<char[]> memory_;
  std::vector<char*> columns_;
};

} // namespace skc::rt
