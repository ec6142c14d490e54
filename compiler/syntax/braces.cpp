#include "syntax/braces.h"

#include <algorithm>

namespace skc {
namespace {

/// The last byte of the literal, comment or directive that starts at `at`; otherwise `at`.
std::size_t skip_opaque(std::string_view text, std::size_t at) {
  const std::string_view rest = text.substr(at);
  if (rest.starts_with("/*"))
    return std::min(text.find("*/", at + 2), text.size()) + 1;
  const bool is_literal = rest.front() == '"' || rest.front() == '\'';
  if (!is_literal && !rest.starts_with("//") && rest.front() != '#')
    return at;
  for (at++; at < text.size() && text[at] != '\n' && !(is_literal && text[at] == rest.front()); at++)
    at += text[at] == '\\';
  return at;
}

std::optional<std::size_t> unpaired_brace(std::string_view text) {
  // Conditional text and raw strings may hold braces that do not count.
  if (text.find("#if") != std::string_view::npos || text.find("R\"") != std::string_view::npos)
    return std::nullopt;
  std::vector<std::size_t> open;
  for (std::size_t at = 0; at < text.size(); at = skip_opaque(text, at) + 1) {
    if (text[at] == '{')
      open.push_back(at);
    else if (text[at] == '}' && open.empty())
      return at;
    else if (text[at] == '}')
      open.pop_back();
  }
  return open.empty() ? std::nullopt : std::optional(open.back());
}

} // namespace

bool report_unbalanced_braces(const Module& module, Diagnostics& diagnostics) {
  const std::size_t reported_before = diagnostics.all().size();
  const auto check = [&](const std::optional<Snippet>& code, const std::string& place) {
    if (const std::optional<std::size_t> at = code ? unpaired_brace(code->text) : std::nullopt)
      diagnostics.report(
          DiagnosticId::c_error, {code->location.file, code->location.offset + *at},
          (code->text[*at] == '{' ? "this '{' has no closing '}' in " : "this '}' has no opening '{' in ") +
              place);
  };
  for (const Snippet& code : module.code)
    check(code, "its 'code' block");
  for (const Snippet& init : module.init)
    check(init, "its 'init' block");
  for (const StageDefinition& stage : module.definitions) {
    const std::string place =
        (stage.start || stage.end ? "its section of '" : "the body of '") + stage.name + "'";
    check(stage.start, place);
    check(stage.item, place);
    check(stage.end, place);
  }
  return diagnostics.all().size() > reported_before;
}

} // namespace skc
