#pragma once

#include <string>
#include <string_view>
#include <utility>

#include <unistd.h>

namespace skc::rt {

/// Owns a file descriptor, or none if it is negative.
class Descriptor {
public:
  explicit Descriptor(int number = -1) : number_(number) {}
  Descriptor(Descriptor&& other) noexcept : number_(other.release()) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor() {
    if (number_ >= 0)
      close(number_);
  }

  explicit operator bool() const { return number_ >= 0; }
  int get() const { return number_; }
  int release() { return std::exchange(number_, -1); }

private:
  int number_;
};

/// Carries on through short writes, signals and a full non-blocking pipe. Gives 0 or an errno. Safe in a
/// signal handler.
int write_fully(int descriptor, std::string_view bytes);

/// Gives 0 or an errno. A network file system may report a failed write only here.
int close_checked(int descriptor);

/// Throws a Failure: `cannot write WHAT: CAUSE`.
[[noreturn]] void fail_to_write(const std::string& what, int error);

} // namespace skc::rt
