#include "analysis/rules/messages.h"

#include <clang/AST/ASTContext.h>
#include <clang/Basic/DiagnosticLex.h>
#include <clang/Basic/DiagnosticSema.h>
#include <clang/Basic/SourceManager.h>
#include <clang/Lex/Lexer.h>
#include <fmt/format.h>

namespace skc::analysis {
namespace {

/// Shows `'typeof (...)' (aka 'struct skc_array_0')` as `'char[]'`.
std::string name_arrays(std::string text, const Adjustments& adjustments) {
  constexpr std::string_view aka = "' (aka '";
  for (std::size_t at = text.find(aka); at != std::string::npos; at = text.find(aka, at + 1)) {
    const std::size_t open = text.rfind('\'', at - 1);
    const std::size_t close = text.find("')", at + aka.size());
    if (open != std::string::npos && close != std::string::npos && text.find("typeof", open) < at) {
      text.erase(close + 1, 1).erase(open + 1, at + aka.size() - open - 1);
      at = open;
    }
  }
  for (std::size_t k = adjustments.arrays.size(); k-- > 0;) {
    const std::string tag = fmt::format("struct skc_array_{}", k);
    for (std::size_t at = text.find(tag); at != std::string::npos; at = text.find(tag, at))
      text.replace(at, tag.size(), adjustments.arrays[k].spelling + "[]");
  }
  return text;
}

/// The array operation, such as `skc_push`, whose own text holds the token.
std::string operation_around(const ParsedUnit& unit, clang::SourceLocation location) {
  if (!location.isMacroID() || unit.is_users_text(location))
    return {};
  for (; location.isMacroID(); location = unit.sources().getImmediateMacroCallerLoc(location)) {
    const llvm::StringRef macro =
        clang::Lexer::getImmediateMacroName(location, unit.sources(), unit.context().getLangOpts());
    if (macro.starts_with("skc_"))
      return macro.str();
  }
  return {};
}

std::string reword(const ParsedUnit& unit, const ClangMessage& message, const Adjustments& adjustments) {
  using namespace clang::diag;
  const llvm::StringRef text = message.text;
  if (text.starts_with("void function 'skc_"))
    return "a body returns no value; assign to an out port, and leave with 'return;'";
  if (const std::string operation = operation_around(unit, message.location); !operation.empty()) {
    if (const std::size_t own = text.rfind(": skc_");
        text.starts_with("static assertion") && own != llvm::StringRef::npos)
      return text.substr(own + 2).str();
    if (message.id == err_typecheck_member_reference_suggestion)
      return fmt::format("{} needs the array itself, not a pointer to it; write '*' before the pointer",
                         operation);
    if (llvm::is_contained<unsigned>({err_typecheck_member_reference_struct_union, err_no_member,
                                      err_no_member_suggest, err_typecheck_invalid_lvalue_addrof},
                                     message.id))
      return fmt::format("{} needs a variable of type T[] or SKC_ARRAY(T)", operation);
  }
  return name_arrays(message.text, adjustments);
}

/// For errors that only skc's own use of a declared name causes.
std::optional<std::string> reword_declaration(const ParsedUnit& unit, const ClangMessage& message,
                                              const Module& module) {
  const Location place = unit.location_of(message.location);
  const auto is_in = [&](const Variable& variable, std::size_t length) {
    return place.file == variable.location.file && place.offset - variable.location.offset < length;
  };
  const auto macro_in = [&](const auto& variables) -> std::optional<std::string> {
    for (const Variable& variable : variables)
      if (message.location.isMacroID() && is_in(variable, variable.name.size()))
        return fmt::format("'{}' is a macro here, so it cannot name a variable; rename it", variable.name);
    return std::nullopt;
  };
  for (const StageDefinition& definition : module.definitions) {
    for (const auto& text : {macro_in(definition.ports), macro_in(definition.state),
                             macro_in(definition.locals), macro_in(definition.arguments)})
      if (text)
        return text;
    const bool names_argument =
        message.id == clang::diag::err_undeclared_var_use &&
        std::ranges::count(definition.arguments, unit.word_at(message.location), &Variable::name) > 0;
    for (const auto* kept : {&definition.state, &definition.locals})
      for (const Variable& variable : *kept)
        if ((names_argument || message.id == clang::diag::err_typecheck_field_variable_size) &&
            is_in(variable, variable.declaration.size()))
          return fmt::format(
              "the size of '{}' must be a constant; for one that an argument or a param gives, "
              "declare a T[] and call skc_resize in @start",
              variable.name);
  }
  return macro_in(module.params);
}

/// skc checks a bracket's `n` or condition as the result of a function.
std::optional<std::string> reword_clause(const ClangMessage& message, Location place, const Module& module,
                                         const Adjustments& adjustments) {
  llvm::StringRef text = message.text;
  if (!message.is_error || !text.consume_front("returning "))
    return std::nullopt;
  for (const BracketUse& bracket : module.brackets)
    if (const auto& clause = bracket.clause; clause && clause->location.file == place.file &&
                                             place.offset - clause->location.offset <= clause->text.size())
      return fmt::format("{} must be a number, but this is {}; an array's length is its .len",
                         bracket.has_index() ? fmt::format("the n of '{}[n]'", name_of(bracket.kind))
                                             : "the condition of a loop",
                         name_arrays(text.split(" from a function").first.str(), adjustments));
  return std::nullopt;
}

/// For a name that only `@merge` has, or that it lacks.
std::optional<std::string> explain_merge_scope(const Module& module, const std::string& name, Location use) {
  if (name == "skc_later")
    return "skc_later is the later copy's state, which only '@merge' sees; pass it to a helper as an "
           "argument";
  for (const StageDefinition& definition : module.definitions)
    if (const auto& merge = definition.merge; merge && merge->location.file == use.file &&
                                              use.offset - merge->location.offset < merge->text.size() &&
                                              std::ranges::count(definition.ports, name, &Port::name) != 0)
      return fmt::format("@merge sees no ports, such as '{}'; keep what it needs in 'state'", name);
  return std::nullopt;
}

/// For a port or a state variable that a window's values or `@late` cannot see.
std::optional<std::string> explain_window_scope(const Module& module, const std::string& name, Location use) {
  const auto holds_use = [&](const std::optional<Snippet>& code) {
    return code && code->location.file == use.file && use.offset - code->location.offset < code->text.size();
  };
  for (const StageDefinition& definition : module.definitions) {
    const bool is_state = std::ranges::count(definition.state, name, &Variable::name) != 0;
    if (is_state && holds_use(definition.late))
      return fmt::format(
          "a late item belongs to no window, so @late sees no state, such as '{}'; emit the item, "
          "and count it in a later stage",
          name);
    if (const auto& window = definition.window;
        window && (is_state || std::ranges::count(definition.ports, name, &Port::name) != 0) &&
        (holds_use(window->size) || holds_use(window->step) || holds_use(window->gap) ||
         holds_use(window->late)))
      return fmt::format("a window's values are fixed before the first item, so they cannot use '{}'; use a "
                         "constant, a param or an argument of the stage",
                         name);
  }
  return std::nullopt;
}

/// Why a name that the user declared is not in scope at `use`.
void explain_hidden_port(const Module& module, const std::string& name, Diagnostic& diagnostic) {
  const Location use = diagnostic.location;
  for (const StageDefinition& definition : module.definitions) {
    const auto port = std::ranges::find(definition.ports, name, &Port::name);
    for (const auto* section : {&definition.start, &definition.end})
      if (*section && port != definition.ports.end() && (*section)->location.file == use.file &&
          use.offset - (*section)->location.offset < (*section)->text.size())
        diagnostic.note(port->location, "@start and @end have no item, so they see no in ports");
  }
}

/// For an array or an exact sum that is used as if it were a pointer or a number.
void explain_use_of_type(const ClangMessage& message, Diagnostic& diagnostic) {
  using namespace clang::diag;
  const bool is_mismatch =
      message.id == err_typecheck_invalid_operands || message.id == err_typecheck_convert_incompatible;
  const auto names = [&](const char* type) { return llvm::StringRef(diagnostic.message).contains(type); };
  if (message.id == err_typecheck_subscript_value)
    diagnostic.note({}, "if this is a T[], its elements are in .data, as in a.data[i]");
  else if (is_mismatch && names("'skc_sum'"))
    diagnostic.note({}, "add to an skc_sum with skc_sum_add(&s, x), and read it with skc_sum_value(&s)");
  else if (is_mismatch && names("'char[]'"))
    diagnostic.note({}, "a char[] has its text in .data: compare it with strcmp(a.data, \"x\"), and add to "
                        "it with skc_printf(a, ...)");
}

/// A flag such as -Wconversion is meant for the user's own code.
bool is_fuss_over_skcs_code(const ParsedUnit& unit, const ClangMessage& message, const Module& module) {
  if (!clang::DiagnosticIDs::isBuiltinWarningOrExtension(message.id) ||
      clang::DiagnosticIDs::getDefaultMapping(message.id).getSeverity() != clang::diag::Severity::Ignored)
    return false;
  const clang::SourceLocation spelt = unit.sources().getSpellingLoc(message.location);
  return llvm::is_contained(module.standard_files, unit.location_of(message.location).file) ||
         is_runtime_header(unit.sources().getFilename(spelt)) ||
         (unit.sources().isWrittenInMainFile(spelt) && !unit.is_users_text(spelt));
}

} // namespace

void report_messages(const ParsedUnit& unit, const Module& module, const Adjustments& adjustments,
                     Reporter& reporter) {
  using namespace clang::diag;
  for (const ClangMessage& message : unit.messages) {
    const DiagnosticId id = message.is_error ? DiagnosticId::c_error : DiagnosticId::c_warning;
    if (!unit.has_tree() || message.location.isInvalid()) {
      reporter.report(id, {}, message.text);
      continue;
    }
    const Location location = unit.location_of(message.location);
    if ((!message.is_error && !location.file) || is_fuss_over_skcs_code(unit, message, module))
      continue;
    if (const auto text = reword_clause(message, location, module, adjustments)) {
      reporter.report(DiagnosticId::bad_condition, location, *text);
      continue;
    }
    if (const auto text = message.is_error ? reword_declaration(unit, message, module) : std::nullopt) {
      reporter.report(id, location, *text);
      continue;
    }
    const bool is_undeclared =
        message.id == err_undeclared_var_use || message.id == err_undeclared_var_use_suggest;
    if (const auto text = is_undeclared
                              ? explain_merge_scope(module, unit.word_at(message.location), location)
                              : std::nullopt) {
      reporter.report(DiagnosticId::bad_merge, location, *text);
      continue;
    }
    if (const auto text = is_undeclared
                              ? explain_window_scope(module, unit.word_at(message.location), location)
                              : std::nullopt) {
      reporter.report(DiagnosticId::bad_window, location, *text);
      continue;
    }
    Diagnostic& diagnostic = reporter.report(id, location, reword(unit, message, adjustments));
    for (const ClangMessage& note : message.notes) {
      const Location place = unit.location_of(note.location);
      const bool is_skcs = llvm::StringRef(note.text).contains_insensitive("'skc_") ||
                           !operation_around(unit, note.location).empty() ||
                           (place.file && is_runtime_header(place.file->path()));
      if (place.file && !is_skcs && note.id != note_var_fixit_add_initialization)
        diagnostic.note(place, name_arrays(note.text, adjustments));
    }
    explain_use_of_type(message, diagnostic);
    if (is_undeclared)
      explain_hidden_port(module, unit.word_at(message.location), diagnostic);
    if (message.id == err_typecheck_assign_const && !message.notes.empty() &&
        !unit.is_users_text(message.notes[0].location))
      diagnostic.note({}, "params and a stage's arguments are read-only");
    if (message.is_redeclaration() && unit.in_system_header(message.notes[0].location))
      diagnostic.note({}, "a system header uses this name; rename yours, or make it static");
  }
}

} // namespace skc::analysis
