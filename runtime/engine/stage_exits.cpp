// The ways in which a stage's C ends its thread or its process. Each ends the stream at its item instead, so
// that the items before it still reach the output, or fails there by name.

#include "engine/stage_exits.h"

#include "engine/stage_call.h"

#include <skc/stage.h>

#include <alloca.h>
#include <array>
#include <atomic>
#include <cerrno>
#include <cstdarg>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <dlfcn.h>
#include <error.h>
#include <exception>
#include <pthread.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace skc::rt {
namespace {

/// A child of `vfork` runs no fork handler, so it differs from this.
pid_t known_process = getpid();
[[maybe_unused]] const int process_watch = pthread_atfork(nullptr, nullptr, [] { known_process = getpid(); });

std::atomic<bool> is_exec_forbidden = false;

/// Null in a thread or a process that the user's code has made.
StageCall* own_call() {
  return getpid() == known_process ? StageCall::endable() : nullptr;
}

bool is_in_stage() {
  const StageCall* call = own_call();
  return call != nullptr && call->host != nullptr;
}

/// Returns only if there is no stream to end.
void end_stream(int status, Stop::Handlers handlers) {
  if (StageCall* call = own_call()) {
    call->stop = Stop{status, {}, handlers};
    call->leave();
  }
}

} // namespace
} // namespace skc::rt

using namespace skc::rt;

extern "C" [[noreturn]] void skc_exit(int status) {
  end_stream(status, Stop::Handlers::of_exit);
  // An executable's own `exit` leads here. Linked statically, it has only libc's.
  if (const auto libc_exit = reinterpret_cast<void (*)(int)>(dlsym(RTLD_NEXT, "exit")))
    libc_exit(status);
  std::exit(status);
}

extern "C" [[noreturn]] void skc_quick_exit(int status) {
  end_stream(status, Stop::Handlers::of_quick_exit);
  std::quick_exit(status);
}

extern "C" [[noreturn]] void skc_exit_at_once(int status) {
  end_stream(status, Stop::Handlers::none);
  for (;;)
    syscall(SYS_exit_group, status);
}

/// glibc's `error_at_line`, or with no file its `error`.
extern "C" void skc_error_at(int status, int number, const char* file, unsigned line, const char* format,
                             va_list arguments) {
  static const char* last_file = nullptr;
  static unsigned last_line = 0;
  // What the stage has printed comes first. A thread that holds stdout is writing it anyway.
  if (ftrylockfile(stdout) == 0) {
    std::fflush(stdout);
    funlockfile(stdout);
  }
  flockfile(stderr);
  if (file != nullptr && error_one_per_line != 0) {
    if (line == last_line && last_file != nullptr && std::strcmp(file, last_file) == 0)
      return funlockfile(stderr);
    last_file = file;
    last_line = line;
  }
  if (error_print_progname != nullptr)
    error_print_progname();
  else
    std::fprintf(stderr, file != nullptr ? "%s:" : "%s: ", program_invocation_name);
  if (file != nullptr)
    std::fprintf(stderr, "%s:%u: ", file, line);
  std::vfprintf(stderr, format, arguments);
  std::fprintf(stderr, "%s%s\n", number != 0 ? ": " : "", number != 0 ? std::strerror(number) : "");
  ++error_message_count;
  funlockfile(stderr);
  if (status != 0)
    skc_exit(status);
}

/// Any of the `exec` family, as `name` says. Only those that end in `e` give an environment.
extern "C" int skc_exec(const char* name, const char* path, char* const* words, char* const* environment) {
  if (is_exec_forbidden && is_in_stage())
    skc_fail("%s would replace the program before it has written its -o file or reports; call it in a child, "
             "or run without those flags",
             name);
  return (std::strchr(name, 'p') != nullptr ? execvpe : execve)(
      path, words, name[std::strlen(name) - 1] == 'e' ? environment : environ);
}

/// Those that take their words one by one. It allocates nothing, since it may run in a child of `vfork`.
extern "C" int skc_exec_list(const char* name, const char* path, const char* first, va_list rest) {
  std::size_t count = 1;
  va_list counted;
  va_copy(counted, rest);
  for (const char* word = first; word != nullptr; word = va_arg(counted, char*))
    ++count;
  va_end(counted);
  auto** const words = static_cast<char**>(alloca(count * sizeof(char*)));
  for (std::size_t index = 0; index < count; ++index)
    words[index] = index == 0 ? const_cast<char*>(first) : va_arg(rest, char*);
  return skc_exec(name, path, words, std::strcmp(name, "execle") == 0 ? va_arg(rest, char**) : nullptr);
}

extern "C" int skc_daemon(int keeps_folder, int keeps_streams) {
  if (is_in_stage())
    skc_fail("daemon would leave the program's threads behind; call it in init, or in a child");
  return daemon(keeps_folder, keeps_streams);
}

/// For a program whose every `setjmp` runs before the stream.
extern "C" [[noreturn]] void skc_jump_back(const char* name, void* buffer, int value) {
  if (const StageCall* call = own_call(); call != nullptr && !call->all_arrays_last)
    skc_fail(
        "%s cannot go back into init or @start, which has ended; call setjmp in the same section, or use "
        "skc_fail or exit",
        name);
  siglongjmp(static_cast<__jmp_buf_tag*>(buffer), value);
}

namespace skc::rt {

void run_watched(void (*function)(const void*), const void* argument) {
  // glibc ends a thread by unwinding its stack, with no C++ exception in flight.
  struct Watch {
    bool has_returned = false;
    ~Watch() {
      if (!has_returned && std::uncaught_exceptions() == 0)
        skc_exit(0);
    }
  } watch;
  function(argument);
  watch.has_returned = true;
  refuse_forked_child();
}

void refuse_forked_child() {
  const StageCall* call = StageCall::current();
  if (StageCall::endable() != nullptr || call->host == nullptr)
    return;
  std::array<char, 1024> place{};
  call->describe({place.data(), place.size() - 1});
  dprintf(STDERR_FILENO,
          "%s: error: %s: a child of fork cannot go on with the stream; end it with _exit or exec\n",
          call->program.name, place.data());
  _exit(1);
}

void forbid_exec() {
  is_exec_forbidden = true;
}

} // namespace skc::rt
