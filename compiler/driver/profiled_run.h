#pragma once

#include "analysis/checked/program.h"
#include "driver/compare_runner.h"

#include <optional>

namespace skc {

/// A run of a program went wrong, and the user has been told.
struct RunFailed {
  int status;
};

/// Such as `ended with status 3`.
std::string describe_failure(int wait_status);

/// Tells the user, with what the program said. Throws RunFailed.
[[noreturn]] void report_failed_run(const TimedRunner& runner, int wait_status, std::string_view lead,
                                    std::string_view suspects = "");

/// One run of a program, for its profile. All that it would write goes to a temporary folder.
class ProfiledRun {
public:
  /// Throws WrongCall if the program would refuse the arguments.
  ProfiledRun(const Program& program, const Words& arguments);

  const std::vector<std::string>& input_paths() const { return input_paths_; }
  /// The profile, which lasts as long as this. Nothing if the run had no items. Throws RunFailed.
  std::optional<Path> run(const Path& executable);

private:
  const Program& program_;
  const Words& arguments_;
  std::vector<std::string> input_paths_;
  std::optional<TimedRunner> runner_;
};

} // namespace skc
