#include "process/progress.h"

#include "process/status_line.h"
#include "process/text.h"

#include <algorithm>
#include <cmath>

#include <unistd.h>

namespace skc::rt {
namespace {

constexpr double seconds_between_drawings = 0.2;

bool is_in_background() {
  const pid_t foreground = tcgetpgrp(STDERR_FILENO);
  return foreground > 0 && foreground != getpgrp();
}

std::string clock_text(double seconds) {
  const auto whole = static_cast<long>(std::min(std::round(seconds), 1e9));
  return std::to_string(whole / 60) + (whole % 60 < 10 ? ":0" : ":") + std::to_string(whole % 60);
}

} // namespace

std::string progress_text(double seconds, std::uint64_t items, std::uint64_t bytes,
                          std::optional<std::uint64_t> total_bytes) {
  const auto item_count = static_cast<double>(items);
  const auto byte_count = static_cast<double>(bytes);
  std::string text = clock_text(seconds) + "  " + count_text(item_count) + " items  " +
                     count_text(item_count / seconds) + " items/s";
  if (bytes > 0)
    text += "  " + bytes_text(byte_count / seconds) + "/s";
  if (total_bytes.value_or(0) > 0) {
    const double done = std::min(byte_count / static_cast<double>(*total_bytes), 1.0);
    text += "  " + std::to_string(static_cast<int>(done * 100)) + "%";
    if (done > 0 && done < 1)
      text += "  " + clock_text(seconds * (1 - done) / done) + " left";
  }
  return text;
}

Progress::Progress() : is_enabled_(isatty(STDERR_FILENO)) {}

void Progress::update(double seconds, std::uint64_t items, std::uint64_t bytes,
                      std::optional<std::uint64_t> total_bytes) {
  if (!is_enabled_ || seconds < next_drawing_)
    return;
  next_drawing_ = seconds + seconds_between_drawings;
  // Input of unknown size may be someone typing on this very line.
  const bool may_be_typed = !total_bytes && isatty(STDIN_FILENO) && static_cast<double>(items) < 10 * seconds;
  if (!may_be_typed && !is_in_background())
    draw_status_line(progress_text(seconds, items, bytes, total_bytes));
}

void Progress::clear() {
  if (is_enabled_)
    retire_status_line();
}

} // namespace skc::rt
