#include "scheduler/buffer_pool.h"

#include <algorithm>

namespace skc::rt {
namespace {

void push(SharedBuffer*& stack, SharedBuffer& buffer) {
  buffer.next_spare = std::exchange(stack, &buffer);
}

SharedBuffer& pop(SharedBuffer*& stack) {
  return *std::exchange(stack, stack->next_spare);
}

} // namespace

SharedBuffer& BufferPool::acquire(BufferKind kind, std::size_t expected_bytes) {
  SharedBuffer*& spare = spare_[static_cast<std::size_t>(kind)];
  if (spare == nullptr && bare_ == nullptr)
    bare_ = freed_.exchange(nullptr, std::memory_order_acquire);
  SharedBuffer& buffer = spare != nullptr ? pop(spare) : bare_ != nullptr ? pop(bare_) : records_.make();
  spare_bytes_ -= buffer.capacity();
  buffer.kind = kind;
  buffer.users = 1;
  recount(buffer, expected_bytes);
  return buffer;
}

void BufferPool::recount(SharedBuffer& buffer, std::size_t expected_bytes) {
  const std::size_t bytes = std::max(buffer.capacity(), expected_bytes);
  in_flight_ += bytes - std::exchange(buffer.charged, bytes);
  peak_ = std::max(peak_, in_flight_);
  for (SharedBuffer*& spare : spare_) {
    while (spare != nullptr && in_flight_ + spare_bytes_ > budget_) {
      spare_bytes_ -= spare->capacity();
      push(surplus_, pop(spare));
    }
  }
}

void BufferPool::release(SharedBuffer* buffer) {
  if (buffer == nullptr || --buffer->users != 0)
    return;
  in_flight_ -= std::exchange(buffer->charged, 0);
  if (in_flight_ + spare_bytes_ + buffer->capacity() > budget_ || buffer->text_context.use_count() == 1)
    return push(surplus_, *buffer);
  buffer->clear();
  spare_bytes_ += buffer->capacity();
  push(spare_[static_cast<std::size_t>(buffer->kind)], *buffer);
}

void BufferPool::free_surplus(SharedBuffer* surplus) {
  while (surplus != nullptr) {
    SharedBuffer& buffer = pop(surplus);
    buffer.clear();
    buffer.release(Pages::returned);
    buffer.next_spare = freed_.load(std::memory_order_relaxed);
    while (!freed_.compare_exchange_weak(buffer.next_spare, &buffer, std::memory_order_release)) {
    }
  }
}

} // namespace skc::rt
