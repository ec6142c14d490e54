#include "syntax/stage.h"

#include "diagnostics/quantities.h"
#include "diagnostics/spelling.h"
#include "syntax/c_words.h"
#include "syntax/declarations.h"
#include "syntax/key.h"
#include "syntax/window.h"

#include <algorithm>
#include <fmt/ranges.h>
#include <limits>
#include <unordered_map>
#include <utility>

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
  StageBuilder(ParsedLine line, Errors& errors) : line_(line), errors_(errors) {}

  StageDefinition build(Grammar::StageContext& written) && {
    stage_.name = line_.first_of(written).text;
    stage_.location = line_.first_of(written).location;
    stage_.documentation = documentation_above(stage_.location, '\n');
    if (written.variables())
      declare(*written.variables(), Role::argument, stage_.arguments);
    for (Grammar::ClauseContext* clause : written.clause())
      add_clause(*clause);
    if (stage_.ports.empty())
      add_line_port();
    add_sections(written);
    check_key(stage_, errors_);
    if (has_window_clause_ == stage_.window.has_value()) {
      check_window(stage_, errors_);
      check_merge();
    }
    return std::move(stage_);
  }

private:
  void declare(Grammar::VariablesContext& list, Role role, std::vector<Variable>& variables) {
    for (Variable& variable : read_variables(line_, list, role, errors_)) {
      const auto [first, is_new] = names_.emplace(variable.name, variable.location);
      const bool both_ports = !is_new && (role == Role::input_port || role == Role::output_port) &&
                              std::ranges::count(stage_.ports, variable.name, &Port::name) > 0;
      if (!is_new)
        errors_.duplicate(variable.name, variable.location, first->second,
                          both_ports ? "; to change an item in place, use 'inout'" : "");
      variables.push_back(std::move(variable));
    }
  }

  void add_clause(Grammar::ClauseContext& clause) {
    Token keyword = line_.first_of(clause);
    switch (keyword.type) {
    case Grammar::IN:
    case Grammar::OUT:
    case Grammar::INOUT:
      return add_ports(clause, keyword.type != Grammar::OUT, keyword.type != Grammar::IN);
    case Grammar::STATE:
      return declare(*clause.variables(), Role::kept, stage_.state);
    case Grammar::LOCAL:
      return declare(*clause.variables(), Role::kept, stage_.locals);
    case Grammar::COST:
      return add_cost(keyword.location, *clause.arguments());
    case Grammar::KEY:
      return add_key(keyword.location, *clause.arguments());
    case Grammar::WINDOW:
      return add_window(keyword.location, *clause.arguments());
    case Grammar::THREADSAFE:
      stage_.threadsafe = true;
      return;
    default:
      errors_.report(DiagnosticId::reserved_name, keyword.location,
                     fmt::format("'{0}' is reserved for a later clause, so a body cannot begin with '{0}('",
                                 take_word(keyword.text)));
    }
  }

  void add_ports(Grammar::ClauseContext& clause, bool is_input, bool is_output) {
    const std::size_t errors_before = errors_.count();
    std::vector<Variable> variables;
    declare(*clause.variables(), is_input ? Role::input_port : Role::output_port, variables);
    if (variables.empty() && errors_.count() == errors_before)
      fail(line_.first_of(clause).location, "this clause has no port; declare one, or leave the clause out");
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

  void add_cost(Location keyword, Grammar::ArgumentsContext& list) {
    if (stage_.cost)
      return fail(keyword, "this stage already has a 'cost' clause");
    std::vector<double> times;
    for (Grammar::ArgumentContext* argument : list.argument()) {
      const Tokens part = line_.tokens_of(*argument);
      const std::optional<double> seconds = parse_seconds(spell(part), std::numeric_limits<double>::max());
      if (!seconds)
        return fail(part.empty() ? keyword : part.front().location,
                    "expected a time with a unit (ns, us, ms or s), as in '5ms'");
      times.push_back(*seconds);
    }
    if (times.size() == 1)
      stage_.cost = {times[0], std::nullopt, std::nullopt};
    else if (times.size() == 3)
      stage_.cost = {times[0], times[1], times[2]};
    else
      fail(keyword, "'cost' takes one time (the work) or three (the work, input and output)");
  }

  void add_key(Location keyword, Grammar::ArgumentsContext& list) {
    if (!stage_.key.empty())
      return fail(keyword, "this stage already has a 'key' clause; list all parts in one, as in 'key(a, b)'");
    for (Grammar::ArgumentContext* argument : list.argument())
      if (std::optional<KeyEntry> entry = read_key_entry(line_.tokens_of(*argument), keyword, errors_))
        stage_.key.push_back(std::move(*entry));
  }

  void add_window(Location keyword, Grammar::ArgumentsContext& list) {
    if (std::exchange(has_window_clause_, true))
      return fail(keyword, "this stage already has a 'window' clause; put another window on a later stage");
    std::vector<Tokens> parts;
    for (Grammar::ArgumentContext* argument : list.argument())
      parts.push_back(line_.tokens_of(*argument));
    stage_.window = read_window(parts, keyword, errors_);
  }

  void check_merge() {
    if (!stage_.merge)
      return;
    const Location marker = {stage_.merge->location.file,
                             stage_.merge->location.offset - std::string_view("@merge").size()};
    if (stage_.is_source())
      errors_.report(DiagnosticId::bad_merge, marker,
                     "a source runs once, so it has no copies to merge; leave '@merge' out");
    else if (!stage_.has_state())
      errors_.report(DiagnosticId::bad_merge, marker,
                     "this stage has no state to merge; declare it in 'state(…)', or leave '@merge' out");
  }

  void add_sections(Grammar::StageContext& written) {
    std::optional<Snippet> item;
    const std::vector<std::string> names = {"@start", "@item", "@merge", "@late", "@end"};
    std::optional<Snippet>* const sections[] = {&stage_.start, &item, &stage_.merge, &stage_.late,
                                                &stage_.end};
    antlr4::tree::TerminalNode* const unmarked = written.C_TEXT(0);
    if (unmarked)
      check_for_misspelt_clause(item.emplace(verbatim({&line_.token_of(*unmarked), 1})));
    for (Grammar::SectionContext* section : written.section()) {
      const Token& marker = line_.first_of(*section);
      const auto index = static_cast<std::size_t>(std::ranges::find(names, marker.text) - names.begin());
      if (index == names.size())
        fail(marker.location, fmt::format("{} is none of the sections '{}' and '{}'{}", quote(marker.text),
                                          fmt::join(names.begin(), names.end() - 1, "', '"), names.back(),
                                          did_you_mean(marker.text, names)));
      else if (*sections[index])
        fail(marker.location,
             fmt::format("this stage already has an '{}' section{}", marker.text,
                         sections[index] == &item && unmarked ? ": the code before the first marker" : ""));
      else
        *sections[index] = text_between(marker, line_.token_after(*section));
    }
    stage_.item = item.value_or(Snippet{"", line_.token_of(*written.ENDSEQ()).location});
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

  ParsedLine line_;
  Errors& errors_;
  StageDefinition stage_;
  bool has_window_clause_ = false;
  std::unordered_map<std::string, Location> names_;
};

} // namespace

std::optional<StageDefinition> define_stage(ParsedLine line, Grammar::StageContext& written, Errors& errors) {
  const std::size_t errors_before = errors.count();
  StageDefinition stage = StageBuilder(line, errors).build(written);
  return errors.count() == errors_before ? std::optional(std::move(stage)) : std::nullopt;
}

} // namespace syntax
} // namespace skc
