#pragma once

#include <csignal>
#include <string>

namespace skc::rt {

/// Ends the process by the signal's default action, whatever handler or mask it has. Safe in a signal
/// handler.
[[noreturn]] void die_by_signal(int number);

/// Blocks the calling thread's signals while it lives.
class SignalsBlocked {
public:
  SignalsBlocked();
  SignalsBlocked(const SignalsBlocked&) = delete;
  SignalsBlocked& operator=(const SignalsBlocked&) = delete;
  ~SignalsBlocked();

private:
  sigset_t previous_;
};

/// A hidden file in `folder`, removed when this object goes, or if a signal or `exit` ends the process first.
class TemporaryName {
public:
  /// Makes the file that `name` is to stand for. Gives 0 or an errno.
  using Creator = int (*)(int folder, const char* name, int& descriptor);

  TemporaryName() = default;
  TemporaryName(const TemporaryName&) = delete;
  TemporaryName& operator=(const TemporaryName&) = delete;
  ~TemporaryName() { remove(); }

  /// Both give 0 or an errno.
  int create(int folder, Creator creator, int& descriptor);
  int rename_to(const std::string& name);
  void remove() noexcept;
  bool exists() const { return !name_.empty(); }

  /// For the process's last moments: none can be made after it. Safe in a signal handler.
  static void remove_all() noexcept;
  /// For a library: the signals are its host's, so one may leave a name behind.
  static void leave_signals_alone();

private:
  void forget() noexcept;

  int folder_ = -1;
  std::string name_;
  TemporaryName* next_ = nullptr;
};

} // namespace skc::rt
