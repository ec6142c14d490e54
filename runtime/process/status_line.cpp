#include "process/status_line.h"

#include "process/descriptor.h"

#include <atomic>
#include <cstdio>
#include <cwchar>
#include <mutex>
#include <string>

#include <stdio_ext.h>
#include <sys/ioctl.h>

namespace skc::rt {
namespace {

constexpr std::size_t widest = 79;

std::mutex mutex;
std::atomic<bool> is_retired = false;
/// Zero while no line shows.
std::atomic<std::size_t> width = 0;
/// A stage's printf cannot be intercepted. So while stdout is a terminal, the text that erases the line waits
/// in stdout's buffer, and leaves ahead of whatever a stage prints.
std::size_t eraser_size = 0;

std::size_t usable_columns() {
  winsize size = {};
  const bool is_known = ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 1;
  return is_known ? std::min<std::size_t>(size.ws_col - 1, widest) : widest;
}

std::string eraser() {
  return std::string(1, '\r').append(width, ' ').append(1, '\r');
}

/// Holds stdout's lock, unless a stage does: it is printing then.
class StdoutTryLock {
public:
  ~StdoutTryLock() {
    if (is_held_)
      funlockfile(stdout);
  }
  bool holds_only_eraser() const { return is_held_ && __fpending(stdout) == eraser_size; }

private:
  bool is_held_ = ftrylockfile(stdout) == 0;
};

void write_line(std::string_view text) {
  if (width == 0)
    width = usable_columns();
  std::string line(text);
  line.resize(width, ' ');
  write_fully(STDERR_FILENO, line.insert(0, 1, '\r').append(1, '\r'));
}

/// A stream has no orientation until its first use.
bool stdout_was_used() {
  return std::fwide(stdout, 0) != 0;
}

} // namespace

void draw_status_line(std::string_view text) {
  const std::lock_guard lock(mutex);
  if (is_retired)
    return;
  if (!isatty(STDOUT_FILENO))
    return write_line(text);
  const StdoutTryLock stream;
  if (!stream.holds_only_eraser() || (eraser_size == 0 && stdout_was_used())) {
    is_retired = true;
    width = 0;
    return;
  }
  write_line(text);
  if (eraser_size == 0) {
    const std::string waiting = eraser();
    eraser_size = std::fwrite(waiting.data(), 1, waiting.size(), stdout);
  }
}

void retire_status_line() {
  if (is_retired)
    return;
  const std::lock_guard lock(mutex);
  if (eraser_size > 0) {
    const StdoutTryLock stream;
    if (stream.holds_only_eraser())
      std::fflush(stdout);
  } else if (width > 0) {
    write_fully(STDERR_FILENO, eraser());
  }
  width = 0;
  is_retired = true;
}

bool status_line_is_alone() {
  const std::lock_guard lock(mutex);
  return !is_retired && eraser_size > 0 && StdoutTryLock().holds_only_eraser();
}

bool status_line_is_showing() {
  return width > 0;
}

} // namespace skc::rt
