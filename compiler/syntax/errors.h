#pragma once

#include "diagnostics/diagnostics.h"

#include <exception>

namespace skc::syntax {

/// Unwinds the front end once a limit has been reported.
struct LimitReached : std::exception {};

/// Reports the front end's errors, up to a limit.
class Errors {
public:
  explicit Errors(Diagnostics& diagnostics) : diagnostics_(diagnostics) {}

  Diagnostic& report(DiagnosticId id, Location location, std::string message);
  [[noreturn]] void limit(Location location, std::string message);
  [[noreturn]] void too_deep(Location location);
  [[noreturn]] void too_many_stages(Location location);
  void duplicate(std::string_view name, Location second, Location first, std::string_view advice = "");
  /// Refuses the prefixes that generated C uses.
  void check_prefix(std::string_view name, Location location);

  std::size_t count() const { return count_; }

private:
  Diagnostics& diagnostics_;
  std::size_t count_ = 0;
};

/// In quotes, and cut short if it is long.
std::string quote(std::string_view text);

} // namespace skc::syntax
