#include "memory/arena.h"

#include <algorithm>
#include <cstdlib>
#include <new>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

namespace skc::rt {
namespace {

constexpr std::size_t smallest_chunk = 1024;

bool within(const void* address, const char* begin, std::size_t size) {
  return reinterpret_cast<std::uintptr_t>(address) - reinterpret_cast<std::uintptr_t>(begin) < size;
}

std::size_t in_whole_pages(std::size_t size) {
  const auto page = static_cast<std::size_t>(getpagesize());
  return (size + page - 1) / page * page;
}

/// Null on failure.
char* map(char* hint, std::size_t size, int protection) {
  void* const memory = mmap(hint, size, protection, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  return memory == MAP_FAILED ? nullptr : static_cast<char*>(memory);
}

/// Maps `size` bytes at the start of a wide gap. Linux fills a gap from its end, so the addresses after them
/// are likely to stay free, though nothing reserves them. Null on failure.
char* map_before_gap(std::size_t size) {
  rlimit limit{};
  getrlimit(RLIMIT_AS, &limit);
  const std::size_t gap = size + std::min<rlim_t>(limit.rlim_cur / 4, rlim_t{16} << 30);
  char* const place = map(nullptr, gap, PROT_NONE);
  if (place == nullptr)
    return nullptr;
  munmap(place, gap);
  return map(place, size, PROT_READ | PROT_WRITE);
}

bool map_at(char* place, std::size_t size) {
  char* const memory = map(place, size, PROT_READ | PROT_WRITE);
  if (memory != nullptr && memory != place)
    munmap(memory, size);
  return memory == place;
}

void free_memory(const Arena::Chunk& chunk, Pages pages) {
  if (chunk.is_mapped)
    munmap(chunk.begin, chunk.size);
  else
    free_block(chunk.begin, chunk.size, pages);
}

} // namespace

void Arena::enter(const Chunk& chunk) {
  begin = top = chunk.begin;
  end = begin + chunk.size;
}

void Arena::free_chunk(std::size_t index) {
  capacity_ -= chunks_[index].size;
  free_memory(chunks_[index], Pages::left_to_malloc);
  chunks_.erase(chunks_.begin() + static_cast<std::ptrdiff_t>(index));
}

char* Arena::allocate_extensible(std::size_t size, std::size_t alignment) {
  const auto is_enough = [&](const Chunk& chunk) { return chunk.size > size + alignment; };
  if (size < large_block || size > PTRDIFF_MAX / 2 ||
      size + alignment < static_cast<std::size_t>(end - top) ||
      std::ranges::any_of(std::span(chunks_).subspan(chunks_in_use_), is_enough))
    return allocate(size, alignment);
  chunks_.reserve(chunks_.size() + 1);
  // One byte is left over, for `top` to point at.
  const Chunk chunk{map_before_gap(size + 1), size + 1, true};
  if (chunk.begin == nullptr)
    return allocate(size, alignment);
  prefer_huge_pages(chunk.begin, chunk.size);
  while (chunks_.size() > chunks_in_use_)
    free_chunk(chunks_in_use_);
  chunks_.push_back(chunk);
  ++chunks_in_use_;
  capacity_ += chunk.size;
  enter(chunk);
  return allocate(size, 1);
}

bool Arena::extend(const char* end_of_block, std::size_t more) {
  if (end_of_block == top && more < static_cast<std::size_t>(end - top)) {
    top += more;
    return true;
  }
  if (more < large_block / 2)
    return false;
  const std::span chunks(chunks_.data(), chunks_in_use_);
  const auto chunk = std::ranges::find_if(chunks, [&](const Chunk& each) {
    return each.is_mapped && each.begin + each.size - 1 == end_of_block;
  });
  if (chunk == chunks.end())
    return false;
  const std::size_t mapped = in_whole_pages(chunk->size);
  if (!map_at(chunk->begin + mapped, in_whole_pages(chunk->size + more) - mapped))
    return false;
  chunk->size += more;
  prefer_huge_pages(chunk->begin, chunk->size);
  capacity_ += more;
  if (chunk->begin == begin) {
    end += more;
    top = end - 1;
  }
  return true;
}

char* Arena::allocate_in_next_chunk(std::size_t size, std::size_t alignment) {
  if (size > PTRDIFF_MAX / 2)
    throw std::bad_alloc();
  const std::size_t needed = size + alignment + 1;
  while (chunks_.size() > chunks_in_use_ && chunks_[chunks_in_use_].size < needed)
    free_chunk(chunks_in_use_);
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
    if (size >= large_block)
      prefer_huge_pages(memory, chunk_size);
    chunks_.push_back({memory, chunk_size});
    capacity_ += chunk_size;
  }
  const Chunk& chunk = chunks_[chunks_in_use_++];
  enter(chunk);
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
  enter(chunks_[chunks_in_use_ - 1]);
  top = mark != nullptr ? mark : begin;
}

void Arena::zero_unused(std::size_t bytes) {
  const auto zero = [&](char* place, std::size_t room) {
    const std::size_t size = std::min(bytes, room);
#ifdef __SANITIZE_ADDRESS__
    __asan_unpoison_memory_region(place, size);
#endif
    std::fill_n(place, size, 0);
    bytes -= size;
  };
  zero(top, static_cast<std::size_t>(end - top));
  for (const Chunk& chunk : std::span(chunks_).subspan(chunks_in_use_))
    zero(chunk.begin, chunk.size);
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
    free_memory(chunk, pages);
  chunks_.clear();
  chunks_in_use_ = capacity_ = settled_bytes = 0;
  begin = top = end = nullptr;
}

void Arena::free_chunks_unless(const std::function<bool(const Chunk&)>& is_kept) {
  for (std::size_t i = chunks_in_use_; i-- > 0;) {
    if (is_kept(chunks_[i]))
      continue;
    free_chunk(i);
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
