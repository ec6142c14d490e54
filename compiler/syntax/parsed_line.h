#pragma once

#include "generated/P3LParser.h"
#include "syntax/token.h"

namespace skc::syntax {

using Grammar = skc_grammar::P3LParser;

/// Leads from the nodes of a line's parse tree back to its tokens.
struct ParsedLine {
  Tokens tokens;

  Tokens tokens_of(antlr4::ParserRuleContext& rule) const {
    const std::size_t first = rule.getStart()->getTokenIndex();
    return tokens.subspan(first, rule.getStop()->getTokenIndex() + 1 - first);
  }
  const Token& first_of(antlr4::ParserRuleContext& rule) const {
    return tokens[rule.getStart()->getTokenIndex()];
  }
  const Token& token_of(antlr4::tree::TerminalNode& leaf) const {
    return tokens[leaf.getSymbol()->getTokenIndex()];
  }
  const Token& token_after(antlr4::ParserRuleContext& rule) const {
    return tokens[rule.getStop()->getTokenIndex() + 1];
  }
};

} // namespace skc::syntax
