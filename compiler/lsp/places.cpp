#include "lsp/places.h"

#include "syntax/token.h"

#include <fmt/format.h>
#include <llvm/ADT/StringExtras.h>

namespace skc::lsp {
namespace {

struct Character {
  std::size_t bytes;
  std::int64_t units;
};

/// A byte that is not UTF-8 counts as one unit, as in an editor that shows it as one character.
Character character_at(const std::string& text, std::size_t at) {
  const auto first = static_cast<unsigned char>(text[at]);
  const std::size_t bytes = first < 0xC0 ? 1 : first < 0xE0 ? 2 : first < 0xF0 ? 3 : 4;
  if (!json::isUTF8(llvm::StringRef(text).substr(at, bytes)))
    return {1, 1};
  return {bytes, bytes == 4 ? 2 : 1};
}

} // namespace

std::filesystem::path path_of(const std::string& uri) {
  llvm::StringRef rest = uri;
  if (!rest.consume_front("file:"))
    return std::filesystem::absolute(fmt::format("unsaved-{:x}.p3l", std::hash<std::string>()(uri)));
  if (rest.consume_front("//"))
    rest = rest.substr(rest.find('/'));
  std::string path;
  for (std::size_t at = 0; at < rest.size(); ++at) {
    std::uint8_t byte = rest[at];
    if (byte == '%' && at + 2 < rest.size() && llvm::tryGetHexFromNibbles(rest[at + 1], rest[at + 2], byte))
      at += 2;
    path += static_cast<char>(byte);
  }
  return (std::filesystem::path("/") / path).lexically_normal();
}

std::string uri_of(const std::filesystem::path& path) {
  std::string uri = "file://";
  for (const char byte : std::filesystem::absolute(path).lexically_normal().string()) {
    if (llvm::isAlnum(byte) || llvm::StringRef("/-._~").contains(byte))
      uri += byte;
    else
      uri += fmt::format("%{:02X}", static_cast<unsigned char>(byte));
  }
  return uri;
}

std::optional<std::size_t> offset_of(const SourceFile& file, const json::Value* position) {
  const json::Object* fields = position ? position->getAsObject() : nullptr;
  const std::int64_t line = fields ? fields->getInteger("line").value_or(-1) : -1;
  std::int64_t units = fields ? fields->getInteger("character").value_or(-1) : -1;
  if (line < 0 || units < 0)
    return std::nullopt;
  const std::string& text = file.text();
  if (static_cast<std::size_t>(line) >= file.line_of(text.size()))
    return text.size();
  std::size_t at = file.line_start(static_cast<std::size_t>(line) + 1);
  while (units > 0 && at < text.size() && text[at] != '\n') {
    const Character character = character_at(text, at);
    at += character.bytes;
    units -= character.units;
  }
  return at;
}

json::Value position_of(const SourceFile& file, std::size_t offset) {
  offset = std::min(offset, file.text().size());
  const std::size_t line = file.line_of(offset);
  std::int64_t units = 0;
  for (std::size_t at = file.line_start(line); at < offset;) {
    const Character character = character_at(file.text(), at);
    at += character.bytes;
    units += character.units;
  }
  return json::Object{{"line", line - 1}, {"character", units}};
}

json::Value range_of(const SourceFile& file, std::size_t begin, std::size_t end) {
  return json::Object{{"start", position_of(file, begin)}, {"end", position_of(file, end)}};
}

Snippet word_at(const SourceFile& file, std::size_t offset) {
  const std::string& text = file.text();
  std::size_t begin = std::min(offset, text.size());
  std::size_t end = begin;
  while (begin > 0 && syntax::is_word_part(text[begin - 1]))
    --begin;
  while (end < text.size() && syntax::is_word_part(text[end]))
    ++end;
  return {text.substr(begin, end - begin), {&file, begin}};
}

json::Value range_of(Location start) {
  const std::string& text = start.file->text();
  const Snippet word = word_at(*start.file, start.offset);
  const bool has_character = start.offset < text.size() && text[start.offset] != '\n';
  return range_of(*start.file, start.offset,
                  std::max(word.location.offset + word.text.size(), start.offset + (has_character ? 1 : 0)));
}

json::Value location_of(Location start) {
  return json::Object{{"uri", uri_of(start.file->path())}, {"range", range_of(start)}};
}

} // namespace skc::lsp
