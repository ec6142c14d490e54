// Output files beside the main one.
#pragma once

#include "codecs/packer.h"
#include "memory/bytes.h"
#include "process/whole_file.h"

#include <mutex>
#include <span>

namespace skc::rt {

/// The codec that a last `.gz` or `.zst` asks for.
std::optional<Codec> compression_of_side_file(std::string_view path);

/// It is compressed as its name says, and gets that name on `commit`. Any thread may use it. Throws Failure.
///
/// A run seals all its side files before it commits any output, so that a full disk leaves every old file
/// whole.
class SideFile {
public:
  SideFile(const std::string& path, unsigned codec_threads);

  /// From now on each is made in `folder` instead, as `NUMBER-NAME`, numbered in the order of their making.
  static void divert_all_to(const std::string& folder);

  /// A short text may be held back until `flush`.
  void write(std::string_view text);
  /// Gives a device or a FIFO what is held, unless another thread is writing.
  void flush();
  bool is_staged() const { return file_.is_staged(); }
  void seal();
  void commit() { file_.commit(); }
  /// After a failure. A device or a FIFO still gets what is held.
  void abandon() noexcept;

private:
  void write_held();
  void write_now(std::string_view bytes) const;

  std::string path_;
  WholeFile file_;
  std::optional<Packer> packer_;
  std::timed_mutex mutex_;
  Bytes held_;
  bool is_closed_ = false;
};

struct NamedOutput {
  /// Such as `-o`.
  std::string what;
  /// Absent for stdout.
  std::optional<std::string> path;
};

/// Throws UsageError if a side file is the same as another, or as one of the `others`, unless it is
/// /dev/null.
void refuse_same_files(std::span<const NamedOutput> side_files, std::span<const NamedOutput> others);

} // namespace skc::rt
