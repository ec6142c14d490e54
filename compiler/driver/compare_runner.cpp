#include "driver/compare_runner.h"

#include "driver/system/errors.h"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <csignal>
#include <cstring>
#include <fcntl.h>
#include <fstream>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

namespace skc {
namespace {

constexpr std::size_t block_size = 1 << 16;

void save_stdin(const Path& path) {
  std::ofstream copy(path, std::ios::binary);
  std::vector<char> block(block_size);
  while (copy && !std::feof(stdin) && !std::ferror(stdin))
    copy.write(block.data(), static_cast<std::streamsize>(std::fread(block.data(), 1, block.size(), stdin)));
  if (std::ferror(stdin))
    throw ToolError(DiagnosticId::unreadable_input,
                    fmt::format("cannot read stdin: {}", std::strerror(errno)));
  if (!copy.flush())
    throw ToolError(
        DiagnosticId::unwritable_output,
        fmt::format("cannot keep a copy of stdin in '{}': {}; name the input as a file, or set TMPDIR",
                    path.parent_path().string(), std::strerror(errno)));
}

Words environment_for(std::optional<std::size_t> merged_stage, const Path& side_files) {
  constexpr std::string_view merge_setting = "SKC_TEST_MERGE=";
  constexpr std::string_view folder_setting = "SKC_SIDE_FOLDER=";
  Words environment{fmt::format("{}{}", folder_setting, side_files.string())};
  for (char** entry = environ; *entry != nullptr; ++entry)
    if (const std::string_view text = *entry;
        !text.starts_with(merge_setting) && !text.starts_with(folder_setting))
      environment.emplace_back(text);
  if (merged_stage)
    environment.push_back(fmt::format("{}{}", merge_setting, *merged_stage));
  return environment;
}

std::optional<std::uintmax_t> first_difference(const Path& one, const Path& other) {
  std::ifstream left(one, std::ios::binary);
  std::ifstream right(other, std::ios::binary);
  const auto next_block = [](std::ifstream& file) {
    std::string block(block_size, '\0');
    block.resize(static_cast<std::size_t>(file.read(block.data(), block_size).gcount()));
    return block;
  };
  for (std::uintmax_t offset = 0; left || right; offset += block_size) {
    const std::string ours = next_block(left);
    const std::string theirs = next_block(right);
    if (ours != theirs)
      return offset + static_cast<std::uintmax_t>(std::ranges::mismatch(ours, theirs).in1 - ours.begin());
  }
  return std::nullopt;
}

} // namespace

TimedRunner::TimedRunner(bool saves_stdin) {
  if (saves_stdin) {
    input_ = file("stdin");
    save_stdin(input_);
  }
}

TimedRunner::Outcome TimedRunner::run(const Words& command, std::optional<std::size_t> merged_stage) const {
  // Freeing the last run's pages is no part of this one.
  std::filesystem::remove(output());
  std::filesystem::remove_all(side_files());
  std::filesystem::create_directory(side_files());
  const Path output_path = output();
  const Path errors_path = errors();
  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_addopen(&files, STDIN_FILENO, input_.c_str(), O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&files, STDOUT_FILENO, output_path.c_str(), O_WRONLY | O_CREAT, 0600);
  posix_spawn_file_actions_addopen(&files, STDERR_FILENO, errors_path.c_str(), O_WRONLY | O_CREAT | O_TRUNC,
                                   0600);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
  const std::vector<char*> argv = to_argv(command);
  const Words environment = environment_for(merged_stage, side_files());
  const std::vector<char*> envp = to_argv(environment);

  const auto start = std::chrono::steady_clock::now();
  pid_t process = 0;
  const int error = posix_spawn(&process, argv[0], &files, &attributes, argv.data(), envp.data());
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&files);
  if (error != 0)
    throw ToolError(DiagnosticId::unreadable_input,
                    fmt::format("cannot run '{}': {}", command[0], std::strerror(error)));
  watch_process_group(process);
  Outcome outcome{W_EXITCODE(EXIT_FAILURE, 0)};
  while (waitpid(process, &outcome.wait_status, 0) < 0 && errno == EINTR) {
  }
  outcome.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  forget_process_group(process);
  return outcome;
}

std::optional<TimedRunner::Difference> TimedRunner::check_outputs(bool is_ordered) const {
  const Path expected = file("expected");
  const Path expected_side_files = file("expected-side");
  if (!std::filesystem::exists(expected)) {
    std::filesystem::rename(output(), expected);
    std::filesystem::rename(side_files(), expected_side_files);
    return std::nullopt;
  }
  const auto compare = [&](const Path& first, const Path& last, const std::string& name) {
    std::error_code missing;
    const bool may_differ = is_ordered || file_size(first, missing) != file_size(last, missing);
    const std::optional<std::uintmax_t> offset = may_differ ? first_difference(first, last) : std::nullopt;
    return offset ? std::optional(Difference{name, *offset}) : std::nullopt;
  };
  std::optional<Difference> found = compare(expected, output(), "");
  for (std::filesystem::directory_iterator next(expected_side_files), end; !found && next != end; ++next) {
    const std::string name = next->path().filename();
    found = compare(next->path(), side_files() / name, name.substr(name.find('-') + 1));
  }
  return found;
}

} // namespace skc
