#include "analysis/state/windows.h"

#include "analysis/clang/unit_text.h"

#include <clang/AST/Decl.h>
#include <fmt/ranges.h>

namespace skc::analysis {
namespace {

bool names_window(const clang::Token& token) {
  return token.is(clang::tok::identifier) && token.getIdentifierInfo()->getName() == "skc_window";
}

void check_time(const Program& program, TypeId id, const KeyEntry& time, Reporter& reporter) {
  for (auto name = time.path.begin(); name != time.path.end(); ++name) {
    const std::optional<Field> field = find_field(program, id, *name);
    if (!field) {
      reporter.report(
          DiagnosticId::bad_window, time.location,
          fmt::format("'{}' is '{}', which is not a struct with a member '{}'; compute the time in an "
                      "earlier stage",
                      fmt::join(time.path.begin(), name, "."), program.types[id].spelling, *name));
      return;
    }
    id = field->type;
  }
  using enum Type::Kind;
  const Type& type = program.types[id];
  if (!llvm::is_contained({boolean, character, signed_integer, unsigned_integer, enumeration}, type.kind) ||
      type.size > sizeof(std::int64_t))
    reporter.report(
        DiagnosticId::bad_window, time.location,
        fmt::format("a window's time is an integer of up to 64 bits, but '{}' is '{}'; declare it as "
                    "skc_time, or convert it in an earlier stage",
                    fmt::join(time.path, "."), type.spelling));
}

/// Null if the section may read `skc_window`.
const char* why_window_is_unknown(const StageDefinition& definition, Section section) {
  return !definition.window
             ? "this stage has no skc_window; give it a clause such as 'window(time, size = SKC_MINUTE)'"
         : section == Section::late
             ? "a late item belongs to no window, so @late has no skc_window; use the item's own time"
         : section == Section::merge
             ? "copies may merge for many windows at once, so @merge has no skc_window; read it in @end"
         : section == Section::window
             ? "a window's values cannot use skc_window; use a constant, a param or an argument of the stage"
             : nullptr;
}

} // namespace

void describe_windows(const ParsedUnit& unit, Program& program, Reporter& reporter) {
  std::set<clang::SourceLocation> in_stages;
  for (std::size_t d = 0; d < program.definitions.size(); ++d) {
    const StageDefinition& definition = program.module.definitions[d];
    CheckedDefinition& checked = program.definitions[d];
    if (definition.window && checked.input)
      check_time(program, *checked.input, definition.window->time, reporter);
    for (const Section section : all_sections) {
      const clang::FunctionDecl* function = unit.function(function_name(section, d));
      for (const clang::Token& token :
           function ? unit.tokens_of(function) : std::span<const clang::Token>()) {
        if (!names_window(token))
          continue;
        in_stages.insert(token.getLocation());
        checked.reads_window_before_end |= section != Section::end;
        if (const char* reason = why_window_is_unknown(definition, section))
          reporter.report(DiagnosticId::bad_window, unit.location_of(token.getLocation()), reason);
      }
    }
  }
  for (const clang::Token& token : unit.tokens)
    if (names_window(token) && !in_stages.contains(token.getLocation()) &&
        unit.location_of(token.getLocation()).file)
      reporter.report(
          DiagnosticId::bad_window, unit.location_of(token.getLocation()),
          "only a stage's own sections see skc_window; pass its start and end to a helper as arguments");
}

} // namespace skc::analysis
