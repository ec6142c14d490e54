#pragma once

#include "syntax/loader.h"

namespace skc::lsp {

/// A port, a stage's variable or argument, or a param.
struct NamedVariable {
  const Variable* variable;
  /// `in`, `state`, `param` and so on.
  std::string role;
  std::string documentation = {};
};

/// What a document and its imports define, by their syntax alone. It is there whatever errors they have.
class Outline {
public:
  Outline(const std::filesystem::path& path, ImportPaths paths);

  /// Empty if the document is not text, or is past a limit.
  const SourceFile& source() const { return *main_->source; }
  const syntax::ParsedFile& main() const { return *main_; }
  /// The document first, then its imports, nearest first, and the standard library's last.
  const std::vector<const syntax::ParsedFile*>& files() const { return files_; }

  /// The document's named expressions, its program, and all their parts.
  std::vector<const syntax::Expression*> expressions() const;
  const syntax::Definition* definition_named(const std::string& name) const;
  /// Where one of the document's definitions ends.
  std::size_t end_of(const syntax::Definition& definition) const;
  /// The document's stage whose clauses or body hold the offset. If it has errors, what they have spared.
  const StageDefinition* stage_at(std::size_t offset) const;
  /// Whether the offset is in C that is no stage's: a `code` or `init` block, or a bracket's count or
  /// condition.
  bool is_in_block(std::size_t offset) const;
  /// Those that C can name there, innermost first.
  std::vector<NamedVariable> variables_at(std::size_t offset) const;
  /// Where a `code` block first has the name outside all brackets.
  std::optional<Location> declaration_in_code(const std::string& name) const;
  /// The file that the document imports at that place.
  const syntax::ParsedFile* import_at(std::size_t offset) const;

private:
  /// The bracket whose count or condition holds the offset.
  const syntax::Expression* bracket_at(std::size_t offset) const;
  std::vector<NamedVariable> ports_seen_by(const syntax::Expression& bracket) const;

  ImportPaths paths_;
  Diagnostics diagnostics_;
  syntax::Errors errors_{diagnostics_};
  syntax::Loader loader_{paths_, diagnostics_, errors_};
  syntax::ParsedFile empty_;
  const syntax::ParsedFile* main_ = nullptr;
  std::vector<const syntax::ParsedFile*> files_;
  /// Of the document's logical lines, rising.
  std::vector<std::size_t> line_ends_;
  std::map<const syntax::Definition*, StageDefinition> salvaged_;
};

std::vector<NamedVariable> variables_of(const StageDefinition& stage);

} // namespace skc::lsp
