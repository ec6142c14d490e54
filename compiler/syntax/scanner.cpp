#include "syntax/scanner.h"

#include "generated/P3LLexer.h"
#include "syntax/c_words.h"
#include "syntax/limits.h"
#include "syntax/syntax_error.h"

#include <fmt/core.h>
#include <optional>
#include <utility>

namespace skc::syntax {
namespace {

using Lexer = skc_grammar::P3LLexer;

/// Feeds the lexer bytes, so that any encoding passes and token positions are byte offsets.
class ByteStream final : public antlr4::CharStream {
public:
  explicit ByteStream(std::string_view text) : text_(text) {}

  void consume() override { at_ += diamond() ? diamond_bytes : 1; }
  /// The lexer only ever looks one character ahead.
  std::size_t LA(ssize_t) override {
    if (at_ >= text_.size())
      return EOF;
    const auto byte = static_cast<unsigned char>(text_[at_]);
    // ANTLR caches its transitions for ASCII only.
    return byte < 0x80 ? byte : diamond() ? U'◇' : U'\x1A';
  }
  ssize_t mark() override { return -1; }
  void release(ssize_t) override {}
  std::size_t index() override { return at_; }
  void seek(std::size_t index) override { at_ = index; }
  std::size_t size() override { return text_.size(); }
  std::string getSourceName() const override { return ""; }
  std::string getText(const antlr4::misc::Interval&) override { return ""; }
  std::string toString() const override { return std::string(text_); }

private:
  static constexpr std::size_t diamond_bytes = 3;

  bool diamond() const {
    if (at_ >= text_.size() || text_[at_] != '\xE2')
      return false;
    const std::string_view character = text_.substr(at_, diamond_bytes);
    return character == "◇" || character == "⋄";
  }

  std::string_view text_;
  std::size_t at_ = 0;
};

char closer_for(const Token& opener) {
  return opener.text.back() == '(' ? ')' : opener.text.back() == '[' ? ']' : '}';
}

bool is_assigned(const Token& word) {
  const std::string& text = word.location.file->text();
  const std::size_t next = text.find_first_not_of(" \t", word.end());
  return next != std::string::npos && text[next] == '=';
}

bool ends_with_raw_prefix(std::string_view code) {
  const std::string_view word(std::find_if_not(code.rbegin(), code.rend(), is_word_part).base(), code.end());
  return word == "R" || word == "LR" || word == "uR" || word == "UR" || word == "u8R";
}

/// GNU C has R"x(...)x", whose end no lexer rule can match.
std::size_t end_of_raw_string(const Token& string) {
  const std::size_t open = string.text.find_first_of("(\" ", 1);
  if (open == std::string_view::npos || string.text[open] != '(')
    return string.end();
  const std::string closer = fmt::format("){}\"", string.text.substr(1, open - 1));
  const std::string& text = string.location.file->text();
  const std::size_t end = text.find(closer, string.location.offset + open);
  return end == std::string::npos ? text.size() : end + closer.size();
}

/// Also inside a list of C, which may turn out to be a tee's. The grammar takes them for names there.
void mark_skeleton_word(Token& name, const Token& bracket) {
  if (name.text == "map" || name.text == "reduce" || name.text == "loop")
    name.type = Lexer::SKELETON;
  else if (name.text == "until")
    name.type = Lexer::UNTIL;
  else if (name.text == "window" && bracket.type == Lexer::LBRACKET)
    name.type = Lexer::ITEM_WINDOW;
}

class Scanner {
public:
  Scanner(const SourceFile& file, Errors& errors)
      : file_(file), errors_(errors), bytes_(file.text()), lexer_(&bytes_) {
    lexer_.removeErrorListeners();
  }

  std::vector<Line> run() && {
    for (auto token = lexer_.nextToken(); token->getType() != Lexer::EOF; token = lexer_.nextToken()) {
      const std::size_t start = token->getStartIndex();
      take({token->getType(),
            std::string_view(file_.text()).substr(start, token->getStopIndex() + 1 - start),
            {&file_, start}});
    }
    report_unclosed();
    end_line();
    return std::move(lines_);
  }

private:
  void take(Token token) {
    if (c_depth_ && token.type == Lexer::NAME && is_qualifier(token.text))
      token.type = Lexer::QUALIFIER;
    if (c_depth_ && token.text == "__attribute__")
      token.type = Lexer::ATTRIBUTE;
    if (token.type == Lexer::NEWLINE) {
      after_newline_ = true;
      return;
    }
    if (std::exchange(after_newline_, false) && token.type != Lexer::BAR && !ends_with(Lexer::BAR) &&
        !ends_with(Lexer::EQUALS) && !(token.text == "until" && ends_with(Lexer::RPAREN)))
      end_line();

    switch (token.type) {
    case Lexer::C_TEXT:
      if (!ends_with(Lexer::C_TEXT))
        break;
      extend_run(token);
      return;
    case Lexer::NEXT_STAGE:
      report_unclosed();
      resume_at(std::max(file_.line_start(token.location.line()), innermost().end()));
      return;
    case Lexer::UNCLOSED_COMMENT:
      fail(DiagnosticId::unclosed, token, "this comment has no closing '*/'");
      break;
    case Lexer::UNCLOSED_STRING:
      fail(DiagnosticId::unclosed, token, "this string has no closing '\"' on its line");
      break;
    case Lexer::CODE:
    case Lexer::INIT:
    case Lexer::SEQ:
      block_ = token;
      break;
    case Lexer::ENDSEQ:
      if (!brackets_.empty()) {
        report_unclosed();
        resume_at(token.end());
        return;
      }
      [[fallthrough]];
    case Lexer::ENDCODE:
    case Lexer::ENDINIT:
      block_.reset();
      break;
    case Lexer::RPAREN:
    case Lexer::RBRACKET:
    case Lexer::RBRACE:
      close_bracket(token);
      break;
    default:
      if (lexer_.modeStack.size() > brackets_.size())
        open_bracket(token);
      count_stage(token);
    }
    line_.tokens.push_back(token);
  }

  void extend_run(const Token& token) {
    std::string_view& run = line_.tokens.back().text;
    if (token.text.starts_with('"') && ends_with_raw_prefix(run))
      bytes_.seek(end_of_raw_string(token));
    run = {run.begin(), run.begin() + (bytes_.index() - line_.tokens.back().location.offset)};
  }

  void open_bracket(const Token& token) {
    if (brackets_.size() == limits::nesting)
      errors_.too_deep(token.location);
    if (!block_ && token.type != Lexer::LBRACE && ends_with(Lexer::NAME))
      mark_skeleton_word(line_.tokens.back(), token);
    if (!c_depth_ && (block_ || token.type != Lexer::LPAREN || ends_with(Lexer::NAME) ||
                      ends_with(Lexer::PARAM) || ends_with(Lexer::UNTIL)))
      c_depth_ = brackets_.size();
    brackets_.push_back(token);
  }

  void close_bracket(const Token& token) {
    if (brackets_.empty())
      return;
    if (const char expected = closer_for(brackets_.back()); token.text.front() != expected)
      fail(DiagnosticId::syntax, token, fmt::format("expected '{}', found {}", expected, quote(token.text)));
    brackets_.pop_back();
    if (c_depth_ == brackets_.size())
      c_depth_.reset();
  }

  /// Spares lexing and parsing the rest of a huge expression.
  void count_stage(const Token& token) {
    if (token.type == Lexer::NAME && !c_depth_ &&
        (ends_with(Lexer::BAR) || ends_with(Lexer::SEMI) || ends_with(Lexer::LPAREN)) &&
        ++operands_ > limits::stages)
      errors_.too_many_stages(token.location);
    if (token.type == Lexer::EQUALS)
      operands_ = 0;
  }

  bool ends_with(std::size_t type) const { return !line_.tokens.empty() && line_.tokens.back().type == type; }
  const Token& innermost() const { return brackets_.empty() ? *block_ : brackets_.back(); }

  void report_unclosed() {
    if (!brackets_.empty())
      fail(DiagnosticId::unclosed, innermost(),
           fmt::format("this {} has no closing '{}'", quote(innermost().text), closer_for(innermost())));
    else if (block_ && is_assigned(*block_))
      fail(DiagnosticId::reserved_name, *block_, keyword_as_name(block_->text));
    else if (block_)
      fail(DiagnosticId::unclosed, *block_, fmt::format("this '{0}' has no 'end{0}'", block_->text));
  }

  void fail(DiagnosticId id, const Token& token, std::string message) {
    if (!std::exchange(line_.is_broken, true))
      errors_.report(id, token.location, std::move(message));
  }

  void resume_at(std::size_t offset) {
    while (line_.tokens.back().location.offset >= offset)
      line_.tokens.pop_back();
    end_line();
    brackets_.clear();
    block_.reset();
    c_depth_.reset();
    lexer_.reset();
    bytes_.seek(offset);
    // The rest of the line would only repeat the error.
    line_.is_broken = file_.text()[offset - 1] != '\n';
  }

  void end_line() {
    if (ends_with(Lexer::SEMI))
      line_.tokens.pop_back();
    if (!line_.tokens.empty())
      lines_.push_back(std::move(line_));
    line_ = {};
    operands_ = 0;
  }

  const SourceFile& file_;
  Errors& errors_;
  ByteStream bytes_;
  Lexer lexer_;
  std::vector<Line> lines_;
  Line line_;
  std::vector<Token> brackets_;
  /// The keyword of the open block of C.
  std::optional<Token> block_;
  /// How many brackets stand outside the open list of C, if one is open.
  std::optional<std::size_t> c_depth_;
  std::size_t operands_ = 0;
  bool after_newline_ = false;
};

} // namespace

std::vector<Line> scan(const SourceFile& file, Errors& errors) {
  return Scanner(file, errors).run();
}

} // namespace skc::syntax
