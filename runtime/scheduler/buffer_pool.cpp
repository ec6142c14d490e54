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
  cut_spares_to(room_for_spares());
}

/// A large item may fill the budget alone. The small batches that are made from it still need a few buffers,
/// or each would have to get its pages from the system.
std::size_t BufferPool::room_for_spares() const {
  const std::size_t least = std::min<std::size_t>(budget_ / 8, 4 << 20);
  return std::max(budget_ - std::min(in_flight_, budget_), least);
}

void BufferPool::cut_spares_to(std::size_t bytes) {
  for (SharedBuffer*& spare : spare_) {
    while (spare != nullptr && spare_bytes_ > bytes) {
      spare_bytes_ -= spare->capacity();
      push(surplus_, pop(spare));
    }
  }
}

void BufferPool::release(SharedBuffer* buffer) {
  if (buffer == nullptr || --buffer->users != 0)
    return;
  in_flight_ -= std::exchange(buffer->charged, 0);
  if (buffer->tally != nullptr)
    --*std::exchange(buffer->tally, nullptr);
  if (buffer->capacity() > room_for_spares() || buffer->text_context.use_count() == 1)
    return push(surplus_, *buffer);
  cut_spares_to(room_for_spares() - buffer->capacity());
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
