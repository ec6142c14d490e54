#include "formats/sources.h"

#include "formats/unicode.h"

#include <charconv>
#include <map>

namespace skc::rt {
namespace {

std::optional<std::size_t> position_in(std::string_view name) {
  if (name.size() < 2 || name[0] != '#' || !std::ranges::all_of(name.substr(1), is_digit))
    return std::nullopt;
  std::size_t number = 0;
  std::from_chars(name.data() + 1, name.data() + name.size(), number);
  if (number == 0 || number > most_columns)
    throw UsageError("--column counts columns from #1 to #" + std::to_string(most_columns) + ", not " +
                     quoted(name));
  return number - 1;
}

class SourceFinder {
public:
  SourceFinder(const InputSetup& setup, Parts parts) : setup_(setup), parts_(parts) {}

  std::vector<Source> find() && {
    const std::vector<skc_field> members = record_members(setup_.item);
    // The members of an only port go by their own names, but may be given with the port's.
    const skc_field* port = only_port(setup_.item);
    const bool has_outer_name = port != nullptr && port->type->kind == SKC_STRUCTURE &&
                                std::ranges::none_of(members, [&](const skc_field& member) {
                                  return std::strcmp(member.name, port->name) == 0;
                                });
    Source record;
    for (const auto& [part, name] : setup_.options.columns) {
      if (has_outer_name && part == port->name)
        choose(record, name);
      else if (has_outer_name && part.starts_with(port->name + std::string(".")))
        choices_[part.substr(std::strlen(port->name) + 1)] = name;
      else
        choices_[part] = name;
    }
    add_members(record, members);
    if (!choices_.empty())
      refuse(choices_.begin()->first, members);
    return std::move(sources_);
  }

private:
  static void choose(Source& source, const std::string& name) {
    source.name = name;
    source.is_chosen = true;
    source.position = position_in(name);
  }

  bool has_choice_within(const std::string& part) const {
    return std::ranges::any_of(choices_, [&](const auto& choice) {
      return choice.first.starts_with(part + '.') || choice.first.starts_with(part + '[');
    });
  }

  void add_members(const Source& whole, const std::vector<skc_field>& members) {
    const std::size_t first = sources_.size();
    for (const skc_field& member : members)
      add_part(whole, first, std::string(".") + member.name, member);
  }

  /// The parts of a value that is given a position take the columns from there on.
  void add_part(const Source& whole, std::size_t first_source, const std::string& step, skc_field field) {
    const auto joined = [&](const std::string& start) {
      return start.empty() ? step.substr(1) : start + step;
    };
    field.offset += whole.field.offset;
    Source source{joined(whole.part), joined(whole.name), whole.is_chosen, std::nullopt, field, {}, false};
    if (whole.position)
      choose(source, '#' + std::to_string(*whole.position + sources_.size() - first_source + 1));
    if (const auto choice = choices_.extract(source.part))
      choose(source, choice.mapped());

    const skc_type& type = *field.type;
    const bool is_taken_apart =
        !scalar_of(field) && (parts_ == Parts::scalars || has_choice_within(source.part));
    if (is_taken_apart && type.kind == SKC_STRUCTURE)
      return add_members(source, members_of(type));
    if (is_taken_apart && type.kind == SKC_FIXED_ARRAY) {
      for (std::size_t i = 0, first = sources_.size(); i < type.count; ++i)
        add_part(source, first, '[' + std::to_string(i) + ']',
                 {"", type.element, i * type.element->size, 0, 0});
      return;
    }
    source.fallback = setup_.defaults->at(field.offset);
    source.has_default = source.fallback.covers(field);
    sources_.push_back(std::move(source));
  }

  [[noreturn]] static void refuse(const std::string& part, const std::vector<skc_field>& members) {
    std::vector<std::string> names;
    names.reserve(members.size());
    for (const skc_field& member : members)
      names.emplace_back(member.name);
    throw UsageError("--column takes PORT=NAME, but the input has no port " + quoted(part) + "; it has " +
                     quoted_list(names));
  }

  const InputSetup& setup_;
  Parts parts_;
  /// Those that no part has taken yet.
  std::map<std::string, std::string> choices_;
  std::vector<Source> sources_;
};

} // namespace

std::vector<Source> sources_of(const InputSetup& setup, Parts parts) {
  return SourceFinder(setup, parts).find();
}

std::string shell_word(std::string_view text) {
  const auto is_plain = [](char c) {
    return is_digit(c) || ((c | 0x20) >= 'a' && (c | 0x20) <= 'z') || c == '_' || c == '.' || c == '-';
  };
  if (!text.empty() && std::ranges::all_of(text, is_plain))
    return std::string(text);
  std::string word = "'";
  for (const char c : text)
    word += c == '\'' ? "'\\''" : std::string(1, c);
  return word + "'";
}

std::string column_flag(std::string_view part, std::string_view name) {
  return "--column " + shell_word(part) + '=' + shell_word(name);
}

} // namespace skc::rt
