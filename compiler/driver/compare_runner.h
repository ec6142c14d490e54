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

  struct Difference {
    /// Of a tee's file, or that of the bad records. Empty for the main output.
    std::string name;
    std::uintmax_t offset = 0;
  };
  /// The first call keeps what the last run wrote. Later ones give where it departs from that. Unless
  /// `is_ordered`, files of the same size count as equal.
  std::optional<Difference> check_outputs(bool is_ordered) const;

private:
  Path side_files() const { return file("side"); }

  TemporaryPath folder_ = TemporaryPath::folder();
  Path input_ = "/dev/null";
};

} // namespace skc
