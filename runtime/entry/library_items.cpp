#include "entry/library_items.h"

#include "engine/stage_call.h"
#include "entry/library_admission.h"
#include "memory/arrays_in.h"

#include <algorithm>

namespace skc::rt {
namespace {

std::size_t bytes_in(const Buffer& buffer) {
  return buffer.items.size() + buffer.arena.used();
}

} // namespace

void require_whole_items(const skc_type& type, const void* items, std::size_t count) {
  if (count != 0 && (items == nullptr || count > PTRDIFF_MAX / std::max<std::size_t>(type.size, 1)))
    throw LibraryError(SKC_INVALID, "an array of " + std::to_string(count) + " elements " +
                                        (items == nullptr ? "has null data" : "cannot exist"));
  auto* bytes = static_cast<char*>(const_cast<void*>(items));
  for (std::size_t i = 0; type.has_sequences && i < count; ++i)
    for_each_array_in(bytes + i * type.size, type, [](const skc_array& array, const skc_type& element) {
      require_whole_items(element, array.data, array.len);
    });
}

bool ArrayReader::read(Buffer& buffer, std::size_t bytes) {
  if (count_ == 0)
    return false;
  // Each item's origin takes room too.
  const std::size_t most = std::min(count_, bytes / sizeof(Origin) + 1);
  auto* origins = reinterpret_cast<Origin*>(buffer.origins.room_for(most * sizeof(Origin)));
  for (std::size_t i = 0; i < most; ++i)
    origins[i] = last_origin_ + 1 + i;
  const std::size_t taken = copy_items(buffer, type_, items_, most, bytes);
  buffer.origins.set_size(taken * sizeof(Origin));
  last_origin_ += taken;
  items_ += taken * type_.size;
  count_ -= taken;
  return true;
}

std::size_t ArrayReader::describe(Origin origin, std::span<char> text) const {
  return describe_origin(nullptr, origin, text);
}

bool QueueReader::push(const void* items, std::size_t count) {
  const char* next = static_cast<const char*>(items);
  std::unique_lock lock(mutex_);
  while (count != 0) {
    has_room_.wait(lock,
                   [&] { return is_closed_ || filling_->count == 0 || bytes_in(*filling_) < max_bytes_; });
    if (is_closed_)
      break;
    if (filling_->count == 0)
      has_items_.notify_one();
    const std::size_t taken = copy_items(*filling_, type_, next, count, max_bytes_ / 4);
    next += taken * type_.size;
    count -= taken;
  }
  return count == 0 && (!is_closed_ || next != items);
}

void QueueReader::close() {
  const std::lock_guard lock(mutex_);
  is_closed_ = true;
  has_items_.notify_all();
  has_room_.notify_all();
}

bool QueueReader::read(Buffer& buffer, std::size_t bytes) {
  if (count_ == 0) {
    draining_->clear();
    std::unique_lock lock(mutex_);
    has_items_.wait(lock, [&] { return is_closed_ || filling_->count != 0; });
    std::swap(filling_, draining_);
    has_room_.notify_all();
    items_ = draining_->items.data();
    count_ = draining_->count;
  }
  return ArrayReader::read(buffer, bytes);
}

} // namespace skc::rt
