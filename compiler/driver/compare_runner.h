#pragma once

#include "driver/system/cleanup.h"
#include "driver/system/subprocess.h"

namespace skc {

/// Runs programs one at a time on the same input, and keeps their output in a private folder.
class TimedRunner {
public:
  struct Outcome {
    /// As `waitpid` gives it.
    int wait_status = 0;
    double seconds = 0;
  };

  /// With `saves_stdin`, reads all of stdin first, so that each run can have it.
  explicit TimedRunner(bool saves_stdin);

  /// Throws ToolError if `command` cannot start. With `merged_stage`, a program in the sequential form cuts
  /// that stage's items into runs and merges them.
  Outcome run(const Words& command, std::optional<std::size_t> merged_stage = {}) const;

  Path file(const char* name) const { return folder_.path() / name; }
  /// Of the last run.
  Path output() const { return file("stdout"); }
  Path errors() const { return file("stderr"); }

private:
  TemporaryPath folder_ = TemporaryPath::folder();
  Path input_ = "/dev/null";
};

/// The offset of the first byte in which two files differ. Nothing if they are equal.
std::optional<std::uintmax_t> first_difference(const Path& one, const Path& other);

} // namespace skc
