#include "syntax/window.h"

#include "diagnostics/spelling.h"
#include "syntax/key.h"

#include <algorithm>
#include <fmt/ranges.h>

namespace skc::syntax {

std::optional<WindowClause> read_window(std::span<const Tokens> parts, Location clause, Errors& errors) {
  const auto refuse = [&](Tokens part, std::string message) {
    errors.report(DiagnosticId::bad_window, part.empty() ? clause : part.front().location,
                  std::move(message));
    return std::nullopt;
  };
  WindowClause window;
  window.time.path = read_path(parts.front());
  if (window.time.path.empty())
    return refuse(parts.front(),
                  "expected an input port or a member, as in 'window(time, size = SKC_MINUTE)'; "
                  "compute any other time in an earlier stage");
  window.time.location = parts.front().front().location;

  const std::vector<std::string> names = {"size", "step", "gap", "late"};
  std::optional<Snippet>* const values[] = {&window.size, &window.step, &window.gap, &window.late};
  for (const Tokens part : parts.subspan(1)) {
    if (part.size() < 3 || !part[0].is_word() || part[1].text != "=")
      return refuse(part,
                    "expected 'size', 'step', 'gap' or 'late' and its value, as in 'size = SKC_MINUTE'");
    const auto index = static_cast<std::size_t>(std::ranges::find(names, part[0].text) - names.begin());
    if (index == names.size())
      return refuse(part, fmt::format("{} is none of 'size', 'step', 'gap' and 'late'{}", quote(part[0].text),
                                      did_you_mean(part[0].text, names)));
    if (*values[index])
      return refuse(part, fmt::format("this window already has a '{}'; give it once", names[index]));
    *values[index] = verbatim(part.subspan(2));
  }
  if (window.gap && (window.size || window.step))
    return refuse({}, "'gap' makes sessions, which have no 'size' or 'step'; leave one kind out");
  if (!window.gap && !window.size)
    return refuse({}, "this window needs 'size = …', or 'gap = …' for sessions");
  return window;
}

void check_window(const StageDefinition& stage, Errors& errors) {
  const auto refuse = [&](Location location, std::string message) {
    errors.report(DiagnosticId::bad_window, location, std::move(message));
  };
  if (!stage.window) {
    if (stage.late)
      refuse({stage.late->location.file, stage.late->location.offset - std::string_view("@late").size()},
             "only a stage with a window has late items; add 'window(…)', or leave '@late' out");
    return;
  }
  const KeyEntry& time = stage.window->time;
  if (stage.is_source())
    return refuse(time.location,
                  "a source takes no items, so it has no window; put 'window' on a later stage");
  if (!stage.locals.empty() && stage.key.empty())
    refuse(stage.locals.front().location,
           "a stage with a window has no 'local'; declare this in 'state', for each window, or in the body");
  const std::vector<std::string> inputs = input_names(stage);
  if (const std::string& name = time.path.front(); std::ranges::count(inputs, name) == 0)
    refuse(time.location, fmt::format("{} is not an input port; a window's time is one of '{}'{}",
                                      quote(name), fmt::join(inputs, "', '"), did_you_mean(name, inputs)));
}

} // namespace skc::syntax
