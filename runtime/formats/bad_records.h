#pragma once

#include "formats/format.h"

#include <cstdio>
#include <functional>
#include <map>
#include <mutex>

namespace skc::rt {

/// Puts the records that were skipped in stream order, as lines of JSON. Buffers are decoded in any order,
/// and ahead of the stages, one of which may yet end the stream. Many threads use it at once. It throws
/// Failure.
class BadRecords {
public:
  using Writer = std::function<void(std::string_view)>;

  explicit BadRecords(Writer write);
  /// Before the run. Otherwise nothing is written before `close`, and the lines wait in a temporary file.
  void write_promptly() { is_prompt_ = true; }

  /// For the buffer with that `Range::number`.
  void add(std::uint64_t buffer, Origin origin, std::string_view file, std::string_view cause,
           std::string_view text);
  /// Needed for every buffer, also if it has no bad record.
  void end_buffer(std::uint64_t buffer);
  /// Writes the records that start before `end`, drops all others, and gives how many were ever written.
  std::uint64_t close(Origin end);

private:
  /// Each line follows its origin and its size.
  struct Part {
    std::string lines;
    bool is_whole = false;
  };

  void hold(std::string_view lines);
  std::size_t write_before(Origin end, std::string_view lines);
  void write_spilled(Origin end);

  Writer write_;
  bool is_prompt_ = false;
  std::unique_ptr<Encoder> encoder_;
  std::mutex mutex_;
  std::map<std::uint64_t, Part> waiting_;
  std::uint64_t next_buffer_ = 0;
  /// What `held_` had no room for comes before it.
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> spilled_{nullptr, std::fclose};
  std::string held_;
  std::uint64_t written_ = 0;
  bool is_closed_ = false;
};

} // namespace skc::rt
