#pragma once

#include "diagnostics/source.h"

#include <span>
#include <string_view>

namespace skc::syntax {

struct Token {
  /// A token type of grammar/P3LLexer.g4.
  std::size_t type = 0;
  /// Points into the file.
  std::string_view text;
  Location location;

  std::size_t end() const { return location.offset + text.size(); }
  bool is_word() const;
  bool opens() const { return text == "(" || text == "[" || text == "{"; }
  bool closes() const { return text == ")" || text == "]" || text == "}"; }
};

/// Unless said otherwise, its brackets are balanced.
using Tokens = std::span<const Token>;

bool is_word_part(char byte);

/// The index of the bracket that the one at `closer` closes.
std::size_t opener_of(Tokens tokens, std::size_t closer);

/// The parts between those one-character `separators` that stand outside all brackets. Parts may be empty.
std::vector<Tokens> split(Tokens tokens, std::string_view separators);

/// On one line: each run of blanks and comments becomes a space.
std::string spell(Tokens tokens);

/// The source from the first token to the last, of which there is at least one.
Snippet verbatim(Tokens tokens);

/// The `///` lines just above a declaration, joined by `separator`.
std::string documentation_above(Location declaration, char separator);

} // namespace skc::syntax
