#include "syntax/salvage.h"

#include "syntax/parsed_file.h"
#include "syntax/parsed_line.h"

#include <algorithm>

namespace skc::syntax {
namespace {

bool declares_variables(const Token& token) {
  return token.type == Grammar::IN || token.type == Grammar::OUT || token.type == Grammar::INOUT ||
         token.type == Grammar::STATE || token.type == Grammar::LOCAL;
}

/// The parenthesis that closes the clause, if there is one.
Tokens::iterator end_of_clause(Tokens clause) {
  int depth = 1;
  return std::find_if(clause.begin() + 1, clause.end(), [&](const Token& token) {
    depth += (token.type == Grammar::LPAREN ? 1 : 0) - (token.type == Grammar::RPAREN ? 1 : 0);
    return depth == 0;
  });
}

} // namespace

std::optional<StageDefinition> salvage_stage(const Line& line, std::size_t begin, Diagnostics& diagnostics) {
  const Tokens tokens(
      std::ranges::find_if(line.tokens, [&](const Token& each) { return each.location.offset >= begin; }),
      line.tokens.end());
  const auto seq = std::ranges::find(tokens, std::size_t{Grammar::SEQ}, &Token::type);
  if (seq == tokens.end())
    return std::nullopt;
  const SourceFile& source = *seq->location.file;
  std::string text = source.text().substr(0, tokens.back().end());
  std::ranges::replace_if(text, [](char byte) { return byte != '\n'; }, ' ');
  const auto keep = [&](const Token& first, const Token& last) {
    const Snippet part = verbatim({&first, &last + 1});
    text.replace(part.location.offset, part.text.size(), part.text);
  };
  keep(tokens.front(), *seq);
  for (auto clause = seq; clause != tokens.end() && clause->type != Grammar::ENDSEQ; ++clause)
    if (declares_variables(*clause))
      if (const auto end = end_of_clause({clause, tokens.end()}); end != tokens.end())
        keep(*clause, *end);
  Errors errors(diagnostics);
  const ParsedFile file = parse(diagnostics.add_file(source.path(), text + " endseq"), errors);
  const auto* stage =
      file.definitions.empty() ? nullptr : std::get_if<StageDefinition>(&file.definitions.front().value);
  return stage ? std::optional(*stage) : std::nullopt;
}

} // namespace skc::syntax
