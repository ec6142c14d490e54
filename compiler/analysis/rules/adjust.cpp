// What skc mends in the C before it parses again.
#include "analysis/rules/adjust.h"

#include "analysis/types/types.h"

#include <clang/AST/ASTContext.h>
#include <clang/Basic/DiagnosticLex.h>
#include <clang/Basic/DiagnosticSema.h>
#include <clang/Basic/SourceManager.h>
#include <clang/Lex/Lexer.h>
#include <fmt/format.h>

namespace skc::analysis {
namespace {

namespace fs = std::filesystem;

bool is_param(const Module& module, std::string_view name) {
  return std::ranges::find(module.params, name, &Param::name) != module.params.end();
}

bool redefines_system_macro(const ParsedUnit& unit, const ClangMessage& message) {
  return message.id == clang::diag::ext_pp_macro_redef && unit.is_users_text(message.location) &&
         !message.notes.empty() &&
         (unit.in_system_header(message.notes[0].location) ||
          unit.word_at(message.location) == "_GNU_SOURCE");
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
    register_arrays(unit_, adjustments_);
    if (!std::exchange(adjustments_.has_spliced_headers, true))
      splice_headers();
    changed_ |= adjustments_.arrays.size() > known_arrays;
    for (const clang::Token& name : unit_.macro_names)
      if (is_param(module_, name.getIdentifierInfo()->getName()) &&
          unit_.in_system_header(name.getLocation()))
        hide(name.getIdentifierInfo()->getName().str(), name.getLocation());
    for (const ClangMessage& message : unit_.messages) {
      if (message.is_redeclaration())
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
    // What the parse saw may be an earlier replacement, of another length.
    Edit& made =
        adjustments_.edits[start.file].try_emplace(start.offset, Edit{last - start.offset}).first->second;
    change.length = made.length;
    made = std::move(change);
    changed_ = true;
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

  /// Copies the user's headers into the prelude, so that an array's struct can be declared in the middle of
  /// one.
  void splice_headers() {
    const auto is_users = [&](clang::SourceLocation place) {
      return sources_.isWrittenInMainFile(place) || spliced_.contains(sources_.getFileID(place));
    };
    for (const Inclusion& inclusion : unit_.inclusions) {
      if (inclusion.is_system || inclusion.spelling.starts_with("skc/") || inclusion.path.empty() ||
          !is_users(inclusion.hash) || !unit_.location_of(inclusion.hash).file)
        continue;
      if (inclusion.entered.isValid())
        spliced_.insert(inclusion.entered);
      replace_directive(
          inclusion.hash, inclusion.end,
          {.header = inclusion.entered.isValid() ? &unit_.source_file(inclusion.entered) : nullptr});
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
    while (unit_.in_system_header(sources_.getIncludeLoc(header)))
      header = sources_.getFileID(sources_.getIncludeLoc(header));
    const auto inclusion = std::ranges::find(unit_.inclusions, header, &Inclusion::entered);
    if (inclusion != unit_.inclusions.end())
      changed_ |= adjustments_.hiding_headers.insert(inclusion->spelling).second;
  }

  void settle_clash(clang::SourceLocation users, clang::SourceLocation systems) {
    if (unit_.in_system_header(users))
      std::swap(users, systems);
    if (users.isInvalid() || unit_.in_system_header(users) || !unit_.in_system_header(systems))
      return;
    const std::string name = unit_.word_at(users);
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
    edit(place, {.text = fmt::format("#undef {}", unit_.word_at(name))});
  }

  const ParsedUnit& unit_;
  const clang::SourceManager& sources_;
  const Module& module_;
  Adjustments& adjustments_;
  std::set<clang::FileID> spliced_;
  bool changed_ = false;
};

} // namespace

bool adjust(const ParsedUnit& unit, const Module& module, Adjustments& adjustments) {
  return unit.has_tree() && Adjuster(unit, module, adjustments).run();
}

} // namespace skc::analysis
