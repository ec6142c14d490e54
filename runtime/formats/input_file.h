#pragma once

#include "failure.h"

#include <atomic>
#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <sys/stat.h>
#include <vector>

namespace skc::rt {

/// The files of a run, in stream order.
class InputList {
public:
  /// What the second half of an Origin counts.
  enum class Unit { line, record, block, file };

  /// With Unit::file, a folder stands for the files below it, but for stdout and `output_paths`.
  InputList(const std::vector<std::string>& paths, const std::vector<std::string>& output_paths, Unit unit);

  std::size_t size() const { return entries_.size(); }
  const std::string& path(std::size_t file) const { return entries_[file].path; }
  std::string_view name(std::size_t file) const;

  Origin origin(std::size_t file, std::uint64_t position) const;
  std::size_t describe(Origin origin, std::span<char> text) const;
  /// Such as `data.csv:12: text`.
  std::string with_place(Origin origin, std::string_view text) const;
  [[noreturn]] void fail(Origin origin, std::string_view cause) const;

  std::uint64_t bytes_read() const { return bytes_read_.load(std::memory_order_relaxed); }
  std::optional<std::uint64_t> total_bytes() const { return total_bytes_; }

private:
  friend class InputFile;

  struct Entry {
    std::string path;
    /// From listing a folder; reported when the stream gets here.
    int error = 0;
  };

  void add_folder(const std::string& path, std::vector<struct stat>& ancestors);
  void count_size(const struct stat& status);
  bool is_output(const struct stat& status) const;

  std::vector<Entry> entries_;
  Unit unit_;
  std::optional<struct stat> output_;
  /// Files that the run will replace.
  std::vector<struct stat> old_outputs_;
  std::optional<std::uint64_t> total_bytes_ = 0;
  std::atomic<std::uint64_t> bytes_read_ = 0;
};

/// One open input. Its members throw Failure.
class InputFile {
public:
  InputFile(InputList& inputs, std::size_t file);
  InputFile(const InputFile&) = delete;
  InputFile& operator=(const InputFile&) = delete;
  ~InputFile();

  /// Waits for one byte at least. Zero at the end.
  std::size_t read_some(char* to, std::size_t count);
  /// What a regular file held when it was opened; otherwise zero.
  std::uint64_t expected_size() const { return expected_size_; }

private:
  [[noreturn]] void fail(std::string_view cause) const;
  void check_not_shrunk() const;

  InputList& inputs_;
  std::size_t file_;
  int descriptor_ = 0;
  bool is_stdin_;
  bool may_be_in_stdio_;
  bool has_ended_ = false;
  off_t size_when_opened_ = 0;
  std::uint64_t expected_size_ = 0;
  std::uint64_t allowance_ = UINT64_MAX;
};

/// The cause for refusing `what`, such as "the line".
std::string past_max_item(std::string_view what, std::size_t max_item);

} // namespace skc::rt
