#pragma once

#include <cstdio>
#include <string>
#include <utility>

namespace skc::rt {

/// From now on each note is printed once, whatever its place; or never. Call it before any thread starts.
void limit_notes(bool is_quiet);
/// `line` is such as `data.csv:12: note: text`, with its line end.
void print_note(const std::string& line);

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
      print_note(line);
  }

private:
  static inline thread_local HeldNotes* innermost_ = nullptr;
  HeldNotes* outer_;
  bool has_any_ = false;
};

} // namespace skc::rt
