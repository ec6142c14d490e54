#include "syntax/strings.h"

#include <utility>

namespace skc::syntax {

std::string unquote(std::string_view literal) {
  std::string text;
  for (std::size_t at = 1; at + 1 < literal.size(); at++) {
    if (literal[at] != '\\')
      text += literal[at];
    else if (const char escaped = literal[++at]; escaped != '\n')
      text += escaped == 't' ? '\t' : escaped == 'n' ? '\n' : escaped;
  }
  return text;
}

std::optional<std::vector<std::string>> split_words(std::string_view text) {
  std::vector<std::string> words;
  char open_quote = 0;
  bool in_word = false;
  for (const char byte : text) {
    if (!open_quote && (byte == ' ' || byte == '\t' || byte == '\n')) {
      in_word = false;
      continue;
    }
    if (!std::exchange(in_word, true))
      words.emplace_back();
    if (byte == open_quote)
      open_quote = 0;
    else if (!open_quote && (byte == '"' || byte == '\''))
      open_quote = byte;
    else
      words.back() += byte;
  }
  return open_quote ? std::nullopt : std::optional(std::move(words));
}

} // namespace skc::syntax
