#pragma once

#include "codecs/codec.h"
#include "failure.h"
#include "formats/input_place.h"
#include "formats/line_filter.h"
#include "memory/bytes.h"

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <sys/stat.h>
#include <vector>

namespace skc::rt {

class PlainFiles;

/// The files of a run, in stream order.
class InputList {
public:
  /// What the second half of an Origin counts.
  enum class Unit { line, record, block, file };

  /// With Unit::file, a folder stands for the files below it, but for stdout and `output_paths`.
  InputList(const std::vector<std::string>& paths, const std::vector<std::string>& output_paths, Unit unit,
            const UnpackOptions& unpacking);
  ~InputList();

  std::size_t size() const { return entries_.size(); }
  const std::string& path(std::size_t file) const { return entries_[file].path; }
  std::string_view name(std::size_t file) const;
  /// As listed. Zero unless it is a regular file with a path of its own.
  std::uint64_t listed_size(std::size_t file) const { return entries_[file].size; }
  std::uint64_t listed_stamp(std::size_t file) const { return entries_[file].stamp; }
  /// Range::stamp of what the path leads to at present.
  std::uint64_t current_stamp(std::size_t file) const;

  Origin origin(std::size_t file, std::uint64_t position) const;
  std::size_t file_at(Origin origin) const {
    return unit_ == Unit::file ? line_of(origin) - 1 : file_of(origin);
  }
  InputPlace locate(Origin place) const {
    const std::size_t file = file_at(place);
    if (place == 0 || file >= size())
      return {};
    return {path(file).c_str(), unit_ == Unit::line ? static_cast<std::int64_t>(line_of(place)) : 0,
            static_cast<std::int64_t>(file) + 1, origin(file, 0)};
  }
  std::size_t describe(Origin origin, std::span<char> text) const;
  /// Writes such as `data.csv:12: note: text` to stderr.
  void note(Origin origin, std::string_view text) const;
  [[noreturn]] void fail(Origin origin, std::string_view cause) const;

  PlainFiles& plain_files() const { return *plain_files_; }

  LineFilter& line_filter() const { return line_filter_; }

  std::uint64_t bytes_read() const { return bytes_read_.load(std::memory_order_relaxed); }
  void count_read(std::uint64_t bytes) { bytes_read_.fetch_add(bytes, std::memory_order_relaxed); }
  void count_unread(std::uint64_t bytes) { bytes_read_.fetch_sub(bytes, std::memory_order_relaxed); }
  std::optional<std::uint64_t> total_bytes() const { return total_bytes_; }

private:
  friend class InputFile;

  struct Entry {
    std::string path;
    /// From listing a folder; reported when the stream gets here.
    int error = 0;
    std::uint64_t size = 0;
    std::uint64_t stamp = 0;
  };

  std::string with_place(Origin origin, std::string_view text) const;
  void add_folder(const std::string& path, std::vector<struct stat>& ancestors);
  void add_file(const std::string& path, const struct stat& status);
  std::uint64_t stamp_of(const std::string& path, const struct stat& status) const;
  bool is_output(const struct stat& status) const;

  std::vector<Entry> entries_;
  Unit unit_;
  mutable LineFilter line_filter_;
  std::optional<struct stat> output_;
  /// Files that the run will replace.
  std::vector<struct stat> old_outputs_;
  std::optional<std::uint64_t> total_bytes_ = 0;
  std::atomic<std::uint64_t> bytes_read_ = 0;
  std::unique_ptr<PlainFiles> plain_files_;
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
  /// Whether `read_some` would not wait, after that long at most.
  bool is_ready_within(int milliseconds) const;
  /// Lets a writer run further ahead, if this is a pipe.
  void widen_pipe() const;
  /// How much more `read_some` should give, by a regular file's size when it was opened; otherwise zero.
  std::uint64_t expected_size() const { return expected_size_ - std::min(expected_size_, taken_); }

  /// The place of the last `held` bytes that `read_some` gave, if the file can be read at any offset.
  std::optional<std::uint64_t> offset_before(std::size_t held) const;
  /// Appends `count` bytes, or fewer at the end, and gives their number. Many threads call it at once.
  std::size_t append_at(std::uint64_t offset, std::uint64_t count, Bytes& text) const;
  /// For when `append_at` has met the end.
  void check_not_shrunk() const;
  std::uint64_t size_when_opened() const { return std::min(size_when_opened_, limit_); }
  /// Where the file seems to end, if that is past `offset`. Otherwise nothing, and stdin is left at its end.
  std::optional<std::uint64_t> end_past(std::uint64_t offset) const;
  std::uint64_t stamp() const { return stamp_; }

private:
  [[noreturn]] void fail(std::string_view cause) const;
  std::size_t read_at(std::uint64_t offset, char* to, std::size_t count) const;
  std::uint64_t current_size() const;

  InputList& inputs_;
  std::size_t file_;
  int descriptor_ = 0;
  bool is_stdin_;
  bool may_be_in_stdio_;
  bool has_ended_ = false;
  std::uint64_t stamp_ = 0;
  std::uint64_t size_when_opened_ = 0;
  /// No byte from this offset on is read.
  std::uint64_t limit_ = INT64_MAX;
  /// The descriptor's offset when it was opened, and what has been read through it.
  std::uint64_t start_ = 0;
  std::uint64_t taken_ = 0;
  std::uint64_t expected_size_ = 0;
};

/// What a stream has left of a regular file.
struct FileRest {
  std::shared_ptr<const InputFile> file;
  std::uint64_t offset;
  /// Of its bytes, those that the stream has read but not used.
  std::size_t held;
};

/// Nothing if the file can only be a stream, or has no more than `least` bytes to come.
std::optional<FileRest> rest_of(const std::shared_ptr<InputFile>& file, std::size_t held, std::size_t least);

/// The cause for refusing `what`, such as "the line".
std::string past_max_item(std::string_view what, std::size_t max_item);

} // namespace skc::rt
