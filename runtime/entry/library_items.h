#pragma once

#include "formats/format.h"
#include "memory/copy_items.h"

#include <condition_variable>
#include <mutex>

namespace skc::rt {

/// Throws LibraryError if the items, or an array in them, have a length but no data.
void require_whole_items(const skc_type& type, const void* items, std::size_t count);

/// Reads items that lie in the host's memory.
class ArrayReader : public Reader {
public:
  ArrayReader(const skc_type& type, const void* items, std::size_t count)
      : type_(type), items_(static_cast<const char*>(items)), count_(count) {}

  bool read(Buffer& buffer, std::size_t bytes) override;
  void decode(Buffer& /*buffer*/) const override {}
  std::size_t describe(Origin origin, std::span<char> text) const override;
  std::uint64_t bytes_read() const override { return 0; }
  std::optional<std::uint64_t> total_bytes() const override { return std::nullopt; }

protected:
  const skc_type& type_;
  /// Those not read yet.
  const char* items_;
  std::size_t count_;

private:
  Origin last_origin_ = 0;
};

/// Reads items as the host pushes them. The host fills one buffer while the engine drains the other.
class QueueReader final : public ArrayReader {
public:
  QueueReader(const skc_type& type, std::size_t max_bytes)
      : ArrayReader(type, nullptr, 0), max_bytes_(max_bytes) {}

  /// Waits while the queue is full. False if it was closed before all were taken.
  bool push(const void* items, std::size_t count);
  /// The input ends after what was pushed.
  void close();

  bool read(Buffer& buffer, std::size_t bytes) override;

private:
  const std::size_t max_bytes_;
  std::mutex mutex_;
  std::condition_variable has_items_;
  std::condition_variable has_room_;
  std::unique_ptr<Buffer> filling_ = std::make_unique<Buffer>();
  std::unique_ptr<Buffer> draining_ = std::make_unique<Buffer>();
  bool is_closed_ = false;
};

} // namespace skc::rt
