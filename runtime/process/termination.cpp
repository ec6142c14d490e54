#include "process/termination.h"

#include <atomic>
#include <cerrno>
#include <cstdio>
#include <cstdlib>

#include <sched.h>
#include <unistd.h>

namespace skc::rt {
namespace {

TemporaryName* first_name = nullptr;
bool is_ending = false;
/// A child that a stage forks must leave its parent's files alone.
std::atomic<pid_t> owner = 0;
std::atomic_flag list_is_locked;
std::atomic<bool> may_handle_signals = true;

/// Handlers take it too. Its holder has signals blocked, so a handler waits only for another thread.
class ListLock {
public:
  ListLock() {
    while (list_is_locked.test_and_set(std::memory_order_acquire))
      sched_yield();
  }
  ~ListLock() { list_is_locked.clear(std::memory_order_release); }

private:
  SignalsBlocked blocked_;
};

void remove_at_termination() {
  if (owner.exchange(getpid()) == 0) {
    std::atexit(TemporaryName::remove_all);
    std::at_quick_exit(TemporaryName::remove_all);
  }
  if (!may_handle_signals)
    return;
  for (const int number : {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGPIPE, SIGALRM, SIGUSR1, SIGUSR2, SIGXCPU}) {
    struct sigaction action = {};
    if (sigaction(number, nullptr, &action) != 0 || action.sa_handler != SIG_DFL)
      continue;
    action.sa_handler = die_by_signal;
    sigaction(number, &action, nullptr);
  }
}

} // namespace

void die_by_signal(int number) {
  TemporaryName::remove_all();
  std::signal(number, SIG_DFL);
  sigset_t only;
  sigemptyset(&only);
  sigaddset(&only, number);
  pthread_sigmask(SIG_UNBLOCK, &only, nullptr);
  raise(number);
  // A container's first process survives its own signals.
  _exit(128 + number);
}

SignalsBlocked::SignalsBlocked() {
  sigset_t all;
  sigfillset(&all);
  pthread_sigmask(SIG_BLOCK, &all, &previous_);
}

SignalsBlocked::~SignalsBlocked() {
  pthread_sigmask(SIG_SETMASK, &previous_, nullptr);
}

int TemporaryName::create(int folder, Creator creator, int& descriptor) {
  remove_at_termination();
  for (unsigned attempt = 0;; attempt++) {
    std::string name = ".skc-" + std::to_string(getpid()) + "-" + std::to_string(attempt) + ".tmp";
    const ListLock lock;
    const int error = is_ending ? ECANCELED : creator(folder, name.c_str(), descriptor);
    if (error == EEXIST)
      continue;
    if (error == 0) {
      folder_ = folder;
      name_.swap(name);
      next_ = first_name;
      first_name = this;
    }
    return error;
  }
}

int TemporaryName::rename_to(const std::string& name) {
  const ListLock lock;
  if (renameat(folder_, name_.c_str(), folder_, name.c_str()) != 0)
    return errno;
  forget();
  return 0;
}

void TemporaryName::remove() noexcept {
  if (!exists())
    return;
  const ListLock lock;
  unlinkat(folder_, name_.c_str(), 0);
  forget();
}

void TemporaryName::forget() noexcept {
  TemporaryName** link = &first_name;
  while (*link != this)
    link = &(*link)->next_;
  *link = next_;
  name_.clear();
}

void TemporaryName::leave_signals_alone() {
  may_handle_signals = false;
}

void TemporaryName::remove_all() noexcept {
  if (owner != getpid())
    return;
  const ListLock lock;
  is_ending = true;
  for (const TemporaryName* each = first_name; each; each = each->next_)
    unlinkat(each->folder_, each->name_.c_str(), 0);
}

} // namespace skc::rt
