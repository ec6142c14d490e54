#include "syntax/scope.h"

#include "diagnostics/spelling.h"
#include "syntax/loader.h"

#include <algorithm>
#include <unordered_set>

namespace skc::syntax {
namespace {

Binding own_definition(const std::string& name, const ParsedFile& file) {
  const auto found = file.definition_named.find(name);
  return found == file.definition_named.end() ? Binding{} : Binding{&file.definitions[found->second], &file};
}

/// The nearest definitions along each chain of imports. Also gives the files that it searched.
std::vector<Binding> visible_definitions(const std::string& name, std::vector<const ParsedFile*>& visible) {
  std::vector<Binding> found;
  std::unordered_set<const ParsedFile*> seen;
  for (std::size_t at = 0; at < visible.size(); at++) {
    const ParsedFile& candidate = *visible[at];
    if (const Binding binding = own_definition(name, candidate); binding.definition) {
      found.push_back(binding);
      continue;
    }
    for (const ParsedFile* imported : candidate.imported)
      if (seen.insert(imported).second)
        visible.push_back(imported);
  }
  return found;
}

} // namespace

bool Scopes::defines(const std::string& name, const ParsedFile& file) const {
  std::vector<const ParsedFile*> visible = {&file};
  return !visible_definitions(name, visible).empty();
}

Binding Scopes::look_up(const Expression& use, const ParsedFile& file) {
  if (const Binding own = own_definition(use.name, file); own.definition)
    return own;
  const auto [entry, is_new] = imported_.try_emplace({&file, use.name});
  if (is_new)
    entry->second = look_up_imported(use, file);
  return entry->second;
}

Binding Scopes::look_up_imported(const Expression& use, const ParsedFile& file) {
  std::vector<const ParsedFile*> visible = {&file};
  std::vector<Binding> found = visible_definitions(use.name, visible);
  // So a stage that is added to the library breaks no program.
  const auto is_standard = [](const Binding& binding) { return binding.file->is_standard; };
  if (!std::ranges::all_of(found, is_standard))
    std::erase_if(found, is_standard);
  if (found.size() == 1)
    return found.front();
  if (!found.empty())
    errors_
        .report(DiagnosticId::ambiguous_name, use.location,
                quote(use.name) + " is defined in more than one imported file")
        .note(found[0].definition->location, "one definition is here")
        .note(found[1].definition->location, "another is here");
  else if (!file.is_incomplete)
    report_unknown(use, visible);
  return {};
}

void Scopes::report_unknown(const Expression& use, const std::vector<const ParsedFile*>& visible) {
  if (use.name == "window") {
    errors_.report(DiagnosticId::reserved_name, use.location,
                   "a window of items is written with square brackets, as in 'window[4]' or 'window[64, 1]'");
    return;
  }
  if (use.name == "map" || use.name == "reduce" || use.name == "loop" || use.name == "until") {
    errors_.report(DiagnosticId::reserved_name, use.location,
                   quote(use.name) + " is no stage; write 'map(E)', 'reduce(E)' or 'loop(E) until(c)'");
    return;
  }
  if (is_reserved(use.name)) {
    errors_.report(DiagnosticId::reserved_name, use.location,
                   quote(use.name) + " is reserved for later use and has no meaning yet");
    return;
  }
  if (const std::optional<std::string> library = library_with(use.name, stdlib_)) {
    errors_.report(DiagnosticId::unknown_name, use.location,
                   quote(use.name) + " is a stage of the standard library; add 'import " + *library + "'");
    return;
  }
  std::vector<std::string> names;
  for (const ParsedFile* file : visible)
    for (const Definition& definition : file->definitions)
      names.push_back(definition.name);
  if (!use.arguments.empty())
    names.insert(names.end(), {"farm", "param", "defaults", "map", "reduce", "loop", "tee"});
  errors_.report(
      DiagnosticId::unknown_name, use.location,
      "no stage or expression is named " + quote(use.name) +
          (use.name == "pipe" ? "; a pipeline is written 'A | B'" : did_you_mean(use.name, names)));
}

} // namespace skc::syntax
