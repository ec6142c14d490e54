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
};

using Tokens = std::span<const Token>;

bool is_word_part(char byte);

/// On one line: each run of blanks and comments becomes a space.
std::string spell(Tokens tokens);

/// The source from the first token to the last, of which there is at least one.
Snippet verbatim(Tokens tokens);

/// The source between two tokens of one file.
Snippet text_between(const Token& before, const Token& after);

/// The `///` lines just above a declaration, joined by `separator`.
std::string documentation_above(Location declaration, char separator);

} // namespace skc::syntax
