#include "syntax/token.h"

#include <algorithm>
#include <cctype>

namespace skc::syntax {
namespace {

std::string_view trim(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t\n"), text.size()));
  return text.substr(0, text.find_last_not_of(" \t\n") + 1);
}

} // namespace

bool is_word_part(char byte) {
  const auto code = static_cast<unsigned char>(byte);
  return code >= 0x80 || std::isalnum(code) || byte == '_' || byte == '$';
}

bool Token::is_word() const {
  return !text.empty() && is_word_part(text.front()) && (text.front() < '0' || text.front() > '9');
}

std::string spell(Tokens tokens) {
  std::string text;
  for (std::size_t at = 0; at < tokens.size(); at++) {
    if (at > 0 && tokens[at - 1].end() != tokens[at].location.offset)
      text += ' ';
    text += tokens[at].text;
  }
  return text;
}

Snippet verbatim(Tokens tokens) {
  const Location start = tokens.front().location;
  return {start.file->text().substr(start.offset, tokens.back().end() - start.offset), start};
}

Snippet text_between(const Token& before, const Token& after) {
  const SourceFile* const file = before.location.file;
  return {file->text().substr(before.end(), after.location.offset - before.end()), {file, before.end()}};
}

std::string documentation_above(Location declaration, char separator) {
  const SourceFile& file = *declaration.file;
  const std::string_view text = file.text();
  const auto line_text = [&](std::size_t line) {
    return trim(text.substr(file.line_start(line), file.line_start(line + 1) - file.line_start(line)));
  };
  const std::size_t own_line = declaration.line();
  if (text.find_first_not_of(" \t", file.line_start(own_line)) != declaration.offset)
    return "";
  std::size_t line = own_line;
  while (line > 1 && line_text(line - 1).starts_with("///") && !line_text(line - 1).starts_with("////"))
    line--;
  std::string documentation;
  for (; line < own_line; line++) {
    if (!documentation.empty())
      documentation += separator;
    documentation += trim(line_text(line).substr(3));
  }
  return documentation;
}

} // namespace skc::syntax
