#pragma once

#include "memory/buffer.h"

#include <atomic>
#include <memory>
#include <mutex>
#include <vector>

namespace skc::rt {

/// Finds the lines that a stage may want in a block, before the block is cut. Many threads use it at once.
class LineFinder {
public:
  virtual ~LineFinder() = default;
  /// Adds rising offsets, at least one in each such line or at its line feed. False if it cannot tell now.
  virtual bool find_lines(const Bytes& text, std::vector<std::size_t>& offsets) const = 0;
};

/// Lets a Reader make no items of the lines that the first stage has promised to drop. Many threads use it.
class LineFilter {
public:
  /// Only the first finder counts: each replica of a stage brings one.
  void use(std::shared_ptr<const LineFinder> finder) {
    std::call_once(is_set_, [&] {
      owned_ = std::move(finder);
      finder_.store(owned_.get(), std::memory_order_release);
    });
  }

  /// Null where this block is better cut whole.
  const LineFinder* finder_for_next_block() {
    const bool is_paused =
        pause_.load(std::memory_order_relaxed) > 0 && pause_.fetch_sub(1, std::memory_order_relaxed) > 0;
    return is_paused ? nullptr : finder_.load(std::memory_order_acquire);
  }

  /// A search that keeps most lines only adds to the stage's work.
  void note_block(std::uint64_t lines, std::uint64_t kept) {
    constexpr int blocks_in_a_pause = 16;
    skipped_.fetch_add(lines - kept, std::memory_order_relaxed);
    if (2 * kept > lines)
      pause_.store(blocks_in_a_pause, std::memory_order_relaxed);
  }

  std::uint64_t skipped() const { return skipped_.load(std::memory_order_relaxed); }

private:
  std::once_flag is_set_;
  std::shared_ptr<const LineFinder> owned_;
  std::atomic<const LineFinder*> finder_ = nullptr;
  std::atomic<int> pause_ = 0;
  std::atomic<std::uint64_t> skipped_ = 0;
};

/// Appends an item of one `char[]` for each line of the buffer's text that holds one of the offsets. Gives
/// the number of all its lines.
std::uint64_t cut_lines_at(const std::vector<std::size_t>& offsets, Buffer& buffer);

} // namespace skc::rt
