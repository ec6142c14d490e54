#pragma once

#include "process/descriptor.h"
#include "process/termination.h"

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

  int descriptor() const { return file_.get(); }
  bool is_staged() const { return static_cast<bool>(folder_); }
  void commit();
  void abandon() noexcept { temporary_.remove(); }

private:
  void stage(const std::string& target, Staging staging);
  void check(int error) const;

  std::string path_;
  std::string name_;
  Descriptor folder_;
  Descriptor file_;
  TemporaryName temporary_;
};

/// Throws Failure.
void write_whole_file(const std::string& path, std::string_view bytes);

} // namespace skc::rt
