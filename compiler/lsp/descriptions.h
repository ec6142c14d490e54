// What the editor is told of stages, variables and skc's own words.
#pragma once

#include "lsp/messages.h"
#include "lsp/outline.h"

namespace skc::lsp {

/// As it was written: `double[] u`.
std::string declaration_of(const Variable& variable);
/// `in(long n) out(char[] text)`.
std::string ports_of(const StageDefinition& stage);
std::string documentation_of(const syntax::Definition& definition);

/// `stateless, in lanes, 3 ns an item (estimated)`, from an entry of the report's `stages`.
std::string summary_of(const json::Value& stage);
/// Those of the report's `stages` that are uses of the definition, one for each label.
std::vector<const json::Value*> uses_of(const syntax::Definition& definition, const json::Array& stages);

struct OwnWord {
  std::string name;
  /// It stands in C, and not in the language around it.
  bool is_c = false;
  std::string usage;
  std::string meaning;
};

const std::vector<OwnWord>& own_words();

/// Markdown that shows `code` as code and each paragraph as plain text.
json::Value markup(const std::string& code, const std::vector<std::string>& paragraphs);

} // namespace skc::lsp
