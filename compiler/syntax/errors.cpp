#include "syntax/errors.h"

#include "syntax/limits.h"

#include <algorithm>
#include <fmt/core.h>

namespace skc::syntax {

Diagnostic& Errors::report(DiagnosticId id, Location location, std::string message) {
  if (++count_ > limits::errors)
    limit(location, fmt::format("stopping here, after {} errors", limits::errors));
  return diagnostics_.report(id, location, std::move(message));
}

void Errors::limit(Location location, std::string message) {
  diagnostics_.report(DiagnosticId::limit, location, std::move(message));
  throw LimitReached();
}

void Errors::too_deep(Location location) {
  limit(location, fmt::format("nesting is deeper than the limit of {} levels", limits::nesting));
}

void Errors::too_many_stages(Location location) {
  static_assert(limits::stages == 10'000);
  limit(location, "this expression has more than the limit of 10,000 stages");
}

void Errors::duplicate(std::string_view name, Location second, Location first, std::string_view advice) {
  report(DiagnosticId::duplicate_name, second, fmt::format("{} is already defined{}", quote(name), advice))
      .note(first, "the first definition is here");
}

void Errors::check_prefix(std::string_view name, Location location) {
  if (name.starts_with("skc_") || name.starts_with("SKC_"))
    report(
        DiagnosticId::reserved_name, location,
        fmt::format("{} is reserved: names that start with '{}' are skc's", quote(name), name.substr(0, 4)));
}

std::string quote(std::string_view text) {
  constexpr std::size_t longest = 80;
  const std::string_view shown = text.substr(0, std::min(longest, text.find('\n')));
  return fmt::format("'{}{}'", shown, shown.size() < text.size() ? "..." : "");
}

} // namespace skc::syntax
