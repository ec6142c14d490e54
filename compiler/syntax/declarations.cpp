#include "syntax/declarations.h"

#include <fmt/core.h>
#include <unordered_set>

namespace skc::syntax {
namespace {

using Words = std::unordered_set<std::string_view>;

bool is_qualifier(std::string_view word) {
  static const Words words = {"const", "volatile", "restrict", "__restrict", "__restrict__", "_Atomic"};
  return words.contains(word);
}

bool is_storage_class(std::string_view word) {
  static const Words words = {"static", "extern", "typedef", "register", "auto", "_Thread_local", "__thread"};
  return words.contains(word);
}

bool is_tag_keyword(std::string_view word) {
  return word == "struct" || word == "union" || word == "enum";
}

/// Where a declarator's name stands, and where the declarator starts. What comes before is the type.
struct Declarator {
  std::size_t name = 0;
  std::size_t start = 0;
};

/// Works from the right, where the name is, so it need not know which words are types.
std::optional<Declarator> find_declarator(Tokens tokens) {
  std::optional<std::size_t> outer_parenthesis;
  std::size_t end = tokens.size();
  while (end > 0 && tokens[end - 1].closes()) {
    const std::size_t open = opener_of(tokens, end - 1);
    const std::string_view inside = tokens[open + 1].text;
    if (open > 0 && tokens[open - 1].text == "__attribute__") {
      end = open - 1;
    } else if (tokens[open].text == "(" && (inside == "*" || inside == "(")) {
      outer_parenthesis = outer_parenthesis.value_or(open);
      end--;
    } else if (tokens[open].text == "[" || (tokens[open].text == "(" && open > 0 &&
                                            (outer_parenthesis || tokens[open - 1].text == ")"))) {
      end = open;
    } else {
      return std::nullopt;
    }
  }
  if (end == 0 || !tokens[end - 1].is_word() || (end > 1 && is_tag_keyword(tokens[end - 2].text)))
    return std::nullopt;

  Declarator declarator{end - 1, outer_parenthesis.value_or(end - 1)};
  for (std::size_t at = declarator.start;
       at > 0 && (tokens[at - 1].text == "*" || is_qualifier(tokens[at - 1].text)); at--)
    if (tokens[at - 1].text == "*")
      declarator.start = at - 1;
  return declarator;
}

bool ends_with_empty_brackets(Tokens tokens) {
  return tokens.size() >= 2 && tokens.back().text == "]" && tokens[tokens.size() - 2].text == "[";
}

std::string spell_type(Tokens type) {
  std::string arrays;
  std::size_t depth = 0;
  for (; ends_with_empty_brackets(type); depth++) {
    type = type.first(type.size() - 2);
    arrays += "SKC_ARRAY(";
  }
  return arrays + spell(type) + std::string(depth, ')');
}

class DeclarationList {
public:
  DeclarationList(Role role, Errors& errors) : role_(role), errors_(errors) {}

  std::vector<Variable> parse(Tokens list) && {
    for (const Tokens group : split(list, ";")) {
      type_ = {};
      const std::size_t errors_before = errors_.count();
      for (const Tokens declaration : split(group, ","))
        if (!declaration.empty() && errors_.count() == errors_before)
          add(declaration);
    }
    return std::move(variables_);
  }

private:
  void add(Tokens declaration) {
    const Tokens head = split(declaration, "=").front();
    const std::optional<Declarator> declarator = find_declarator(head);
    if (declarator && declarator->start > 0)
      type_ = head.first(declarator->start);
    if (!declarator || type_.empty())
      return fail(declaration.front(), "expected a type and a name, as in 'long n' or 'char[] line', found " +
                                           quote(spell(declaration)));
    const Token& name = head[declarator->name];
    const Tokens own_part = head.subspan(declarator->start);
    const Tokens after_name = head.subspan(declarator->name + 1);
    const bool is_unsized = after_name.size() >= 2 && ends_with_empty_brackets(after_name.first(2));
    const Tokens before_name = own_part.first(declarator->name - declarator->start);
    if (!check_name(name) || !check_type(name))
      return;
    if (is_unsized && head.size() == declaration.size())
      return fail(after_name.front(),
                  "the brackets of a growing array go after its type: write " +
                      quote(fmt::format("{}[] {}", spell(head.first(declarator->name)), name.text)));

    Variable variable{std::string(name.text), name.location, type_.front().location,
                      spell_type(type_) + " " + spell(own_part), std::nullopt};
    if (head.size() < declaration.size()) {
      const Token& equals = declaration[head.size()];
      if (role_ == Role::port || role_ == Role::argument)
        return fail(equals, role_ == Role::port
                                ? "a port takes no initial value; outputs start zeroed or empty"
                                : "an argument takes no default value; give it where the stage is used");
      if (head.size() + 1 == declaration.size())
        return fail(equals, "expected a value after '='");
      const Tokens value = declaration.subspan(head.size() + 1);
      variable.initializer = verbatim(value);
      // The declaration is used apart from its initializer, and must still have the size that this gives it.
      if (is_unsized)
        variable.declaration = fmt::format(
            "__typeof__(({} {}{}){}) {}", spell_type(type_), spell(before_name), spell(after_name),
            value.front().text == "{" ? spell(value) : "{" + spell(value) + "}", name.text);
    } else if (role_ == Role::param) {
      return fail(name, fmt::format("the param {} needs a default value: add '= value'", quote(name.text)));
    }
    variables_.push_back(std::move(variable));
  }

  bool check_name(const Token& name) {
    errors_.check_prefix(name.text, name.location);
    if (is_c_keyword(name.text))
      fail(name, fmt::format("expected a name, but {} is a keyword of C", quote(name.text)));
    return !is_c_keyword(name.text);
  }

  bool check_type(const Token& name) {
    const std::size_t errors_before = errors_.count();
    if (is_storage_class(type_.front().text))
      fail(type_.front(), fmt::format("{} has no meaning here; remove it", quote(type_.front().text)));
    else if (!type_.front().is_word() || (type_.size() == 1 && is_qualifier(type_.front().text)))
      fail(type_.front(), "expected a type before " + quote(name.text));
    else if (type_.back().text == "]" && !ends_with_empty_brackets(type_))
      fail(type_[opener_of(type_, type_.size() - 1)],
           "the size of a fixed array goes after its name, as in 'int v[3]'");
    return errors_.count() == errors_before;
  }

  void fail(const Token& token, std::string message) {
    errors_.report(DiagnosticId::bad_declaration, token.location, std::move(message));
  }

  Role role_;
  Errors& errors_;
  /// The latest type, which a name after a comma shares.
  Tokens type_;
  std::vector<Variable> variables_;
};

} // namespace

bool is_c_keyword(std::string_view word) {
  static const Words words = {
      "void",  "char",     "short", "int",      "long",   "float", "double", "signed", "unsigned", "bool",
      "_Bool", "_Complex", "true",  "false",    "if",     "else",  "for",    "while",  "do",       "switch",
      "case",  "default",  "break", "continue", "return", "goto",  "sizeof", "inline", "typeof",   "asm"};
  return words.contains(word) || is_qualifier(word) || is_storage_class(word) || is_tag_keyword(word);
}

std::vector<Variable> parse_declarations(Tokens list, Role role, Errors& errors) {
  return DeclarationList(role, errors).parse(list);
}

} // namespace skc::syntax
