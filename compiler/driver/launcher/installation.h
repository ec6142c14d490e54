#pragma once

#include "driver/system/subprocess.h"

namespace skc {

/// The files that come with skc. They are found from the running executable, so the tree can be moved.
class Installation {
public:
  /// `depth` is how many folders lie between the executable and the prefix.
  explicit Installation(int depth);

  Path compiler() const { return prefix_ / "lib/skc/skc-compiler"; }
  Path include_folder() const { return prefix_ / "include"; }
  Path stdlib() const { return prefix_ / "share/skc/stdlib"; }
  /// `variant` is a sanitizer's name, or empty.
  Path runtime_library(const std::string& variant) const;
  /// Absent if skc was built without MPI. It holds the linker's words for MPI, one on each line.
  Path mpi_link_flags() const { return prefix_ / "lib/skc/mpi_link_flags.txt"; }

private:
  Path prefix_;
};

/// Throws ToolError if a file of the installation is not there.
void require_installed(const Path& file);

/// `CC` and `CXX`, or the system's compilers, each with any arguments.
Words c_compiler();
Words cxx_compiler();

} // namespace skc
