#pragma once

#include "memory/bytes.h"

#include <skc/bracket.h>

#include <vector>

namespace skc::rt {

/// The columns that generated C fills. Each lies in storage of its own, or for a while in a part of another.
class Columns {
public:
  explicit Columns(std::size_t count);

  skc_column* data() { return columns_.data(); }
  skc_column& operator[](std::size_t index) { return columns_[index]; }
  /// Each is then empty, and in its own storage.
  void clear();
  /// Exchanges `block` with the storage that starts at `data`. False if there is none.
  bool exchange(const void* data, Bytes& block);

private:
  std::vector<skc_column> columns_;
  std::vector<Bytes> storage_;
};

/// Beyond this, the items that wait in a piece are taken in before it makes more.
inline constexpr std::size_t large_column = 256 << 10;

inline std::size_t size_of(const skc_column& column) {
  return static_cast<std::size_t>(column.top - column.begin);
}

// These throw std::bad_alloc.

/// Moves the column to its own storage, with room for `more` bytes.
void move_to_own_storage(skc_column& column, std::size_t more);
/// Makes room for `count` more values of that `size`, all of which are expected.
void reserve(skc_column& column, std::size_t count, std::size_t size);

} // namespace skc::rt
