#pragma once

#include <cstdio>
#include <string>
#include <utility>

namespace skc::rt {

/// While one lives, its thread's notes on the input are not printed.
class HeldNotes {
public:
  HeldNotes() : outer_(std::exchange(innermost_, this)) {}
  HeldNotes(const HeldNotes&) = delete;
  HeldNotes& operator=(const HeldNotes&) = delete;
  ~HeldNotes() { innermost_ = outer_; }

  bool has_any() const { return has_any_; }

  static void print_or_hold(const std::string& line) {
    if (innermost_ != nullptr)
      innermost_->has_any_ = true;
    else
      std::fputs(line.c_str(), stderr);
  }

private:
  static inline thread_local HeldNotes* innermost_ = nullptr;
  HeldNotes* outer_;
  bool has_any_ = false;
};

} // namespace skc::rt
