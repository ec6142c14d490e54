#include "syntax/declarations.h"

#include "syntax/c_words.h"

#include <fmt/core.h>

namespace skc::syntax {
namespace {

Grammar::NameContext& name_in(Grammar::DeclaratorContext& declarator) {
  Grammar::NestedContext* nested = declarator.nested();
  while (nested && nested->nested())
    nested = nested->nested();
  return nested ? name_in(*nested->typedName()->declarator()) : *declarator.name();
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
  DeclarationList(ParsedLine line, Role role, Errors& errors) : line_(line), role_(role), errors_(errors) {}

  std::vector<Variable> read(Grammar::VariablesContext& list) && {
    for (Grammar::VariableGroupContext* group : list.variableGroup()) {
      type_ = {};
      const std::size_t errors_before = errors_.count();
      for (Grammar::VariableContext* variable : group->variable())
        if (!line_.tokens_of(*variable).empty() && errors_.count() == errors_before)
          add(*variable);
    }
    return std::move(variables_);
  }

private:
  void add(Grammar::VariableContext& written) {
    Grammar::TypedNameContext* const typed = written.typedName();
    if (typed && typed->cPart(0)) {
      type_ = {&line_.first_of(*typed), &line_.first_of(*typed->declarator())};
      last_of_type_ = &line_.first_of(*typed->cPart().back());
    }
    if (!typed || type_.empty() || is_tag_keyword(type_.back().text))
      return fail(line_.first_of(written),
                  "expected a type and a name, as in 'long n' or 'char[] line', found " +
                      quote(spell(line_.tokens_of(written))));
    const Token& name = line_.first_of(name_in(*typed->declarator()));
    if (!check_name(name) || !check_type(name))
      return;
    const Tokens declarator = line_.tokens_of(*typed->declarator());
    const Tokens before_name(declarator.data(), &name);
    const Tokens after_name = declarator.subspan(before_name.size() + 1);
    const bool is_unsized = after_name.size() >= 2 && ends_with_empty_brackets(after_name.first(2));
    if (is_unsized && !written.value())
      return fail(after_name.front(),
                  "the brackets of a growing array go after its type: write " +
                      quote(fmt::format("{}[] {}", spell({&line_.first_of(*typed), &name}), name.text)));
    if (!check_value(written, name))
      return;

    Variable variable{std::string(name.text), name.location, type_.front().location,
                      spell_type(type_) + " " + spell(declarator), std::nullopt};
    if (written.value()) {
      const Tokens value = line_.tokens_of(*written.value());
      variable.initializer = verbatim(value);
      // The declaration is used apart from its initializer, and must still have the size that this gives it.
      if (is_unsized)
        variable.declaration = fmt::format(
            "__typeof__(({} {}{}){}) {}", spell_type(type_), spell(before_name), spell(after_name),
            value.front().text == "{" ? spell(value) : "{" + spell(value) + "}", name.text);
    }
    variables_.push_back(std::move(variable));
  }

  bool check_value(Grammar::VariableContext& written, const Token& name) {
    const std::size_t errors_before = errors_.count();
    const Token* const equals = written.ASSIGN() ? &line_.token_of(*written.ASSIGN()) : nullptr;
    if (!equals && role_ == Role::param)
      fail(name, fmt::format("the param {} needs a default value: add '= value'", quote(name.text)));
    else if (equals && role_ == Role::output_port)
      fail(*equals, "an out port takes no initial value; outputs start zeroed or empty");
    else if (equals && role_ == Role::argument)
      fail(*equals, "an argument takes no default value; give it where the stage is used");
    else if (equals && line_.tokens_of(*written.value()).empty())
      fail(*equals, "expected a value after '='");
    return errors_.count() == errors_before;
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
      fail(*last_of_type_, "the size of a fixed array goes after its name, as in 'int v[3]'");
    return errors_.count() == errors_before;
  }

  void fail(const Token& token, std::string message) {
    errors_.report(DiagnosticId::bad_declaration, token.location, std::move(message));
  }

  ParsedLine line_;
  Role role_;
  Errors& errors_;
  /// The latest type, which a name after a comma shares.
  Tokens type_;
  /// Its last word, or the bracket that opens its last pair.
  const Token* last_of_type_ = nullptr;
  std::vector<Variable> variables_;
};

} // namespace

std::vector<Variable> read_variables(ParsedLine line, Grammar::VariablesContext& list, Role role,
                                     Errors& errors) {
  return DeclarationList(line, role, errors).read(list);
}

} // namespace skc::syntax
