#include "syntax/key.h"

#include "diagnostics/spelling.h"

#include <algorithm>
#include <fmt/ranges.h>

namespace skc::syntax {

std::optional<KeyEntry> read_key_entry(Tokens tokens, Location clause, Errors& errors) {
  KeyEntry entry{.path = {},
                 .is_reversed = !tokens.empty() && tokens.front().text == "-",
                 .location = tokens.empty() ? clause : tokens.front().location};
  const Tokens path = tokens.subspan(entry.is_reversed ? 1 : 0);
  bool is_path = path.size() % 2 == 1;
  for (std::size_t i = 0; is_path && i < path.size(); i += 2) {
    is_path = path[i].is_word() && (i == 0 || path[i - 1].text == ".");
    entry.path.emplace_back(path[i].text);
  }
  if (is_path)
    return entry;
  errors.report(DiagnosticId::bad_key, entry.location,
                "expected an input port or a member, as in 'key(-count, order.region)'; compute any other "
                "key in an earlier stage");
  return std::nullopt;
}

void check_key(const StageDefinition& stage, Errors& errors) {
  if (stage.key.empty())
    return;
  if (stage.is_source()) {
    errors.report(DiagnosticId::bad_key, stage.key.front().location,
                  "a source takes no items, so it has no key; put 'key' on a later stage");
    return;
  }
  if (!stage.locals.empty())
    errors.report(DiagnosticId::bad_key, stage.locals.front().location,
                  "a stage with a key has no 'local'; declare this in 'state', for each key, or in the body");
  std::vector<std::string> inputs;
  for (const Port& port : stage.ports)
    if (port.is_input)
      inputs.push_back(port.name);
  for (const KeyEntry& entry : stage.key) {
    const std::string& name = entry.path.front();
    if (std::ranges::count(inputs, name) == 0)
      errors.report(DiagnosticId::bad_key, entry.location,
                    fmt::format("{} is not an input port; a key is made of '{}'{}", quote(name),
                                fmt::join(inputs, "', '"), did_you_mean(name, inputs)));
    else if (&*std::ranges::find(stage.key, entry.path, &KeyEntry::path) != &entry)
      errors.report(DiagnosticId::bad_key, entry.location,
                    fmt::format("'{}' is already part of the key; name it once", fmt::join(entry.path, ".")));
  }
}

} // namespace skc::syntax
