#include "diagnostics/diagnostics.h"

#include "text/utf8.h"

#include <algorithm>
#include <fmt/format.h>

namespace skc {
namespace {

constexpr std::string_view names[] = {
#define SKC_DIAGNOSTIC(name, severity, explanation) #name,
#include "diagnostics/registry.def"
#undef SKC_DIAGNOSTIC
};

/// Bytes of a long line shown on each side of the caret.
constexpr std::size_t context = 100;

constexpr std::string_view bold = "1", red = "1;31", green = "1;32", magenta = "1;35", cyan = "1;36";

std::string paint(std::string_view text, std::string_view style, bool colour) {
  return colour ? fmt::format("\033[{}m{}\033[0m", style, text) : std::string(text);
}

/// A byte that starts no valid UTF-8 is read as Latin-1.
Utf8Character first_character(std::string_view text) {
  const Utf8Character character = read_utf8(text);
  return character.length > 0 ? character : Utf8Character{static_cast<unsigned char>(text.front()), 1};
}

/// Terminal cells. wcwidth would make the answer depend on the locale.
std::size_t width_of(char32_t code) {
  const auto within = [code](char32_t first, char32_t last) { return code >= first && code <= last; };
  if (within(0x300, 0x36F) || within(0x200B, 0x200F) || within(0xFE00, 0xFE0F))
    return 0;
  const bool wide = within(0x1100, 0x115F) || within(0x2E80, 0xA4CF) || within(0xAC00, 0xD7A3) ||
                    within(0xF900, 0xFAFF) || within(0xFF00, 0xFF60) || within(0x1F300, 0x1FAFF) ||
                    within(0x20000, 0x3FFFD);
  return wide ? 2 : 1;
}

/// Valid UTF-8 with no terminal control codes.
std::string printable(std::string_view text) {
  std::string shown;
  char encoded[4];
  while (!text.empty()) {
    const auto [code, bytes] = first_character(text);
    if ((code < ' ' && code != '\t' && code != '\n') || (code >= 0x7F && code < 0xA0))
      shown += '?';
    else
      shown.append(encoded, write_utf8(code, encoded));
    text.remove_prefix(bytes);
  }
  return shown;
}

/// Blanks as wide as the text. Tabs stay tabs, so that any tab width lines up.
std::string blanks_under(std::string_view text) {
  std::string blanks;
  while (!text.empty()) {
    const auto [code, bytes] = first_character(text);
    blanks.append(width_of(code), code == '\t' ? '\t' : ' ');
    text.remove_prefix(bytes);
  }
  return blanks;
}

std::string excerpt(Location location, bool colour) {
  const std::string_view text = location.file->text();
  const std::size_t caret = std::min(location.offset, text.size());
  const std::size_t line_start = location.file->line_start(location.line());
  const std::size_t line_end = std::min(text.find('\n', caret), text.size());
  std::size_t from = line_start, to = line_end;
  if (to - from > 2 * context) {
    from = caret - std::min(caret - line_start, context);
    to = std::min(line_end, caret + context);
    while (from < caret && continues_character(text[from]))
      from++;
    while (to > caret && to < line_end && continues_character(text[to]))
      to--;
  }
  const std::string before = (from > line_start ? "..." : "") + printable(text.substr(from, caret - from));
  return fmt::format("{}{}{}\n{}{}\n", before, printable(text.substr(caret, to - caret)),
                     to < line_end ? "..." : "", blanks_under(before), paint("^", green, colour));
}

std::string entry(Location location, const std::string& label, const std::string& message, bool colour) {
  const std::string place = location.file ? fmt::format("{}:{}:{}:", printable(location.file->path()),
                                                        location.line(), location.column())
                                          : "skc:";
  return fmt::format("{} {} {}\n{}", paint(place, bold, colour), label, printable(message),
                     location.file ? excerpt(location, colour) : "");
}

} // namespace

std::string_view name_of(DiagnosticId id) {
  return names[static_cast<int>(id)];
}

std::string render(const Diagnostic& diagnostic, bool colour) {
  const std::string label = diagnostic.severity == Severity::error     ? paint("error:", red, colour)
                            : diagnostic.severity == Severity::warning ? paint("warning:", magenta, colour)
                                                                       : paint("note:", cyan, colour);
  std::string text = entry(diagnostic.location, label,
                           fmt::format("{} [{}]", diagnostic.message, name_of(diagnostic.id)), colour);
  for (const Note& note : diagnostic.notes)
    text += entry(note.location, paint("note:", cyan, colour), note.message, colour);
  return text;
}

} // namespace skc
