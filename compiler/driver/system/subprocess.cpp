#include "driver/system/subprocess.h"

#include "driver/system/cleanup.h"
#include "driver/system/errors.h"

#include <fmt/core.h>

#include <algorithm>
#include <csignal>
#include <cstring>
#include <deque>
#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <thread>
#include <unistd.h>
#include <utility>

namespace skc {
namespace {

Words environment_with_tmpdir(const Path& folder) {
  Words variables{"TMPDIR=" + folder.string()};
  for (char** variable = environ; *variable; ++variable) {
    if (!std::string_view(*variable).starts_with("TMPDIR="))
      variables.emplace_back(*variable);
  }
  return variables;
}

/// A tool in a process group of its own, so that all of its passes can be ended with it.
class RunningTool {
public:
  RunningTool(const Words& command, const Path& scratch, std::size_t number)
      : output_(scratch / fmt::format("{}.stdout", number)),
        errors_(scratch / fmt::format("{}.stderr", number)) {
    posix_spawn_file_actions_t files;
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_addopen(&files, STDOUT_FILENO, output_.c_str(), O_WRONLY | O_CREAT | O_TRUNC,
                                     0600);
    posix_spawn_file_actions_addopen(&files, STDERR_FILENO, errors_.c_str(), O_WRONLY | O_CREAT | O_TRUNC,
                                     0600);
    const Words variables = environment_with_tmpdir(scratch);
    const std::vector<char*> argv = to_argv(command);
    const std::vector<char*> envp = to_argv(variables);

    // No signal may come between the start and the watch.
    sigset_t all;
    sigset_t usual;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &usual);
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK);
    posix_spawnattr_setsigmask(&attributes, &usual);
    const int error = posix_spawnp(&process_, argv[0], &files, &attributes, argv.data(), envp.data());
    if (error == 0)
      watch_process_group(process_);
    pthread_sigmask(SIG_SETMASK, &usual, nullptr);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&files);
    if (error != 0)
      throw ToolError(DiagnosticId::missing_compiler,
                      fmt::format("cannot run '{}': {}; check CC and CXX", command[0], std::strerror(error)));
  }
  RunningTool(const RunningTool&) = delete;
  RunningTool& operator=(const RunningTool&) = delete;
  ~RunningTool() {
    if (process_ != 0 && kill(-process_, SIGKILL) == 0)
      wait();
  }

  ToolResult finish() {
    const int status = wait();
    ToolResult result{status == 0, read_file(output_), read_file(errors_)};
    if (WIFSIGNALED(status))
      result.errors += fmt::format("{}\n", strsignal(WTERMSIG(status)));
    return result;
  }

private:
  int wait() {
    int status = W_EXITCODE(EXIT_FAILURE, 0);
    while (waitpid(process_, &status, 0) < 0 && errno == EINTR) {
    }
    forget_process_group(std::exchange(process_, 0));
    return status;
  }

  Path output_;
  Path errors_;
  pid_t process_ = 0;
};

bool is_executable(const Path& path) {
  std::error_code ignored;
  return access(path.c_str(), X_OK) == 0 && std::filesystem::is_regular_file(path, ignored);
}

} // namespace

void append(Words& words, const Words& more) {
  words.insert(words.end(), more.begin(), more.end());
}

Words split_words(std::string_view text) {
  Words words;
  bool in_word = false;
  char quote = 0;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const char c = text[at];
    if (!quote && (c == ' ' || c == '\t' || c == '\n')) {
      in_word = false;
      continue;
    }
    if (!std::exchange(in_word, true))
      words.emplace_back();
    if (quote && c == quote)
      quote = 0;
    else if (!quote && (c == '\'' || c == '"'))
      quote = c;
    else if (c == '\\' && quote != '\'' && at + 1 < text.size())
      words.back() += text[++at];
    else
      words.back() += c;
  }
  return words;
}

std::string to_shell_text(const Words& command) {
  std::string text;
  for (const std::string& word : command) {
    if (!text.empty())
      text += ' ';
    for (const char c : word) {
      if (std::string_view(" \t\"'\\$`&|;<>()*?[]#~!{}").find(c) != std::string_view::npos)
        text += '\\';
      text += c;
    }
  }
  return text;
}

std::optional<Path> find_executable(const std::string& name) {
  if (name.find('/') != std::string::npos)
    return is_executable(name) ? std::optional<Path>(name) : std::nullopt;
  for (const std::string& folder : split(environment_value("PATH").value_or("/bin:/usr/bin"), ':')) {
    if (Path path = Path(folder) / name; is_executable(path))
      return path;
  }
  return std::nullopt;
}

std::vector<char*> to_argv(const Words& words) {
  std::vector<char*> argv;
  argv.reserve(words.size() + 1);
  for (const std::string& word : words)
    argv.push_back(const_cast<char*>(word.c_str()));
  argv.push_back(nullptr);
  return argv;
}

std::vector<ToolResult> run_tools(const std::vector<Words>& commands, const Path& scratch) {
  // An inherited SIG_IGN would throw the exit statuses away.
  std::signal(SIGCHLD, SIG_DFL);
  const std::size_t at_once = std::clamp<std::size_t>(std::thread::hardware_concurrency(), 2, max_watched);
  std::vector<ToolResult> results;
  std::deque<RunningTool> running;
  for (std::size_t next = 0; results.size() < commands.size(); running.pop_front()) {
    for (; next < commands.size() && running.size() < at_once; ++next)
      running.emplace_back(commands[next], scratch, next);
    results.push_back(running.front().finish());
  }
  return results;
}

} // namespace skc
