#include "syntax/syntax_error.h"

#include "diagnostics/spelling.h"
#include "generated/P3LLexer.h"
#include "syntax/c_words.h"

#include <algorithm>
#include <fmt/core.h>

namespace skc::syntax {
namespace {

using Lexer = skc_grammar::P3LLexer;

bool is_keyword(const Token& token) {
  switch (token.type) {
  case Lexer::CODE:
  case Lexer::INIT:
  case Lexer::SEQ:
  case Lexer::PARAM:
  case Lexer::IMPORT:
  case Lexer::LINK:
  case Lexer::DEFAULTS:
  case Lexer::FARM:
    return true;
  default:
    return false;
  }
}

/// What may follow the tokens `before`.
std::string expectation(Tokens before) {
  if (before.empty())
    return "a definition or an expression";
  const std::string after = " after " + quote(before.back().text);
  if (before.size() > 1 && before.front().type == Lexer::DEFAULTS && before.back().type != Lexer::RPAREN)
    return "flags in one string, as in defaults(\"--in csv -j 4\")";
  switch (before.back().type) {
  case Lexer::IMPORT:
    return "a library's name or a file's path in quotes" + after;
  case Lexer::LINK:
    return "a library's name in quotes" + after;
  case Lexer::PARAM:
  case Lexer::DEFAULTS:
  case Lexer::FARM:
    return "'('" + after;
  case Lexer::RBRACKET:
    return (before.size() > 3 && before[before.size() - 4].type == Lexer::FARM ? "'('" : "'|' or ';'") +
           after;
  case Lexer::LBRACKET:
    return "the farm's width as a whole number";
  case Lexer::NUMBER:
    return "']'" + after;
  case Lexer::EQUALS:
    return before.size() > 1 && before[before.size() - 2].type == Lexer::RPAREN
               ? "'seq', as only a stage can have arguments"
               : "'seq' or an expression" + after;
  case Lexer::SEMI:
    if (before.size() == 1)
      return "'(' after a leading ';' (to continue a composition on a new line, put it in parentheses)";
    [[fallthrough]];
  case Lexer::BAR:
  case Lexer::LPAREN:
    return "a stage or an expression" + after;
  case Lexer::NAME:
  case Lexer::RPAREN:
    return "'|' or ';'" + after;
  default:
    return "a new line" + after;
  }
}

/// The whole message, for mistakes that say more than the token at which the grammar stopped.
std::optional<std::pair<const Token*, std::string>> known_mistake(Tokens line, std::size_t at) {
  const Token& first = line.front();
  if (first.text == "#" || is_c_keyword(first.text))
    return {{&first, "C declarations and directives belong between 'code' and 'endcode'"}};
  if (at < line.size() && line[at].type == Lexer::SEQ && (at == 0 || line[at - 1].type != Lexer::EQUALS))
    return {{&line[at], "a stage is defined as 'Name = seq ... endseq', and then used by its name"}};
  if (first.type == Lexer::NAME && at == 1)
    if (const std::string advice = did_you_mean(first.text, {"import", "link", "code", "init"});
        !advice.empty())
      return {{&first, quote(first.text) + " starts no declaration" + advice}};
  if (line.size() > 3 && line[1].type == Lexer::EQUALS && at == 3)
    if (const std::string advice = did_you_mean(line[2].text, {"seq"}); !advice.empty())
      return {{&line[2], quote(line[2].text) + " starts no stage" + advice}};
  if (at > 0 && at < line.size() && line[at].type == Lexer::LBRACKET)
    if (const std::string advice = did_you_mean(line[at - 1].text, {"farm"}); !advice.empty())
      return {{&line[at - 1], "only a farm has a width" + advice}};
  if (at < line.size() && line[at].type == Lexer::UNTIL)
    return {{&line[at], "'until' belongs after a loop, as in 'loop(E) until(c)'"}};
  return std::nullopt;
}

} // namespace

std::string keyword_as_name(std::string_view keyword) {
  return quote(keyword) + " is a keyword, so it cannot name a stage or an expression";
}

bool is_stray_end(const Token& token) {
  return token.type == Lexer::NAME &&
         (token.text == "endseq" || token.text == "endcode" || token.text == "endinit");
}

void report_syntax_error(Tokens line, std::size_t at, Errors& errors) {
  const bool defines = std::ranges::count(line, std::size_t{Lexer::EQUALS}, &Token::type) > 0;
  if ((is_keyword(line.front()) && line.size() > 1 && line[1].type == Lexer::EQUALS) ||
      (defines && (line.front().type == Lexer::SKELETON || line.front().type == Lexer::UNTIL))) {
    errors.report(DiagnosticId::reserved_name, line.front().location, keyword_as_name(line.front().text));
  } else if (const auto mistake = known_mistake(line, at)) {
    errors.report(DiagnosticId::syntax, mistake->first->location, mistake->second);
  } else if (at >= line.size()) {
    errors.report(DiagnosticId::syntax, {line.back().location.file, line.back().end()},
                  "expected " + expectation(line));
  } else {
    const Token& found = line[at];
    const bool is_foreign =
        found.type == Lexer::OTHER && static_cast<unsigned char>(found.text.front()) >= 0x80;
    errors.report(DiagnosticId::syntax, found.location,
                  fmt::format("expected {}, found {}{}{}", expectation(line.first(at)),
                              is_keyword(found) ? "the keyword " : "", quote(found.text),
                              is_foreign ? ", which is not ASCII" : ""));
  }
}

} // namespace skc::syntax
