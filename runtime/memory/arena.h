#pragma once

#include "memory/bytes.h"

#include <skc/types.h>

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#endif

namespace skc::rt {

/// Memory that is handed out by moving a pointer, never moves, and is taken back all at once.
class Arena : public skc_region {
public:
  Arena() : skc_region{} {}
  Arena(const Arena&) = delete;
  Arena& operator=(const Arena&) = delete;
  ~Arena() { release(); }

  /// `alignment` is a power of two. Throws std::bad_alloc.
  char* allocate(std::size_t size, std::size_t alignment) {
    const std::size_t gap = -reinterpret_cast<std::uintptr_t>(top) & (alignment - 1);
    const auto room = static_cast<std::size_t>(end - top);
    if (size >= room || gap >= room - size)
      return allocate_in_next_chunk(size, alignment);
    char* place = top + gap;
    top = place + size;
#ifdef __SANITIZE_ADDRESS__
    // The guard of an array that was taken back may have lain here.
    __asan_unpoison_memory_region(place, size);
#endif
    return place;
  }

  /// The same for a block that may grow. A large one gets a chunk with free addresses after it.
  char* allocate_extensible(std::size_t size, std::size_t alignment);
  /// Adds `more` bytes to the block that ends there, if the bytes after it are free.
  bool extend(const char* end_of_block, std::size_t more);

  /// Takes back all that was allocated since `top` was `mark`, and keeps the chunks for reuse.
  void rewind(char* mark);
  void clear() { rewind(nullptr); }
  /// The next bytes that it will hand out, as far as it has them already.
  void zero_unused(std::size_t bytes);
  void swap(Arena& other) noexcept;
  void release(Pages pages = Pages::left_to_malloc);

  bool contains(const void* address) const;
  std::size_t used() const;
  std::size_t capacity() const { return capacity_; }

  struct Chunk {
    char* begin;
    std::size_t size;
    /// It comes from mmap, not from malloc.
    bool is_mapped = false;
  };
  std::span<const Chunk> chunks_in_use() const { return {chunks_.data(), chunks_in_use_}; }
  /// Of those in use. The last one must be kept.
  void free_chunks_unless(const std::function<bool(const Chunk&)>& is_kept);

  /// For the collector: how much was left, or had to be read, when it last ran.
  std::size_t settled_bytes = 0;
  /// How many arenas share the garbage that is not worth collecting.
  std::size_t shares_in_garbage = 1;
  bool prefers_huge_pages = false;

private:
  char* allocate_in_next_chunk(std::size_t size, std::size_t alignment);
  void enter(const Chunk& chunk);
  void free_chunk(std::size_t index);

  std::vector<Chunk> chunks_;
  std::size_t chunks_in_use_ = 0;
  std::size_t capacity_ = 0;
};

} // namespace skc::rt
