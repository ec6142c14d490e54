#pragma once

#include "process/descriptor.h"
#include "process/termination.h"

#include <optional>
#include <string>
#include <string_view>

namespace skc::rt {

/// Where a file waits for its name. An unnamed one vanishes even on SIGKILL, but NFS, for one, has none.
enum class Staging { unnamed_if_possible, named };

/// A file that replaces `path` only on `commit`, keeping its mode, its owner and the symbolic links to it. A
/// device, a FIFO or a path such as /dev/stdout is written directly. Throws Failure.
class WholeFile {
public:
  explicit WholeFile(const std::string& path, Staging staging = Staging::unnamed_if_possible);

  /// From now on, what is meant for any file outside `folder` goes to a new one inside it.
  static void divert_all_to(const std::string& folder);

  int descriptor() const { return file_.get(); }
  bool is_staged() const { return static_cast<bool>(folder_); }
  /// Does all of `commit` that a full disk could fail, and replaces nothing.
  void seal();
  void commit();
  void abandon() noexcept { temporary_.remove(); }

private:
  Descriptor close_file();
  void stage(const std::string& target, Staging staging);
  void check(int error) const;

  std::string path_;
  std::string name_;
  Descriptor folder_;
  Descriptor file_;
  TemporaryName temporary_;
};

/// Equal for two paths that lead to one file, or would once it is made.
struct FileIdentity {
  dev_t device = 0;
  ino_t inode = 0;
  /// Of a file that does not exist yet, in the folder that the numbers give.
  std::string name = {};

  bool operator==(const FileIdentity&) const = default;
};

/// Nothing if not even its folder exists.
std::optional<FileIdentity> identity_of(const std::string& path);
std::optional<FileIdentity> identity_of(int descriptor);

/// Throws Failure.
void write_whole_file(const std::string& path, std::string_view bytes);

} // namespace skc::rt
