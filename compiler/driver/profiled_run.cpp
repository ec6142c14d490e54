#include "driver/profiled_run.h"

#include "cost/profile.h"
#include "driver/program_flags.h"
#include "driver/system/errors.h"

#include <fmt/format.h>

#include <cstdlib>
#include <cstring>
#include <sys/wait.h>
#include <unistd.h>

namespace skc {

std::string describe_failure(int wait_status) {
  return WIFSIGNALED(wait_status) ? fmt::format("was ended by a signal: {}", strsignal(WTERMSIG(wait_status)))
                                  : fmt::format("ended with status {}", WEXITSTATUS(wait_status));
}

void report_failed_run(const TimedRunner& runner, int wait_status, std::string_view lead,
                       std::string_view suspects) {
  fmt::print(stderr, "{}skc: error: {} {}\n{}", read_file(runner.errors()), lead,
             describe_failure(wait_status), suspects);
  throw RunFailed{WIFEXITED(wait_status) && WEXITSTATUS(wait_status) == status_wrong_call ? status_wrong_call
                                                                                          : status_error};
}

ProfiledRun::ProfiledRun(const Program& program, const Words& arguments)
    : program_(program), arguments_(arguments) {
  rt::Options flags = parse_program_arguments(program, arguments);
  if (flags.help)
    throw WrongCall("report runs the program on its input; use 'skc run' for its --help");
  input_paths_ = std::move(flags.input.paths);
}

std::optional<Path> ProfiledRun::run(const Path& executable) {
  const bool has_source = definition_of(program_, 0).is_source();
  const bool reads_stdin =
      program_.init_reads_stdin ||
      (!has_source && (input_paths_.empty() || std::ranges::any_of(input_paths_, [](const std::string& path) {
                         return path == "-" || path == "/dev/stdin";
                       })));
  if (reads_stdin && isatty(STDIN_FILENO) != 0)
    fmt::print(stderr, "reading the input from the terminal; end it with Ctrl-D\n");
  const TimedRunner& runner = runner_.emplace(reads_stdin);
  const Path profile = runner.file("profile.json");
  Words command{executable};
  append(command, arguments_);
  setenv("SKC_TRIAL_FOLDER", profile.parent_path().c_str(), 1);
  const int status = runner.run(command).wait_status;
  unsetenv("SKC_TRIAL_FOLDER");
  if (status != 0)
    report_failed_run(runner, status, "nothing to report: the program");
  // A stage that calls _exit leaves none.
  if (!std::filesystem::exists(profile))
    return std::nullopt;
  const std::variant<Profile, ProfileError> parsed = parse_profile(read_file(profile));
  const auto* measured = std::get_if<Profile>(&parsed);
  return measured != nullptr && stream_items(*measured, has_source) < 1 ? std::nullopt
                                                                        : std::optional(profile);
}

} // namespace skc
