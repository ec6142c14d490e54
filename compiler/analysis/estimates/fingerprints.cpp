// Stored profiles hold these hashes, so a change in how they are made turns every profile stale.
#include "analysis/estimates/fingerprints.h"

#include "analysis/clang/parsed_unit.h"
#include "analysis/clang/unit_text.h"

#include <clang/AST/Decl.h>
#include <clang/Basic/SourceManager.h>
#include <fmt/format.h>
#include <llvm/ADT/StringExtras.h>
#include <llvm/Support/xxhash.h>

namespace skc::analysis {
namespace {

/// A file-scope declaration, or a stage's section.
struct Piece {
  std::uint64_t hash = 0;
  std::set<llvm::StringRef> names_used;
};

/// Only what the user wrote counts: skc's own text and the system's macros vary with the machine and the
/// release.
bool is_users(const clang::Token& token, const ParsedUnit& unit, bool is_check_unit) {
  const clang::SourceManager& sources = unit.sources();
  const clang::SourceLocation spelling = sources.getSpellingLoc(token.getLocation());
  if (is_check_unit && sources.isWrittenInMainFile(spelling))
    return unit.is_users_text(token.getLocation());
  return !sources.isInSystemHeader(spelling) && !sources.isWrittenInBuiltinFile(spelling) &&
         !sources.isWrittenInScratchSpace(spelling) && !is_runtime_header(sources.getFilename(spelling));
}

llvm::StringRef spelling_at(clang::SourceLocation location, const clang::SourceManager& sources) {
  const char* start = sources.getCharacterData(location);
  const char* end = start;
  while (llvm::isAlnum(*end) || *end == '_')
    ++end;
  return {start, static_cast<std::size_t>(end - start)};
}

Piece piece_of(std::span<const clang::Token> tokens, const ParsedUnit& unit, bool is_check_unit) {
  const clang::SourceManager& sources = unit.sources();
  Piece piece;
  std::string text;
  clang::SourceLocation last_macro;
  for (const clang::Token& token : tokens) {
    // A macro from elsewhere counts by its name.
    if (const clang::SourceLocation macro = sources.getExpansionLoc(token.getLocation());
        token.getLocation().isMacroID() && std::exchange(last_macro, macro) != macro &&
        (!is_check_unit || unit.is_users_text(macro)))
      text.append(spelling_at(macro, sources)).push_back('\0');
    if (!is_users(token, unit, is_check_unit))
      continue;
    text.append(sources.getCharacterData(token.getLocation()), token.getLength()).push_back('\0');
    if (token.is(clang::tok::identifier))
      piece.names_used.insert(token.getIdentifierInfo()->getName());
  }
  piece.hash = llvm::xxh3_64bits(text);
  return piece;
}

class Fingerprinter {
public:
  explicit Fingerprinter(std::span<const std::unique_ptr<ParsedUnit>> units) {
    for (const auto& unit : units) {
      for (const TopLevelDeclaration& group : unit->declarations) {
        const auto tokens =
            std::span(unit->tokens).subspan(group.first_token, group.end_token - group.first_token);
        pieces_.push_back(piece_of(tokens, *unit, unit == units.front()));
        for (const clang::Decl* declaration : group.declared)
          note_names(*declaration);
      }
    }
  }

  /// The hash of these functions and of all that they name, whatever its order in the file.
  std::uint64_t hash_from(const std::vector<std::string>& functions) const {
    std::vector<llvm::StringRef> pending(functions.begin(), functions.end());
    std::set<std::size_t> reached;
    std::uint64_t sum = 0;
    while (!pending.empty()) {
      const auto [first, end] = declarers_.equal_range(pending.back());
      pending.pop_back();
      for (const auto& [name, index] : llvm::make_range(first, end)) {
        if (reached.insert(index).second) {
          sum += pieces_[index].hash;
          llvm::append_range(pending, pieces_[index].names_used);
        }
      }
    }
    return sum;
  }

private:
  void note_names(const clang::Decl& declaration) {
    if (const auto* named = llvm::dyn_cast<clang::NamedDecl>(&declaration); named && named->getIdentifier())
      declarers_.emplace(named->getName(), pieces_.size() - 1);
    if (const auto* enumeration = llvm::dyn_cast<clang::EnumDecl>(&declaration))
      for (const clang::Decl* constant : enumeration->enumerators())
        note_names(*constant);
  }

  std::vector<Piece> pieces_;
  std::multimap<llvm::StringRef, std::size_t> declarers_;
};

} // namespace

void fingerprint_stages(std::span<const std::unique_ptr<ParsedUnit>> units, const Variants& variants,
                        Program& program) {
  const Fingerprinter fingerprinter(units);
  for (std::size_t i = 0; i < program.stages.size(); ++i) {
    const std::size_t variant = variants.of_stage[i];
    if (const std::size_t first = variants.first_stage[variant]; first != i) {
      program.stages[i].fingerprint = program.stages[first].fingerprint;
      continue;
    }
    std::vector<std::string> functions = {use_function_name(variant)};
    for (const Section section : all_sections)
      functions.push_back(function_name(section, program.module.stages[i].definition));
    std::uint64_t hash = fingerprinter.hash_from(functions);
    for (const KeyEntry& entry : definition_of(program, i).key)
      hash = llvm::xxh3_64bits(fmt::format("{} {} {}", hash, entry.is_reversed, fmt::join(entry.path, ".")));
    if (const std::optional<WindowClause>& window = definition_of(program, i).window)
      hash = llvm::xxh3_64bits(fmt::format("{} {} {} {}", hash, window->gap.has_value(),
                                           window->step.has_value(), fmt::join(window->time.path, ".")));
    program.stages[i].fingerprint = fmt::format("{:016x}", hash);
  }
}

} // namespace skc::analysis
