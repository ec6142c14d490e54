#include "syntax/key.h"

#include "diagnostics/spelling.h"

#include <algorithm>
#include <fmt/ranges.h>

namespace skc::syntax {

std::vector<std::string> read_path(Tokens tokens) {
  std::vector<std::string> path;
  for (std::size_t i = 0; i < tokens.size(); i += 2) {
    if (tokens.size() % 2 == 0 || !tokens[i].is_word() || (i != 0 && tokens[i - 1].text != "."))
      return {};
    path.emplace_back(tokens[i].text);
  }
  return path;
}

std::vector<std::string> input_names(const StageDefinition& stage) {
  std::vector<std::string> inputs;
  for (const Port& port : stage.ports)
    if (port.is_input)
      inputs.push_back(port.name);
  return inputs;
}

std::optional<KeyEntry> read_key_entry(Tokens tokens, Location clause, Errors& errors) {
  KeyEntry entry{.path = {},
                 .is_reversed = !tokens.empty() && tokens.front().text == "-",
                 .location = tokens.empty() ? clause : tokens.front().location};
  entry.path = read_path(tokens.subspan(entry.is_reversed ? 1 : 0));
  if (!entry.path.empty())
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
  const std::vector<std::string> inputs = input_names(stage);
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
