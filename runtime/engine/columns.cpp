#include "engine/columns.h"

#include "engine/stage_call.h"

#include <algorithm>

namespace skc::rt {
namespace {

void point_at_storage(skc_column& column, std::size_t size) {
  const auto& storage = *static_cast<Bytes*>(column.storage);
  column.begin = storage.data();
  column.top = column.begin + size;
  column.end = column.begin + storage.capacity();
}

std::size_t bytes_of_values(std::size_t count, std::size_t size) {
  std::size_t bytes = 0;
  if (__builtin_mul_overflow(count, size, &bytes))
    throw std::bad_alloc();
  return bytes;
}

} // namespace

Columns::Columns(std::size_t count) : columns_(count), storage_(count) {
  for (std::size_t index = 0; index < count; ++index) {
    columns_[index].storage = &storage_[index];
    move_to_own_storage(columns_[index], 0);
  }
}

void Columns::clear() {
  for (skc_column& column : columns_)
    point_at_storage(column, 0);
}

bool Columns::exchange(const void* data, Bytes& block) {
  const auto found = std::ranges::find(storage_, data, &Bytes::data);
  if (found == storage_.end())
    return false;
  block.room_for(0);
  found->swap(block);
  point_at_storage(columns_[static_cast<std::size_t>(found - storage_.begin())], 0);
  return true;
}

void move_to_own_storage(skc_column& column, std::size_t more) {
  auto& storage = *static_cast<Bytes*>(column.storage);
  const std::size_t size = size_of(column);
  if (column.begin == storage.data()) {
    storage.set_size(size);
  } else {
    storage.clear();
    storage.append({column.begin, size});
  }
  storage.room_for(more);
  point_at_storage(column, size);
}

void reserve(skc_column& column, std::size_t count, std::size_t size) {
  const std::size_t bytes = bytes_of_values(count, size);
  if (bytes > static_cast<std::size_t>(column.end - column.top))
    move_to_own_storage(column, bytes);
}

} // namespace skc::rt

void skc_grow_column(skc_column* column, size_t count, size_t size) {
  using namespace skc::rt;
  on_behalf_of_stage([&](StageCall& call) {
    // One element may emit without end, until a stop elsewhere.
    if (size_of(*column) >= large_column && call.host->shared_work() != nullptr && !call.host->flush())
      call.leave();
    move_to_own_storage(*column, bytes_of_values(count, size));
  });
}
