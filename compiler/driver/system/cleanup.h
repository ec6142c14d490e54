#pragma once

#include <filesystem>
#include <string>
#include <sys/types.h>

namespace skc {

/// A file, or a folder of files, that is removed when this ends or when a signal ends skc.
class TemporaryPath {
public:
  /// A new private folder in `$TMPDIR`.
  static TemporaryPath folder();

  explicit TemporaryPath(std::filesystem::path path);
  TemporaryPath(const TemporaryPath&) = delete;
  TemporaryPath& operator=(const TemporaryPath&) = delete;
  ~TemporaryPath();

  const std::filesystem::path& path() const { return path_; }

private:
  std::filesystem::path path_;
};

/// A process group that a signal to skc must end too. At most `max_watched` at once.
void watch_process_group(pid_t group);
void forget_process_group(pid_t group);

inline constexpr std::size_t max_watched = 64;

} // namespace skc
