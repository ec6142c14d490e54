#include "process/crash.h"

#include "process/descriptor.h"
#include "process/packed_output.h"
#include "process/status_line.h"
#include "process/termination.h"

#include <algorithm>
#include <array>
#include <atomic>
#include <csetjmp>
#include <csignal>
#include <cstdint>
#include <exception>

#include <sys/mman.h>
#include <ucontext.h>

namespace skc::rt {
namespace {

constexpr std::size_t signal_stack_bytes = std::size_t{128} << 10;
constexpr std::uintptr_t null_page_bytes = 4096;
/// How far below the stack pointer a call or a stack probe reaches.
constexpr std::uintptr_t stack_reach = std::uintptr_t{64} << 10;

const char* crashing_program = "";
CrashDescriber describer = nullptr;
void (*waiter)() = nullptr;
struct sigaction earlier_actions[NSIG];
std::atomic<pid_t> reporting_thread = 0;
[[gnu::tls_model("initial-exec")]] thread_local std::uintptr_t stack_top = 0;
[[gnu::tls_model("initial-exec")]] thread_local int signal_in_hand = 0;
[[gnu::tls_model("initial-exec")]] thread_local std::string_view cause_in_hand;

[[gnu::tls_model("initial-exec")]] thread_local sigjmp_buf* way_back = nullptr;

bool is_stack_overflow(std::uintptr_t address, [[maybe_unused]] const ucontext_t& context) {
#if defined(__x86_64__)
  const auto stack_pointer = static_cast<std::uintptr_t>(context.uc_mcontext.gregs[REG_RSP]);
#elif defined(__aarch64__)
  const std::uintptr_t stack_pointer = context.uc_mcontext.sp;
#else
  const std::uintptr_t stack_pointer = stack_top;
#endif
  return address + stack_reach >= stack_pointer && address < stack_top;
}

std::string_view cause_of(int number, const siginfo_t& info, const ucontext_t& context) {
  const auto address = reinterpret_cast<std::uintptr_t>(info.si_addr);
  const bool has_address = info.si_code == SEGV_MAPERR || info.si_code == SEGV_ACCERR;
  switch (number) {
  case SIGSEGV:
    if (has_address && address < null_page_bytes)
      return "segmentation fault (null pointer)";
    return has_address && is_stack_overflow(address, context) ? "segmentation fault (stack overflow)"
                                                              : "segmentation fault";
  case SIGBUS:
    return "bus error";
  case SIGFPE:
    return info.si_code == FPE_INTDIV ? "arithmetic fault (integer division by zero or overflow)"
                                      : "arithmetic fault";
  case SIGILL:
    return "illegal instruction (a trap, or code built for another CPU: see skc's --march)";
  case SIGTRAP:
    return "trap";
  default:
    return "aborted";
  }
}

/// The crashed thread may hold a lock that packing needs.
constexpr int milliseconds_to_pack = 4000;

void write_message(std::string_view cause, Crash& crash) {
  char* const message = crash.message.data();
  std::size_t& length = crash.length = 0;
  const auto room = [&] { return crash.message.size() - 1 - length; };
  const auto add = [&](std::string_view text) { length += text.copy(message + length, room()); };
  // Keeps the progress line, which shows how far the run came.
  add(status_line_is_showing() ? "\n" : "");
  add(crashing_program);
  add(": error: ");
  add(cause);
  add(" ");
  const std::size_t described = describer ? std::min(describer({message + length, room()}), room()) : 0;
  length = described > 0 ? length + described : length - 1;
  message[length++] = '\n';
}

void report(std::string_view cause) {
  Crash crash;
  write_message(cause, crash);
  write_fully(STDERR_FILENO, {crash.message.data(), crash.length});
}

void on_crash(int number, siginfo_t* info, void* context) {
  // A signal that another process sent has a code below 1.
  if (way_back != nullptr && (number == SIGSEGV || number == SIGBUS) && info->si_code > 0) {
    pthread_sigmask(SIG_SETMASK, &static_cast<ucontext_t*>(context)->uc_sigmask, nullptr);
    siglongjmp(*way_back, 1);
  }
  signal_in_hand = number;
  cause_in_hand = cause_of(number, *info, *static_cast<ucontext_t*>(context));
  if (waiter != nullptr && reporting_thread == 0)
    waiter();
  pid_t first = 0;
  if (reporting_thread.compare_exchange_strong(first, gettid())) {
    TemporaryName::remove_all();
    report(cause_in_hand);
    PackedOutput::finish(milliseconds_to_pack);
    const struct sigaction& earlier = earlier_actions[number];
    if (earlier.sa_handler != SIG_DFL && earlier.sa_handler != SIG_IGN) {
      if (earlier.sa_flags & SA_SIGINFO)
        earlier.sa_sigaction(number, info, context);
      else
        earlier.sa_handler(number);
    }
  } else if (first != gettid()) {
    // The first thread ends the process, unless it is stuck.
    sleep(5);
  }
  die_by_signal(number);
}

std::terminate_handler earlier_terminate = nullptr;

void on_terminate() {
  try {
    if (const std::exception_ptr pending = std::current_exception())
      std::rethrow_exception(pending);
  } catch (const std::bad_alloc&) {
    if (pid_t first = 0; !reporting_thread.compare_exchange_strong(first, gettid()))
      sleep(5);
    TemporaryName::remove_all();
    report("out of memory");
    PackedOutput::finish(milliseconds_to_pack);
    _exit(1);
  } catch (...) {
    earlier_terminate();
  }
  earlier_terminate();
}

} // namespace

void report_crashes(const char* program_name, CrashDescriber describe, void (*wait_first)()) {
  waiter = wait_first;
  if (std::get_terminate() != on_terminate)
    earlier_terminate = std::set_terminate(on_terminate);
  crashing_program = program_name;
  describer = describe;
  struct sigaction action = {};
  action.sa_sigaction = on_crash;
  action.sa_flags = SA_SIGINFO | SA_ONSTACK;
  for (const int number : {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGABRT}) {
    struct sigaction earlier = {};
    if (sigaction(number, &action, &earlier) == 0 && earlier.sa_sigaction != on_crash)
      earlier_actions[number] = earlier;
  }
}

bool can_catch_faults() {
  static const bool is_ours = std::ranges::all_of(std::array{SIGSEGV, SIGBUS}, [](int number) {
    struct sigaction present = {};
    return sigaction(number, nullptr, &present) == 0 && present.sa_sigaction == on_crash;
  });
  return is_ours;
}

bool runs_without_fault(void (*read)(void*), void* context) {
  sigjmp_buf start;
  if (sigsetjmp(start, 0) != 0) {
    way_back = nullptr;
    return false;
  }
  way_back = &start;
  read(context);
  way_back = nullptr;
  return true;
}

void postpone_crash(Crash& crash) {
  crash.signal = signal_in_hand;
  write_message(cause_in_hand, crash);
  sigset_t handled;
  sigemptyset(&handled);
  sigaddset(&handled, crash.signal);
  pthread_sigmask(SIG_UNBLOCK, &handled, nullptr);
}

void die_of(const Crash& crash) {
  if (pid_t first = 0; reporting_thread.compare_exchange_strong(first, gettid())) {
    TemporaryName::remove_all();
    write_fully(STDERR_FILENO, {crash.message.data(), crash.length});
    PackedOutput::finish(milliseconds_to_pack);
  } else {
    sleep(5);
  }
  die_by_signal(crash.signal);
}

SignalStack::SignalStack() {
  stack_top = reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0));
  stack_t stack = {};
  // A sanitizer gives each thread one of its own.
  if (sigaltstack(nullptr, &stack) != 0 || !(stack.ss_flags & SS_DISABLE))
    return;
  void* memory = mmap(nullptr, signal_stack_bytes, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);
  if (memory == MAP_FAILED)
    return;
  memory_ = memory;
  stack = {};
  stack.ss_sp = memory;
  stack.ss_size = signal_stack_bytes;
  sigaltstack(&stack, nullptr);
}

SignalStack::~SignalStack() {
  if (!memory_)
    return;
  stack_t none = {};
  none.ss_flags = SS_DISABLE;
  sigaltstack(&none, nullptr);
  munmap(memory_, signal_stack_bytes);
}

} // namespace skc::rt
