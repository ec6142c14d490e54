#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace skc::rt {

/// Shows how far a long run has come, when stderr is a terminal.
class Progress {
public:
  Progress();

  /// If not, `update` never draws.
  bool is_enabled() const { return is_enabled_; }
  /// Cheap enough to call every few milliseconds.
  void update(double seconds, std::uint64_t items, std::uint64_t bytes,
              std::optional<std::uint64_t> total_bytes);
  /// Erases the line for good.
  void clear();

private:
  bool is_enabled_;
  double next_drawing_ = 1;
};

std::string progress_text(double seconds, std::uint64_t items, std::uint64_t bytes,
                          std::optional<std::uint64_t> total_bytes);

} // namespace skc::rt
