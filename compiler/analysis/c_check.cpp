// What Clang said about the C: either skc mends it and parses again, or the user hears of it.
#include "analysis/c_check.h"

#include "analysis/types.h"

#include <clang/AST/ASTContext.h>
#include <clang/Basic/DiagnosticLex.h>
#include <clang/Basic/DiagnosticSema.h>
#include <clang/Basic/SourceManager.h>
#include <clang/Lex/Lexer.h>
#include <fmt/format.h>

namespace skc::analysis {
namespace {

namespace fs = std::filesystem;

std::string word_at(const ParsedUnit& unit, clang::SourceLocation location) {
  llvm::SmallString<32> buffer;
  return clang::Lexer::getSpelling(unit.sources().getSpellingLoc(location), buffer, unit.sources(),
                                   unit.context().getLangOpts())
      .str();
}

bool in_system_header(const ParsedUnit& unit, clang::SourceLocation location) {
  return location.isValid() && unit.sources().isInSystemHeader(location);
}

bool is_param(const Module& module, std::string_view name) {
  return std::ranges::find(module.params, name, &Param::name) != module.params.end();
}

bool is_redeclaration(const ClangMessage& message) {
  using namespace clang::diag;
  return !message.notes.empty() &&
         llvm::is_contained<unsigned>({err_redefinition, err_redefinition_different_kind,
                                       err_redefinition_different_type, err_redefinition_different_typedef,
                                       err_conflicting_types, err_static_non_static,
                                       err_redefinition_of_enumerator, err_redeclaration_different_type},
                                      message.id);
}

bool redefines_system_macro(const ParsedUnit& unit, const ClangMessage& message) {
  return message.id == clang::diag::ext_pp_macro_redef && unit.is_users_text(message.location) &&
         !message.notes.empty() &&
         (in_system_header(unit, message.notes[0].location) ||
          word_at(unit, message.location) == "_GNU_SOURCE");
}

class Adjuster {
public:
  Adjuster(const ParsedUnit& unit, const Module& module, Adjustments& adjustments)
      : unit_(unit), sources_(unit.sources()), module_(module), adjustments_(adjustments) {}

  bool run() {
    for (const Inclusion& inclusion : unit_.inclusions)
      if (!inclusion.is_angled && unit_.is_users_text(inclusion.hash))
        resolve_beside_holder(inclusion);
    // Nothing may be learnt from the wrong header.
    if (changed_)
      return true;
    const std::size_t known_arrays = adjustments_.arrays.size();
    if (register_arrays(unit_, adjustments_))
      splice_headers();
    changed_ |= adjustments_.arrays.size() > known_arrays;
    for (const clang::Token& name : unit_.macro_names)
      if (is_param(module_, name.getIdentifierInfo()->getName()) &&
          in_system_header(unit_, name.getLocation()))
        hide(name.getIdentifierInfo()->getName().str(), name.getLocation());
    for (const ClangMessage& message : unit_.messages) {
      if (is_redeclaration(message))
        settle_clash(message.location, message.notes[0].location);
      else if (redefines_system_macro(unit_, message))
        undefine_first(message.location);
    }
    return changed_;
  }

private:
  void edit(Location place, const Edit& change) {
    if (place.file)
      changed_ |= adjustments_.edits[place.file].try_emplace(place.offset, change).second;
  }

  /// Replaces the directive that starts at `hash`, up to `end` or else the end of its line.
  void replace_directive(clang::SourceLocation hash, clang::SourceLocation end, Edit change) {
    const Location start = unit_.location_of(hash);
    if (!start.file)
      return;
    const std::string& text = start.file->text();
    const std::size_t last = end.isValid() && end.isFileID()
                                 ? start.offset + sources_.getFileOffset(end) - sources_.getFileOffset(hash)
                                 : std::min(text.find('\n', start.offset), text.size());
    change.length = last - start.offset;
    edit(start, change);
  }

  /// The search path has the folders of all the program's files, and may find another file's header first.
  void resolve_beside_holder(const Inclusion& inclusion) {
    const fs::path beside =
        fs::path(unit_.location_of(inclusion.hash).file->path()).parent_path() / inclusion.spelling;
    std::error_code error;
    if (fs::is_regular_file(beside, error) && !fs::equivalent(beside, inclusion.path, error))
      replace_directive(
          inclusion.hash, inclusion.end,
          {.text = fmt::format("#include \"{}\"", fs::absolute(beside).lexically_normal().string())});
  }

  /// The edit of `resolve_beside_holder` that wrote the directive, if one did.
  Edit* redirection_of(const Inclusion& inclusion) {
    const Location place = unit_.location_of(inclusion.hash);
    if (!sources_.isWrittenInMainFile(inclusion.hash) || unit_.is_users_text(inclusion.hash) || !place.file)
      return nullptr;
    auto& edits = adjustments_.edits[place.file];
    const auto found = edits.find(place.offset);
    return found != edits.end() && found->second.text.starts_with("#include") ? &found->second : nullptr;
  }

  /// Copies the user's headers into the prelude, so that an array's struct can be declared in the middle of
  /// one.
  void splice_headers() {
    const auto is_users = [&](clang::SourceLocation place) {
      return sources_.isWrittenInMainFile(place) ? unit_.is_users_text(place)
                                                 : spliced_.contains(sources_.getFileID(place));
    };
    for (const bool entered : {true, false}) {
      for (const Inclusion& inclusion : unit_.inclusions) {
        if (inclusion.is_system || inclusion.spelling.starts_with("skc/") ||
            inclusion.entered.isValid() != entered || inclusion.path.empty())
          continue;
        Edit* const redirection = redirection_of(inclusion);
        if (redirection == nullptr && !is_users(inclusion.hash))
          continue;
        if (entered)
          spliced_.insert(inclusion.entered);
        const SourceFile* header = entered ? &unit_.source_file(inclusion.entered) : nullptr;
        if (redirection != nullptr)
          *redirection = {.length = redirection->length, .header = header};
        else
          replace_directive(inclusion.hash, inclusion.end, {.header = header});
        changed_ |= redirection != nullptr;
      }
    }
    for (const clang::SourceLocation pragma : unit_.pragmas) {
      const llvm::StringRef directive = llvm::StringRef(sources_.getCharacterData(pragma)).split('\n').first;
      if (is_users(pragma) && directive.split("pragma").second.ltrim().starts_with("once"))
        replace_directive(pragma, {}, {});
    }
  }

  /// Renames the system's `name`, and includes its header early, where the new name holds.
  void hide(const std::string& name, clang::SourceLocation declared) {
    changed_ |= adjustments_.hidden_names.insert(name).second;
    clang::FileID header = sources_.getFileID(sources_.getExpansionLoc(declared));
    while (in_system_header(unit_, sources_.getIncludeLoc(header)))
      header = sources_.getFileID(sources_.getIncludeLoc(header));
    const auto inclusion = std::ranges::find(unit_.inclusions, header, &Inclusion::entered);
    if (inclusion != unit_.inclusions.end())
      changed_ |= adjustments_.hiding_headers.insert(inclusion->spelling).second;
  }

  void settle_clash(clang::SourceLocation users, clang::SourceLocation systems) {
    if (in_system_header(unit_, users))
      std::swap(users, systems);
    if (users.isInvalid() || in_system_header(unit_, users) || !in_system_header(unit_, systems))
      return;
    const std::string name = word_at(unit_, users);
    if (is_param(module_, name) || may_take_over(users))
      hide(name, systems);
  }

  /// A definition is the program's own. A mere declaration that disagrees with libc's is a mistake.
  bool may_take_over(clang::SourceLocation users) const {
    for (const clang::Decl* declaration : unit_.context().getTranslationUnitDecl()->decls()) {
      if (declaration->getLocation() != users)
        continue;
      const auto* function = llvm::dyn_cast<clang::FunctionDecl>(declaration);
      const auto* variable = llvm::dyn_cast<clang::VarDecl>(declaration);
      if (!function && !variable)
        return llvm::isa<clang::TypedefNameDecl>(declaration);
      const clang::StorageClass storage =
          function ? function->getStorageClass() : variable->getStorageClass();
      const bool defines = function ? function->doesThisDeclarationHaveABody() : storage != clang::SC_Extern;
      return storage == clang::SC_Static || defines;
    }
    // Enumerators are not among the unit's own declarations.
    return unit_.is_users_text(users);
  }

  /// The standard headers come first, so a program's own `M_PI` or `_POSIX_C_SOURCE` would be a redefinition.
  void undefine_first(clang::SourceLocation name) {
    Location place = unit_.location_of(name);
    place.offset = place.file->text().rfind('#', place.offset);
    edit(place, {.text = fmt::format("#undef {}", word_at(unit_, name))});
  }

  const ParsedUnit& unit_;
  const clang::SourceManager& sources_;
  const Module& module_;
  Adjustments& adjustments_;
  std::set<clang::FileID> spliced_;
  bool changed_ = false;
};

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
        std::ranges::count(definition.arguments, word_at(unit, message.location), &Variable::name) > 0;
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

} // namespace

Reporter::Reporter(Diagnostics& diagnostics) : diagnostics_(diagnostics) {
  for (const Diagnostic& earlier : diagnostics.all())
    if (earlier.severity == Severity::error)
      places_with_errors_.emplace(earlier.location.file, earlier.location.offset);
}

Diagnostic& Reporter::report(DiagnosticId id, Location location, std::string message) {
  constexpr std::size_t most = 30;
  const bool is_warning = id == DiagnosticId::c_warning || id == DiagnosticId::shadowed_variable;
  auto& places = is_warning ? places_with_warnings_ : places_with_errors_;
  if (places.size() >= most || !places.emplace(location.file, location.offset).second)
    return dropped_ = {};
  return diagnostics_.report(id, location, std::move(message));
}

bool adjust(const ParsedUnit& unit, const Module& module, Adjustments& adjustments) {
  return unit.has_tree() && Adjuster(unit, module, adjustments).run();
}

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
    if (!message.is_error && !location.file)
      continue;
    if (const auto text = message.is_error ? reword_declaration(unit, message, module) : std::nullopt) {
      reporter.report(id, location, *text);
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
    if (message.id == err_undeclared_var_use || message.id == err_undeclared_var_use_suggest)
      explain_hidden_port(module, word_at(unit, message.location), diagnostic);
    if (message.id == err_typecheck_assign_const && !message.notes.empty() &&
        !unit.is_users_text(message.notes[0].location))
      diagnostic.note({}, "params and a stage's arguments are read-only");
    if (is_redeclaration(message) && in_system_header(unit, message.notes[0].location))
      diagnostic.note({}, "a system header uses this name; rename yours, or make it static");
  }
}

} // namespace skc::analysis
