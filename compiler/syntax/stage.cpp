#include "syntax/stage.h"

#include "diagnostics/quantities.h"
#include "diagnostics/spelling.h"
#include "syntax/declarations.h"

#include <algorithm>
#include <fmt/core.h>
#include <limits>
#include <unordered_map>

namespace skc {

bool StageDefinition::is_source() const {
  return std::ranges::none_of(ports, &Port::is_input);
}

bool StageDefinition::is_sink() const {
  return std::ranges::none_of(ports, &Port::is_output);
}

namespace syntax {
namespace {

/// Removes the word that `text` starts with, and the blanks after it.
std::string_view take_word(std::string_view& text) {
  const std::string_view word(text.begin(), std::ranges::find_if_not(text, is_word_part));
  text.remove_prefix(std::min(text.find_first_not_of(" \t", word.size()), text.size()));
  return word;
}

class StageBuilder {
public:
  StageBuilder(const StageSyntax& syntax, Errors& errors) : syntax_(syntax), errors_(errors) {}

  StageDefinition build() && {
    stage_.name = syntax_.name.text;
    stage_.location = syntax_.name.location;
    stage_.documentation = documentation_above(stage_.location, '\n');
    declare(syntax_.arguments, Role::argument, stage_.arguments);
    for (const Clause& clause : syntax_.clauses)
      add_clause(clause);
    if (stage_.ports.empty())
      add_line_port();
    add_sections();
    return std::move(stage_);
  }

private:
  void declare(Tokens list, Role role, std::vector<Variable>& variables) {
    for (Variable& variable : parse_declarations(list, role, errors_)) {
      const auto [first, is_new] = names_.emplace(variable.name, variable.location);
      const bool both_ports =
          !is_new && role == Role::port && std::ranges::count(stage_.ports, variable.name, &Port::name) > 0;
      if (!is_new)
        errors_.duplicate(variable.name, variable.location, first->second,
                          both_ports ? "; to change an item in place, use 'inout'" : "");
      variables.push_back(std::move(variable));
    }
  }

  void add_clause(const Clause& clause) {
    std::string_view text = clause.keyword.text;
    const std::string_view name = take_word(text);
    if (name == "threadsafe")
      stage_.threadsafe = true;
    else if (name == "state" || name == "local")
      declare(clause.list, Role::kept, name == "state" ? stage_.state : stage_.locals);
    else if (name == "cost")
      add_cost(clause);
    else if (name == "in" || name == "out" || name == "inout")
      add_ports(clause, name != "out", name != "in");
    else
      errors_.report(
          DiagnosticId::reserved_name, clause.keyword.location,
          fmt::format("'{0}' is reserved for a later clause, so a body cannot begin with '{0}('", name));
  }

  void add_ports(const Clause& clause, bool is_input, bool is_output) {
    const std::size_t errors_before = errors_.count();
    std::vector<Variable> variables;
    declare(clause.list, Role::port, variables);
    if (variables.empty() && errors_.count() == errors_before)
      fail(clause.keyword.location, "this clause has no port; declare one, or leave the clause out");
    for (Variable& variable : variables)
      stage_.ports.push_back({std::move(variable), is_input, is_output});
  }

  void add_line_port() {
    if (const auto clash = names_.find("line"); clash != names_.end())
      errors_.report(DiagnosticId::duplicate_name, clash->second,
                     "'line' is already defined: a stage with no ports has 'inout(char[] line)'");
    stage_.ports.push_back(
        {{"line", stage_.location, stage_.location, "SKC_ARRAY(char) line", {}}, true, true});
  }

  void add_cost(const Clause& clause) {
    if (stage_.cost)
      return fail(clause.keyword.location, "this stage already has a 'cost' clause");
    std::vector<double> times;
    for (const Tokens part : split(clause.list, ",")) {
      const std::optional<double> seconds = parse_seconds(spell(part), std::numeric_limits<double>::max());
      if (!seconds)
        return fail(part.empty() ? clause.keyword.location : part.front().location,
                    "expected a time with a unit (ns, us, ms or s), as in '5ms'");
      times.push_back(*seconds);
    }
    if (times.size() == 1)
      stage_.cost = {times[0], std::nullopt, std::nullopt};
    else if (times.size() == 3)
      stage_.cost = {times[0], times[1], times[2]};
    else
      fail(clause.keyword.location, "'cost' takes one time (the work) or three (the work, input and output)");
  }

  void add_sections() {
    std::optional<Snippet> item;
    for (const auto& [marker, code] : syntax_.sections) {
      const std::string_view name = marker ? marker->text : "@item";
      std::optional<Snippet>* const section = name == "@item"    ? &item
                                              : name == "@start" ? &stage_.start
                                              : name == "@end"   ? &stage_.end
                                                                 : nullptr;
      if (!marker)
        check_for_misspelt_clause(code);
      if (!section)
        fail(marker->location, fmt::format("{} is none of the sections '@start', '@item' and '@end'{}",
                                           quote(name), did_you_mean(name, {"@start", "@item", "@end"})));
      else if (*section)
        fail(marker->location, fmt::format("this stage already has an '{}' section{}", name,
                                           section == &item && !syntax_.sections.front().marker
                                               ? ": the code before the first marker"
                                               : ""));
      else
        *section = code;
    }
    stage_.item = item.value_or(Snippet{"", syntax_.end});
  }

  /// A body that begins like `ouy(long n)` is no C, and Clang's complaint about it would mislead.
  void check_for_misspelt_clause(const Snippet& body) {
    std::string_view text = body.text;
    const std::string_view word = take_word(text);
    const auto is_lower = [](char letter) { return letter >= 'a' && letter <= 'z'; };
    if (is_c_keyword(word) || std::ranges::none_of(word, is_lower))
      return;
    std::string advice;
    if (text.starts_with('(')) {
      text.remove_prefix(1);
      const std::string_view first = take_word(text);
      const bool is_time = first.ends_with('s') && first.front() >= '0' && first.front() <= '9';
      const bool declares =
          !first.empty() && first != "sizeof" && (text.starts_with("[]") || !take_word(text).empty());
      if (is_time || (declares && !text.starts_with('"')))
        advice = word == "input"    ? "; did you mean 'in'?"
                 : word == "output" ? "; did you mean 'out'?"
                                    : did_you_mean(word, {"in", "out", "inout", "state", "local", "cost"});
    } else if (text.starts_with('\n')) {
      advice = did_you_mean(word, {"threadsafe"});
    }
    if (!advice.empty())
      fail(body.location, fmt::format("{} is not a clause{}", quote(word), advice));
  }

  void fail(Location location, std::string message) {
    errors_.report(DiagnosticId::bad_clause, location, std::move(message));
  }

  const StageSyntax& syntax_;
  Errors& errors_;
  StageDefinition stage_;
  std::unordered_map<std::string, Location> names_;
};

} // namespace

std::optional<StageDefinition> define_stage(const StageSyntax& syntax, Errors& errors) {
  const std::size_t errors_before = errors.count();
  StageDefinition stage = StageBuilder(syntax, errors).build();
  return errors.count() == errors_before ? std::optional(std::move(stage)) : std::nullopt;
}

} // namespace syntax
} // namespace skc
