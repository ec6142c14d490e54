// The ways in which a stage's C ends the process. Each ends the stream at its item instead, so that the
// items before it still reach the output.

#include "engine/stage_call.h"

#include <cerrno>
#include <cstdarg>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <dlfcn.h>

extern "C" [[noreturn]] void skc_exit(int status) {
  if (skc::rt::StageCall* call = skc::rt::StageCall::endable()) {
    call->stop = skc::rt::Stop{status, {}};
    call->leave();
  }
  // An executable's own `exit` leads here. Linked statically, it has only libc's.
  if (const auto libc_exit = reinterpret_cast<void (*)(int)>(dlsym(RTLD_NEXT, "exit")))
    libc_exit(status);
  std::exit(status);
}

/// glibc's `error_at_line`, or with no file its `error`.
extern "C" void skc_error_at(int status, int number, const char* file, unsigned line, const char* format,
                             va_list arguments) {
  flockfile(stderr);
  std::fprintf(stderr, "%s:", program_invocation_name);
  if (file != nullptr)
    std::fprintf(stderr, "%s:%u:", file, line);
  std::fputc(' ', stderr);
  std::vfprintf(stderr, format, arguments);
  std::fprintf(stderr, "%s%s\n", number != 0 ? ": " : "", number != 0 ? std::strerror(number) : "");
  funlockfile(stderr);
  if (status != 0)
    skc_exit(status);
}
