#include "analysis/clang/mapped_text.h"

#include "diagnostics/c_string.h"
#include "syntax/token.h"

#include <algorithm>
#include <fmt/format.h>

namespace skc::analysis {
namespace {

constexpr std::size_t nowhere = std::string_view::npos;

std::size_t find_word(std::string_view text, std::string_view word, std::size_t from) {
  for (std::size_t at = text.find(word, from); at != nowhere; at = text.find(word, at + 1)) {
    const std::size_t end = at + word.size();
    if ((at == 0 || !syntax::is_word_part(text[at - 1])) &&
        (end == text.size() || !syntax::is_word_part(text[end])))
      return at;
  }
  return nowhere;
}

std::size_t find_last_word(std::string_view text, std::string_view word) {
  std::size_t last = nowhere;
  for (std::size_t at = find_word(text, word, 0); at != nowhere; at = find_word(text, word, at + 1))
    last = at;
  return last;
}

} // namespace

void MappedText::add(std::string_view text) {
  if (pieces_.empty() || pieces_.back().is_verbatim)
    pieces_.push_back({text_.size(), last_end_, false});
  text_ += text;
}

void MappedText::add_for(std::string_view text, Location place) {
  pieces_.push_back({text_.size(), place, false});
  text_ += text;
}

void MappedText::add_verbatim(std::string_view text, Location start) {
  pieces_.push_back({text_.size(), start, true});
  text_ += text;
  last_end_ = {start.file, start.offset + text.size()};
}

void MappedText::add_line_mark(Location place) {
  if (!text_.empty() && text_.back() != '\n')
    add("\n");
  if (place.file)
    add(fmt::format("#line {} {}\n", place.line(), c_string(place.file->path())));
}

void MappedText::add_declaration(const Variable& variable, std::string_view declarator) {
  const std::string_view declaration = variable.declaration;
  const std::size_t name_at = find_last_word(declaration, variable.name);
  const Location start = variable.type_location;
  // The declaration was put together from the user's words, so each is looked for near the name.
  constexpr std::size_t longest_suffix = 200;
  const std::string_view written =
      start.file ? std::string_view(start.file->text()).substr(0, variable.location.offset + longest_suffix)
                 : "";
  std::size_t searched = start.offset;
  for (std::size_t at = 0; at < declaration.size();) {
    const bool is_word = syntax::is_word_part(declaration[at]);
    std::size_t end = at;
    while (end < declaration.size() && syntax::is_word_part(declaration[end]) == is_word)
      ++end;
    const std::string_view run = declaration.substr(at, end - at);
    const std::size_t found = is_word && run != "SKC_ARRAY" ? find_word(written, run, searched) : nowhere;
    if (at == name_at) {
      add_for(declarator, variable.location);
    } else if (found == nowhere) {
      add_for(run, start);
    } else {
      add_verbatim(run, {start.file, found});
      searched = found + run.size();
    }
    at = end;
  }
}

const MappedText::Piece* MappedText::piece_at(std::size_t offset) const {
  const auto after = std::ranges::upper_bound(pieces_, offset, {}, &Piece::offset);
  return after == pieces_.begin() ? nullptr : &*std::prev(after);
}

Location MappedText::location_of(std::size_t offset) const {
  const Piece* piece = piece_at(offset);
  if (!piece)
    return {};
  return {piece->origin.file, piece->origin.offset + (piece->is_verbatim ? offset - piece->offset : 0)};
}

bool MappedText::is_verbatim(std::size_t offset) const {
  const Piece* piece = piece_at(offset);
  return piece && piece->is_verbatim;
}

} // namespace skc::analysis
