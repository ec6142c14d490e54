#pragma once

#include <array>
#include <cstddef>
#include <span>

namespace skc::rt {

/// Writes what the calling thread was doing, such as `in stage Parse, at data.txt:12`, and gives its length.
/// It runs in a signal handler.
using CrashDescriber = std::size_t (*)(std::span<char> text);

/// On a fault or an abort: one message, no temporary file left, then death by the same signal. A handler that
/// was there before, such as a sanitizer's, still runs. A lack of memory that nothing could handle is
/// status 1.
void report_crashes(const char* program_name, CrashDescriber describe, void (*wait_first)() = nullptr);

/// False in a library, and where the program has set a handler of its own before the stream.
bool can_catch_faults();
/// False if `read` touched memory that is not there. It is left at that point, so it must hold no lock or
/// resource.
bool runs_without_fault(void (*read)(void*), void* context);

/// A crash that is yet to be reported.
struct Crash {
  int signal = 0;
  std::size_t length = 0;
  std::array<char, 2048> message;
};

/// For a `wait_first` that will jump out of the handler, since the crash may turn out not to count.
void postpone_crash(Crash& crash);
[[noreturn]] void die_of(const Crash& crash);

/// While it lives, the thread that made it can report a stack overflow.
class SignalStack {
public:
  SignalStack();
  SignalStack(const SignalStack&) = delete;
  SignalStack& operator=(const SignalStack&) = delete;
  ~SignalStack();

private:
  void* memory_ = nullptr;
};

} // namespace skc::rt
