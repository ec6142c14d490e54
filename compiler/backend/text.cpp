#include "backend/text.h"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <stdexcept>

namespace skc {
namespace {

// No source file holds a NUL, so the user's text cannot imitate these.
constexpr std::string_view user_text_begins{"\0<\n", 3};
constexpr std::string_view user_text_ends{"\0>\n", 3};

std::string_view take_line(std::string_view& text) {
  const std::size_t end = text.find('\n');
  const std::string_view line = text.substr(0, end == std::string_view::npos ? end : end + 1);
  text.remove_prefix(line.size());
  return line;
}

std::string_view value_of(std::string_view name, Blanks blanks) {
  const auto* found = std::ranges::find_if(blanks, [&](const auto& blank) { return blank.first == name; });
  if (found == blanks.end())
    throw std::logic_error(fmt::format("a template's blank @{}@ has no value", name));
  return found->second;
}

/// The user's lines stay as they are: one may continue a string literal.
void append_indented(std::string& text, std::string_view lines, std::string_view indent) {
  for (bool is_user_text = false; !lines.empty();) {
    const std::string_view line = take_line(lines);
    is_user_text |= line == user_text_begins;
    if (!is_user_text && line != "\n" && line != user_text_ends && !line.starts_with('#'))
      text += indent;
    is_user_text &= line != user_text_ends;
    text += line;
    if (!line.ends_with('\n'))
      text += '\n';
  }
}

} // namespace

std::string fill(std::string_view file, std::string_view name, Blanks blanks) {
  const std::size_t heading = file.find(fmt::format("//@ {}\n", name));
  if (heading == std::string_view::npos)
    throw std::logic_error(fmt::format("there is no template named {}", name));
  file.remove_prefix(heading);
  take_line(file);

  std::string text;
  while (!file.empty() && !file.starts_with("//@ ")) {
    std::string_view line = take_line(file);
    const std::size_t indent = line.find_first_not_of(' ');
    if (line[indent] == '@' && line.find('@', indent + 1) == line.size() - 2) {
      append_indented(text, value_of(line.substr(indent + 1, line.size() - indent - 3), blanks),
                      line.substr(0, indent));
      continue;
    }
    for (std::size_t open = line.find('@'); open != std::string_view::npos; open = line.find('@')) {
      const std::size_t close = line.find('@', open + 1);
      text += line.substr(0, open);
      text += value_of(line.substr(open + 1, close - open - 1), blanks);
      line.remove_prefix(close + 1);
    }
    text += line;
  }
  return text;
}

std::string indented(std::string_view lines) {
  std::string text;
  append_indented(text, lines, "  ");
  return text;
}

std::string c_comment(std::string_view text) {
  std::string safe;
  for (const char character : text) {
    const bool is_plain = character >= ' ' && character <= '~' && character != '\\' && character != '?';
    if (!safe.empty() &&
        ((safe.back() == '*' && character == '/') || (safe.back() == '/' && character == '*')))
      safe += ' ';
    safe += is_plain ? character : '_';
  }
  return safe;
}

std::string c_identifier(std::string_view text) {
  std::string name(text);
  std::ranges::replace_if(
      name, [](unsigned char byte) { return byte > '~' || std::isalnum(byte) == 0; }, '_');
  return name;
}

std::string quoted_source(std::string_view text, Location location) {
  if (location.file == nullptr)
    return fmt::format("{}\n", text);
  // The blank line ends a last line that has a backslash at its end.
  return fmt::format("{}#line {} {}\n{}\n\n{}", user_text_begins, location.line(),
                     c_string(location.file->path()), text, user_text_ends);
}

std::string back_to_generated() {
  return std::string(user_text_ends);
}

std::string number_lines(std::string_view text, std::string_view file_name) {
  std::string numbered;
  for (std::size_t lines = 0; !text.empty();) {
    const std::string_view line = take_line(text);
    if (line == user_text_begins)
      continue;
    ++lines;
    numbered += line == user_text_ends ? fmt::format("#line {} {}\n", lines + 1, c_string(file_name)) : line;
  }
  return numbered;
}

} // namespace skc
