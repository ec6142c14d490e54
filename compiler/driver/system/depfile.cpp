#include "driver/system/depfile.h"

#include "driver/system/errors.h"

#include <fmt/format.h>

#include <algorithm>
#include <glob.h>

namespace skc {
namespace {

constexpr std::string_view equals_for_make = "$(strip =)";

enum class Side { target, prerequisite };

bool is_one_of(char c, std::string_view set) {
  return set.find(c) != std::string_view::npos;
}

/// make takes `*`, `?` and `[` for wildcards whenever they match a file.
bool matches_other_files(const std::string& name) {
  if (name.find_first_of("*?[") == std::string::npos)
    return false;
  glob_t found = {};
  const bool matches = glob(name.c_str(), GLOB_NOSORT, nullptr, &found) == 0 &&
                       (found.gl_pathc > 1 || name != found.gl_pathv[0]);
  globfree(&found);
  return matches;
}

void require_spellable(const std::string& name, DepfileReader reader) {
  const char* obstacle = nullptr;
  if (name.find('\n') != std::string::npos)
    obstacle = "holds a line break";
  else if (name.ends_with('\\'))
    obstacle = "ends in a backslash";
  else if (reader == DepfileReader::make && name.ends_with(')') && name.find('(') != std::string::npos)
    obstacle = "looks like a member of an archive";
  if (obstacle)
    throw ToolError(DiagnosticId::unwritable_output,
                    fmt::format("a makefile cannot name '{}', which {}; rename it", name, obstacle));
}

std::string spelling_of(const std::string& name, Side side, DepfileReader reader) {
  require_spellable(name, reader);
  std::string quoted = " \t#";
  if (reader != DepfileReader::cmake) {
    quoted += side == Side::prerequisite ? ":;|" : reader == DepfileReader::make ? ":;%" : ":;";
    quoted += matches_other_files(name) ? "*?[" : "";
  }
  std::string text;
  std::size_t backslashes = 0;
  for (const char c : name) {
    // make removes the backslashes before a semicolon twice.
    if (is_one_of(c, quoted))
      text.append(c == ';' ? 3 * (backslashes + 1) : backslashes + 1, '\\');
    if (c == '$')
      text += "$$";
    else if (c == '=' && side == Side::target && reader == DepfileReader::make)
      text += equals_for_make;
    else
      text += c;
    backslashes = c == '\\' ? backslashes + 1 : 0;
  }
  // `&:` is an operator.
  return side == Side::target && text.ends_with('&') ? text + ' ' : text;
}

} // namespace

std::string depfile_text(const std::vector<DepfileTarget>& targets, const std::vector<Path>& prerequisites,
                         bool phony, DepfileReader reader) {
  Words left;
  for (const DepfileTarget& target : targets)
    left.push_back(target.is_escaped ? target.name : spelling_of(target.name, Side::target, reader));
  Words right;
  std::string empty_rules;
  for (const Path& given : prerequisites) {
    // At the start of a word, these mean a home folder or an assignment. make drops a leading `./` first.
    const bool starts_oddly = given.lexically_normal().string().find_first_of("~=+?!") == 0;
    const Path path = starts_oddly ? std::filesystem::absolute(given) : given;
    if (phony && !right.empty())
      empty_rules +=
          spelling_of(path, Side::target, reader == DepfileReader::cmake ? reader : DepfileReader::make) +
          ":\n";
    right.push_back(spelling_of(path, Side::prerequisite, reader));
  }
  // To make, `=` in the first prerequisite turns the rule into an assignment, and Ninja knows no escape for
  // it.
  const auto plain =
      std::ranges::find_if(right, [](const std::string& word) { return !is_one_of('=', word); });
  if (plain != right.end())
    std::rotate(right.begin(), plain, plain + 1);
  else if (!right.empty() && reader != DepfileReader::cmake)
    right.front().replace(right.front().find('='), 1, equals_for_make);
  return fmt::format("{}: {}\n{}", fmt::join(left, " "), fmt::join(right, " \\\n "), empty_rules);
}

std::vector<Path> parse_depfile(std::string_view text) {
  std::vector<Path> paths;
  std::string word;
  const auto end_word = [&] {
    if (!word.empty())
      paths.emplace_back(word);
    word.clear();
  };
  for (std::size_t at = text.find(':') + 1; at < text.size(); ++at) {
    const char c = text[at];
    const char next = at + 1 < text.size() ? text[at + 1] : '\n';
    if (c == '\\' && is_one_of(next, " \t")) {
      // The name's own backslashes are doubled before a blank.
      const std::size_t doubled = word.size() - (word.find_last_not_of('\\') + 1);
      word.resize(word.size() - doubled / 2);
      word += text[++at];
    } else if ((c == '\\' && is_one_of(next, "#:")) || (c == '$' && next == '$')) {
      word += text[++at];
    } else if (c == ' ' || c == '\n' || (c == '\\' && next == '\n')) {
      end_word();
    } else {
      word += c;
    }
  }
  end_word();
  return paths;
}

} // namespace skc
