#include "driver/system/depfile.h"

#include "driver/system/errors.h"

#include <fmt/format.h>

namespace skc {

std::string escape_for_make(std::string_view path) {
  std::string text;
  std::size_t backslashes = 0;
  for (const char c : path) {
    if (c == '\n')
      throw ToolError(DiagnosticId::unwritable_output,
                      fmt::format("a makefile cannot name '{}', which holds a line break; rename it", path));
    if (c == ' ' || c == '\t' || c == '#' || c == ':')
      text.append(backslashes + 1, '\\');
    else if (c == '$')
      text += '$';
    text += c;
    backslashes = c == '\\' ? backslashes + 1 : 0;
  }
  return text;
}

std::string depfile_text(const Words& targets, const std::vector<Path>& prerequisites, bool phony) {
  std::string text = fmt::format("{}:", fmt::join(targets, " "));
  std::string empty_rules;
  for (const Path& path : prerequisites) {
    const bool is_first = &path == prerequisites.data();
    const std::string name = escape_for_make(path.string());
    text += (is_first ? " " : " \\\n ") + name;
    if (phony && !is_first)
      empty_rules += name + ":\n";
  }
  return text + '\n' + empty_rules;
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
    if ((c == '\\' && (next == ' ' || next == '\t' || next == '#' || next == ':')) ||
        (c == '$' && next == '$'))
      word += text[++at];
    else if (c == ' ' || c == '\n' || (c == '\\' && next == '\n'))
      end_word();
    else
      word += c;
  }
  end_word();
  return paths;
}

} // namespace skc
