#include "memory/bytes.h"

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <new>
#include <sys/mman.h>
#include <unistd.h>
#include <utility>

namespace skc::rt {

void free_block(char* block, std::size_t size, Pages pages) {
  constexpr std::size_t several_pages = 16 << 10;
  constexpr std::size_t large = 1 << 20;
  if (size >= (pages == Pages::returned ? several_pages : large)) {
    const auto page = static_cast<std::size_t>(getpagesize());
    const std::size_t lead = -reinterpret_cast<std::uintptr_t>(block) % page;
    madvise(block + lead, (size - std::min(lead, size)) / page * page, MADV_DONTNEED);
  }
  std::free(block);
}

char* allocate_for_random_use(std::size_t size) {
  void* block = nullptr;
  if (posix_memalign(&block, size >= huge_page ? huge_page : alignof(std::max_align_t), size) != 0)
    throw std::bad_alloc();
  if (size >= huge_page)
    madvise(block, size / huge_page * huge_page, MADV_HUGEPAGE);
  return static_cast<char*>(block);
}

// Whole pages around the block, since realloc cannot remap one whose pages differ in kind.
void prefer_huge_pages(char* block, std::size_t size) {
  const std::size_t lead = reinterpret_cast<std::uintptr_t>(block) % static_cast<std::size_t>(getpagesize());
  if (size >= 2 * huge_page)
    madvise(block - lead, lead + size, MADV_HUGEPAGE);
}

void Bytes::grow(std::size_t count) {
  if (count > PTRDIFF_MAX / 2 - size_)
    throw std::bad_alloc();
  const std::size_t capacity = std::max(size_ + count, capacity_ + capacity_ / 2);
  const auto old_shift = static_cast<std::size_t>(data_ - block_);
  const std::size_t lead = reinterpret_cast<std::uintptr_t>(data_) % alignment;
  const std::size_t block_size = capacity + padding + 2 * alignment;
  // realloc moves large blocks by remapping, so a long record is never held twice.
  auto* block = static_cast<char*>(std::realloc(block_, block_size));
  if (block == nullptr)
    throw std::bad_alloc();
  if (count >= 2 * huge_page)
    prefer_huge_pages(block, block_size);
  const std::size_t shift = -reinterpret_cast<std::uintptr_t>(block) % alignment + lead;
  if (shift != old_shift)
    std::memmove(block + shift, block + old_shift, size_);
  block_ = block;
  data_ = block + shift;
  capacity_ = capacity;
}

void Bytes::line_up(std::uint64_t offset, std::size_t dropped) {
  if (data_ == nullptr && offset % alignment == 0)
    return;
  room_for(0);
  char* const place = data_ - reinterpret_cast<std::uintptr_t>(data_) % alignment + offset % alignment;
  size_ -= dropped;
  if (size_ != 0 && place != data_ + dropped)
    std::memmove(place, data_ + dropped, size_);
  data_ = place;
}

void Bytes::release(Pages pages) {
  free_block(block_, capacity_, pages);
  block_ = data_ = nullptr;
  size_ = capacity_ = 0;
}

void Bytes::swap(Bytes& other) noexcept {
  std::swap(block_, other.block_);
  std::swap(data_, other.data_);
  std::swap(size_, other.size_);
  std::swap(capacity_, other.capacity_);
}

} // namespace skc::rt
