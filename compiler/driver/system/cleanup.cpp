#include "driver/system/cleanup.h"

#include "driver/system/errors.h"
#include "driver/system/files.h"

#include <fmt/core.h>

#include <array>
#include <atomic>
#include <csignal>
#include <cstring>
#include <dirent.h>
#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

namespace skc {
namespace {

template <class T>
using Slots = std::array<std::atomic<T>, max_watched>;

Slots<const char*> paths;
Slots<pid_t> groups;

template <class T>
void replace_one(Slots<T>& slots, T from, T to) {
  for (std::atomic<T>& slot : slots) {
    T expected = from;
    if (slot.compare_exchange_strong(expected, to))
      return;
  }
}

// Plain system calls only: a signal handler calls this.
void remove_entry(int parent, const char* name) {
  if (unlinkat(parent, name, 0) == 0)
    return;
  const int folder = openat(parent, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
  if (folder < 0)
    return;
  alignas(dirent64) char entries[2048];
  for (ssize_t size = 0; (size = getdents64(folder, entries, sizeof entries)) > 0;) {
    for (ssize_t at = 0; at < size;) {
      const auto* entry = reinterpret_cast<const dirent64*>(entries + at);
      if (std::strcmp(entry->d_name, ".") != 0 && std::strcmp(entry->d_name, "..") != 0)
        remove_entry(folder, entry->d_name);
      at += entry->d_reclen;
    }
  }
  close(folder);
  unlinkat(parent, name, AT_REMOVEDIR);
}

void clean_up_and_die(int number) {
  for (const pid_t group : groups) {
    if (group != 0 && kill(-group, SIGKILL) == 0)
      waitpid(group, nullptr, 0);
  }
  for (const char* path : paths) {
    if (path)
      remove_entry(AT_FDCWD, path);
  }
  std::signal(number, SIG_DFL);
  std::raise(number);
}

void handle_signals() {
  for (const int number : {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGPIPE, SIGXFSZ}) {
    struct sigaction action = {};
    if (sigaction(number, nullptr, &action) != 0 || action.sa_handler != SIG_DFL)
      continue;
    action.sa_handler = clean_up_and_die;
    sigfillset(&action.sa_mask);
    sigaction(number, &action, nullptr);
  }
}

} // namespace

TemporaryPath TemporaryPath::folder() {
  const std::filesystem::path parent = environment_value("TMPDIR").value_or("/tmp");
  std::string name = std::filesystem::absolute(parent / "skc-XXXXXX");
  if (!mkdtemp(name.data()))
    throw ToolError(DiagnosticId::unwritable_output,
                    fmt::format("cannot make a temporary folder in '{}': {}; set TMPDIR to a writable folder",
                                parent.string(), std::strerror(errno)));
  return TemporaryPath(name);
}

TemporaryPath::TemporaryPath(std::filesystem::path path) : path_(std::move(path)) {
  replace_one<const char*>(paths, nullptr, path_.c_str());
  handle_signals();
}

TemporaryPath::~TemporaryPath() {
  remove_entry(AT_FDCWD, path_.c_str());
  replace_one<const char*>(paths, path_.c_str(), nullptr);
}

void watch_process_group(pid_t group) {
  replace_one<pid_t>(groups, 0, group);
}

void forget_process_group(pid_t group) {
  replace_one<pid_t>(groups, group, 0);
}

} // namespace skc
