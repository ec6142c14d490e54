#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string_view>

namespace skc::rt {

/// malloc keeps a freed block for the thread that allocated it, which is fast but adds up over many threads.
enum class Pages { left_to_malloc, returned };

/// Frees a block from malloc. A large one's pages always go back to the system.
void free_block(char* block, std::size_t size, Pages pages = Pages::left_to_malloc);

inline constexpr std::size_t huge_page = 2 << 20;
inline constexpr std::size_t large_block = 8 << 20;

/// A block as from malloc, in huge pages if it is large enough. Throws std::bad_alloc.
char* allocate_for_random_use(std::size_t size);

/// For a large block that is about to be filled, which then takes far fewer page faults.
void prefer_huge_pages(char* block, std::size_t size);

/// Growable bytes that are not zeroed. `padding` bytes past the capacity may be read and written too.
class Bytes {
public:
  static constexpr std::size_t padding = 64;
  static constexpr std::size_t alignment = 64;

  Bytes() = default;
  Bytes(const Bytes&) = delete;
  Bytes& operator=(const Bytes&) = delete;
  ~Bytes() { release(); }

  char* data() const { return data_; }
  std::size_t size() const { return size_; }
  std::size_t capacity() const { return capacity_; }
  std::string_view view() const { return {data_, size_}; }

  /// Makes room for `count` more bytes and gives their place. `set_size` then says how many were written.
  char* room_for(std::size_t count) {
    if (data_ == nullptr || count > capacity_ - size_)
      grow(count);
    return data_ + size_;
  }
  void set_size(std::size_t size) { size_ = size; }
  char* extend(std::size_t count) {
    char* place = room_for(count);
    size_ += count;
    return place;
  }
  void append(std::string_view text) {
    if (!text.empty())
      std::memcpy(extend(text.size()), text.data(), text.size());
  }
  void push_back(char byte) { *extend(1) = byte; }
  void clear() { size_ = 0; }
  /// Drops the first `dropped` bytes, and moves the rest to an address that is `offset` past a multiple of
  /// `alignment`. They stay so as they grow. Some CPUs read a file three times as fast if address and offset
  /// agree in that.
  void line_up(std::uint64_t offset, std::size_t dropped = 0);
  void release(Pages pages = Pages::left_to_malloc);
  void swap(Bytes& other) noexcept;

private:
  void grow(std::size_t count);

  char* block_ = nullptr;
  char* data_ = nullptr;
  std::size_t size_ = 0;
  std::size_t capacity_ = 0;
};

} // namespace skc::rt
