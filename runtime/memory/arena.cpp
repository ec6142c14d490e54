#include "memory/arena.h"

#include <algorithm>
#include <cstdlib>
#include <new>

namespace skc::rt {
namespace {

constexpr std::size_t smallest_chunk = 1024;

bool within(const void* address, const char* begin, std::size_t size) {
  return reinterpret_cast<std::uintptr_t>(address) - reinterpret_cast<std::uintptr_t>(begin) < size;
}

} // namespace

char* Arena::allocate_in_next_chunk(std::size_t size, std::size_t alignment) {
  if (size > PTRDIFF_MAX / 2)
    throw std::bad_alloc();
  const std::size_t needed = size + alignment + 1;
  while (chunks_.size() > chunks_in_use_ && chunks_[chunks_in_use_].size < needed) {
    capacity_ -= chunks_[chunks_in_use_].size;
    free_block(chunks_[chunks_in_use_].begin, chunks_[chunks_in_use_].size);
    chunks_.erase(chunks_.begin() + static_cast<std::ptrdiff_t>(chunks_in_use_));
  }
  if (chunks_.size() == chunks_in_use_) {
    // The collector keeps a whole chunk for one pointer, so it needs small ones.
    const std::size_t growth = settled_bytes == 0 ? capacity_ / 2 : capacity_ / 32;
    std::size_t chunk_size = std::max({needed, smallest_chunk, growth});
    if (prefers_huge_pages && capacity_ >= huge_page / 2)
      chunk_size = (chunk_size + huge_page - 1) / huge_page * huge_page;
    chunks_.reserve(chunks_.size() + 1);
    auto* memory = prefers_huge_pages ? allocate_for_random_use(chunk_size)
                                      : static_cast<char*>(std::malloc(chunk_size));
    if (memory == nullptr)
      throw std::bad_alloc();
    chunks_.push_back({memory, chunk_size});
    capacity_ += chunk_size;
  }
  const Chunk& chunk = chunks_[chunks_in_use_++];
  begin = top = chunk.begin;
  end = begin + chunk.size;
  char* const place = allocate(size, alignment);
  // A few bytes in the rest of a chunk that was made to measure would keep the collector from freeing it.
  if (chunk.size == needed)
    top = end - 1;
  return place;
}

void Arena::rewind(char* mark) {
  while (chunks_in_use_ > 1 &&
         !within(mark, chunks_[chunks_in_use_ - 1].begin, chunks_[chunks_in_use_ - 1].size))
    --chunks_in_use_;
  if (chunks_in_use_ == 0)
    return;
  const Chunk& chunk = chunks_[chunks_in_use_ - 1];
  begin = chunk.begin;
  end = begin + chunk.size;
  top = mark != nullptr ? mark : begin;
}

void Arena::swap(Arena& other) noexcept {
  std::swap<skc_region>(*this, other);
  chunks_.swap(other.chunks_);
  std::swap(chunks_in_use_, other.chunks_in_use_);
  std::swap(capacity_, other.capacity_);
  std::swap(settled_bytes, other.settled_bytes);
}

void Arena::release(Pages pages) {
  for (const Chunk& chunk : chunks_)
    free_block(chunk.begin, chunk.size, pages);
  chunks_.clear();
  chunks_in_use_ = capacity_ = settled_bytes = 0;
  begin = top = end = nullptr;
}

void Arena::free_chunks_unless(const std::function<bool(const Chunk&)>& is_kept) {
  for (std::size_t i = chunks_in_use_; i-- > 0;) {
    if (is_kept(chunks_[i]))
      continue;
    capacity_ -= chunks_[i].size;
    free_block(chunks_[i].begin, chunks_[i].size);
    chunks_.erase(chunks_.begin() + static_cast<std::ptrdiff_t>(i));
    --chunks_in_use_;
  }
}

bool Arena::contains(const void* address) const {
  for (std::size_t i = chunks_in_use_; i-- > 0;)
    if (within(address, chunks_[i].begin, chunks_[i].size))
      return true;
  return false;
}

std::size_t Arena::used() const {
  auto bytes = static_cast<std::size_t>(top - begin);
  for (std::size_t i = 0; i + 1 < chunks_in_use_; ++i)
    bytes += chunks_[i].size;
  return bytes;
}

} // namespace skc::rt
