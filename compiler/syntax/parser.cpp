#include "syntax/parsed_file.h"

#include "syntax/declarations.h"
#include "syntax/scanner.h"
#include "syntax/stage.h"
#include "syntax/strings.h"
#include "syntax/syntax_error.h"

#include <charconv>

namespace skc::syntax {
namespace {

struct StoppedAt {
  std::size_t token;
};

/// Gives up on a line at its first error, with none of ANTLR's wording or guesses.
class StopAtFirstError final : public antlr4::DefaultErrorStrategy {
public:
  void reportError(antlr4::Parser*, const antlr4::RecognitionException& error) override {
    throw StoppedAt{error.getOffendingToken()->getTokenIndex()};
  }
  antlr4::Token* recoverInline(antlr4::Parser* parser) override {
    throw StoppedAt{parser->getCurrentToken()->getTokenIndex()};
  }
  void sync(antlr4::Parser*) override {}
};

/// ANTLR needs only the types: a token's index leads back to the rest.
std::vector<std::unique_ptr<antlr4::Token>> antlr_tokens(Tokens line) {
  std::vector<std::unique_ptr<antlr4::Token>> tokens;
  for (const Token& token : line)
    tokens.push_back(std::make_unique<antlr4::CommonToken>(token.type));
  tokens.push_back(std::make_unique<antlr4::CommonToken>(antlr4::Token::EOF));
  return tokens;
}

class FileParser {
public:
  FileParser(const SourceFile& source, Errors& errors) : errors_(errors), grammar_(nullptr) {
    file_.source = &source;
    grammar_.removeErrorListeners();
    grammar_.setErrorHandler(std::make_shared<StopAtFirstError>());
    grammar_.getInterpreter<antlr4::atn::ParserATNSimulator>()->setPredictionMode(
        antlr4::atn::PredictionMode::SLL);
  }

  ParsedFile run() && {
    const std::vector<Line> lines = scan(*file_.source, errors_);
    for (std::size_t at = 0; at < lines.size(); at++) {
      line_.tokens = lines[at].tokens;
      if (lines[at].is_broken || !parse_line()) {
        note_gap(lines[at].is_broken);
        at = end_of_stray_c(lines, at);
      }
    }
    return std::move(file_);
  }

  std::optional<Expression> tee(const Expression& use) && {
    if (!names_a_file(use)) {
      errors_.report(
          DiagnosticId::syntax, use.location,
          "a tee ends with '>' and a string or a param, as in tee(E > \"out.csv\") or tee(> path)");
      return std::nullopt;
    }
    const Tokens target = Tokens(use.tee_tokens).last(1);
    Expression tee;
    tee.kind = Expression::Kind::tee;
    tee.location = use.location;
    line_.tokens = Tokens(use.tee_tokens).first(use.tee_tokens.size() - 2);
    if (!line_.tokens.empty() &&
        !parse_tokens([&] { tee.parts.push_back(expression(*grammar_.branch()->pipeline())); }))
      return std::nullopt;
    Expression& writer = tee.parts.emplace_back();
    writer.location = target.front().location;
    writer.name = writer.label = "> " + spell(target);
    writer.arguments = {verbatim(target)};
    return tee;
  }

private:
  bool parse_line() {
    if (is_stray_end(line_.tokens.front())) {
      errors_.report(DiagnosticId::syntax, line_.tokens.front().location,
                     "this " + quote(line_.tokens.front().text) + " closes nothing");
      return false;
    }
    return parse_tokens([&] { add_line(*grammar_.line()); });
  }

  template <typename Parse>
  bool parse_tokens(Parse parse) {
    antlr4::ListTokenSource source(antlr_tokens(line_.tokens));
    antlr4::CommonTokenStream stream(&source);
    grammar_.setTokenStream(&stream);
    try {
      parse();
      return true;
    } catch (const StoppedAt& stop) {
      report_syntax_error(line_.tokens, stop.token, errors_);
      return false;
    }
  }

  void note_gap(bool is_unclosed) {
    const Token& first = line_.tokens.front();
    const bool defines = first.type == Grammar::NAME &&
                         std::ranges::count(line_.tokens, std::size_t{Grammar::EQUALS}, &Token::type) > 0;
    if (defines && file_.definition_named.emplace(first.text, file_.definitions.size()).second)
      file_.definitions.push_back({std::string(first.text), first.location, Faulty{}});
    file_.has_gaps = true;
    file_.is_incomplete |= is_unclosed || !defines;
  }

  /// When a block's opening was mistyped, each line of its C would be one more error. Gives the last of them.
  static std::size_t end_of_stray_c(const std::vector<Line>& lines, std::size_t from) {
    for (std::size_t at = from; at < lines.size(); at++)
      for (const Token& token : lines[at].tokens) {
        if (is_stray_end(token))
          return at;
        if (token.type == Grammar::SEQ || token.type == Grammar::CODE || token.type == Grammar::INIT)
          return from;
      }
    return from;
  }

  void add_line(Grammar::LineContext& line) {
    if (file_.program && !std::exchange(reported_early_program_, true))
      errors_
          .report(DiagnosticId::no_program, file_.program->location,
                  "a bare expression is the program, so it must come last")
          .note(line_.tokens.front().location, line.pipeline()
                                                   ? "a new expression starts here; to join the two, put '|' "
                                                     "between them, or parentheses around a composition"
                                                   : "this comes after it");
    for (Grammar::DeclarationContext* declaration : line.declaration())
      add_declaration(*declaration);
    if (Grammar::NamedExpressionContext* named = line.namedExpression())
      define(line_.first_of(*named), expression(*named->pipeline()));
    if (line.pipeline())
      file_.program = expression(*line.pipeline());
  }

  void add_declaration(Grammar::DeclarationContext& declaration) {
    const Tokens tokens = line_.tokens_of(declaration);
    switch (tokens.front().type) {
    case Grammar::CODE:
      return file_.code.push_back(text_between(tokens.front(), tokens.back()));
    case Grammar::INIT:
      return file_.init.push_back(text_between(tokens.front(), tokens.back()));
    case Grammar::PARAM:
      return add_params(tokens.front(), *declaration.variables());
    case Grammar::IMPORT:
      return add_import(tokens.back());
    case Grammar::LINK:
      return add_library(tokens.back());
    case Grammar::DEFAULTS:
      return add_defaults(tokens.subspan(2, tokens.size() - 3));
    default:
      return add_stage(*declaration.stage());
    }
  }

  void add_params(const Token& keyword, Grammar::VariablesContext& list) {
    if (is_empty(list))
      errors_.report(DiagnosticId::bad_declaration, keyword.location,
                     "expected a declaration, as in 'param(long n = 1)'");
    const std::size_t errors_before = errors_.count();
    const std::string help = documentation_above(keyword.location, ' ');
    for (Variable& variable : read_variables(line_, list, Role::param, errors_))
      file_.params.push_back({std::move(variable), help});
    file_.is_incomplete |= errors_.count() > errors_before;
  }

  void add_import(const Token& what) {
    const bool is_standard = what.type == Grammar::NAME;
    file_.imports.push_back(
        {is_standard ? std::string(what.text) + ".p3l" : unquote(what.text), is_standard, what.location});
  }

  void add_library(const Token& literal) {
    std::string name = unquote(literal.text);
    if (name.empty() || name.starts_with('-'))
      errors_.report(DiagnosticId::syntax, literal.location,
                     "expected a library's bare name, as in link \"z\" for libz");
    else
      file_.libraries.push_back(std::move(name));
  }

  void add_defaults(Tokens literals) {
    if (file_.default_flags.empty())
      file_.defaults_location = literals.front().location;
    std::string text;
    for (const Token& literal : literals)
      text += unquote(literal.text);
    if (const auto words = split_words(text))
      file_.default_flags.insert(file_.default_flags.end(), words->begin(), words->end());
    else
      errors_.report(DiagnosticId::unclosed, literals.front().location,
                     "a quote inside these flags is never closed");
  }

  void add_stage(Grammar::StageContext& stage) {
    if (std::optional<StageDefinition> definition = define_stage(line_, stage, errors_))
      define(line_.first_of(stage), std::move(*definition));
    else
      define(line_.first_of(stage), Faulty{});
  }

  void define(const Token& name, decltype(Definition::value) value) {
    errors_.check_prefix(name.text, name.location);
    if (is_reserved(name.text))
      errors_.report(DiagnosticId::reserved_name, name.location,
                     quote(name.text) + " is a reserved word, so it cannot name a stage or an expression");
    const auto [first, is_new] = file_.definition_named.emplace(name.text, file_.definitions.size());
    if (is_new)
      file_.definitions.push_back({std::string(name.text), name.location, std::move(value)});
    else
      errors_.duplicate(name.text, name.location, file_.definitions[first->second].location);
  }

  template <typename Context>
  Expression chain(Expression::Kind kind, const std::vector<Context*>& operands) {
    if (operands.size() == 1)
      return expression(*operands.front());
    Expression chain;
    chain.kind = kind;
    chain.location = line_.first_of(*operands.front()).location;
    for (Context* operand : operands)
      chain.parts.push_back(expression(*operand));
    return chain;
  }

  Expression expression(Grammar::PipelineContext& pipeline) {
    return chain(Expression::Kind::pipeline, pipeline.composition());
  }

  Expression expression(Grammar::CompositionContext& composition) {
    return chain(Expression::Kind::composition, composition.operand());
  }

  Expression expression(Grammar::OperandContext& operand) {
    const Tokens tokens = line_.tokens_of(operand);
    if (tokens.front().type == Grammar::ITEM_WINDOW)
      return item_window(tokens.front(), operand);
    if (tokens.front().type == Grammar::NAME)
      return use(tokens.front(), operand.arguments());
    if (tokens.front().type == Grammar::SKELETON)
      return data_skeleton(tokens.front(), operand);
    Expression bracket;
    bracket.kind = tokens.front().type == Grammar::FARM   ? Expression::Kind::farm
                   : tokens.front().type == Grammar::SEMI ? Expression::Kind::single
                                                          : Expression::Kind::group;
    bracket.location = tokens.front().location;
    if (operand.NUMBER())
      bracket.width = width(tokens[2]);
    bracket.parts.push_back(expression(*operand.pipeline()));
    return bracket;
  }

  Expression data_skeleton(const Token& word, Grammar::OperandContext& operand) {
    Expression skeleton;
    skeleton.kind = Expression::Kind::bracket;
    skeleton.location = word.location;
    skeleton.bracket = word.text == "map"      ? BracketKind::map
                       : word.text == "reduce" ? BracketKind::reduce
                                               : BracketKind::loop;
    skeleton.parts.push_back(expression(*operand.pipeline()));
    const bool is_loop = skeleton.bracket == BracketKind::loop;
    Grammar::CTextContext* const clause = is_loop ? operand.condition : operand.count;
    const Tokens text = clause ? line_.tokens_of(*clause) : Tokens();
    if (is_loop && (operand.count || text.empty()))
      errors_.report(DiagnosticId::syntax, word.location,
                     "a loop is written 'loop(E) until(c)', with a condition and no count");
    else if (!is_loop && operand.condition)
      errors_.report(DiagnosticId::syntax, line_.token_of(*operand.UNTIL()).location,
                     "'until' belongs after a loop, as in 'loop(E) until(c)'");
    else if (clause && text.empty())
      errors_.report(DiagnosticId::syntax, word.location,
                     "expected the number of indices, as in '" + std::string(word.text) + "[u.len](E)'");
    if (is_loop || clause) {
      skeleton.arguments = {text.empty() ? Snippet{"1", word.location} : verbatim(text)};
      skeleton.label = text.empty() ? "1" : spell(text);
    }
    file_.has_index |= operand.count != nullptr;
    return skeleton;
  }

  Expression use(const Token& name, Grammar::ArgumentsContext* arguments) {
    Expression use;
    use.location = name.location;
    use.label = use.name = name.text;
    if (!arguments || is_empty(*arguments))
      return use;
    if (const Tokens inside = line_.tokens_of(*arguments); name.text == "tee")
      use.tee_tokens.assign(inside.begin(), inside.end() - 1);
    for (Grammar::ArgumentContext* written : arguments->argument()) {
      const Tokens argument = line_.tokens_of(*written);
      use.label += (use.arguments.empty() ? "(" : ", ") + spell(argument);
      if (argument.empty())
        errors_.report(DiagnosticId::syntax, name.location,
                       "an argument of " + quote(name.text) + " is empty");
      use.arguments.push_back(argument.empty() ? Snippet{"0", name.location} : verbatim(argument));
    }
    use.label += ')';
    return use;
  }

  Expression item_window(const Token& word, Grammar::OperandContext& operand) {
    Expression window;
    window.is_item_window = true;
    window.location = word.location;
    window.label = window.name = word.text;
    bool is_valid = operand.argument().size() <= 2;
    for (Grammar::ArgumentContext* written : operand.argument()) {
      const Tokens count = line_.tokens_of(*written);
      is_valid &= !count.empty();
      window.label += (window.arguments.empty() ? "[" : ", ") + spell(count);
      if (window.arguments.size() < 2)
        window.arguments.push_back(count.empty() ? Snippet{"1", word.location} : verbatim(count));
    }
    window.label += ']';
    if (!is_valid)
      errors_.report(
          DiagnosticId::syntax, word.location,
          "a window of items has a size and may have a step, as in 'window[4]' or 'window[64, 1]'");
    return window;
  }

  std::optional<unsigned> width(const Token& number) {
    int value = 0;
    const char* const end = number.text.data() + number.text.size();
    const auto [rest, error] = std::from_chars(std::to_address(number.text.begin()), end, value);
    if (rest == end && error == std::errc() && value > 0)
      return static_cast<unsigned>(value);
    errors_.report(DiagnosticId::farm_width, number.location,
                   "a farm's width is a whole number from 1 to 4,096, not " + quote(number.text));
    return std::nullopt;
  }

  bool is_empty(antlr4::ParserRuleContext& list) const {
    return line_.first_of(list).type == Grammar::RPAREN;
  }

  Errors& errors_;
  Grammar grammar_;
  ParsedFile file_;
  ParsedLine line_;
  bool reported_early_program_ = false;
};

} // namespace

bool is_reserved(std::string_view name) {
  for (const std::string_view word : {"map", "reduce", "scan", "loop", "until", "by", "key", "window"})
    if (name == word)
      return true;
  return false;
}

bool names_a_file(const Expression& use) {
  const std::vector<Token>& tokens = use.tee_tokens;
  return tokens.size() >= 2 && tokens[tokens.size() - 2].text == ">" &&
         (tokens.back().type == Grammar::STRING || tokens.back().type == Grammar::NAME);
}

std::optional<Expression> parse_tee(const Expression& use, Errors& errors) {
  return FileParser(*use.location.file, errors).tee(use);
}

ParsedFile parse(const SourceFile& source, Errors& errors) {
  return FileParser(source, errors).run();
}

} // namespace skc::syntax
