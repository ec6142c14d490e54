#include "formats/json_layouts.h"

#include "formats/vectors.h"

#include <algorithm>

namespace skc::rt {
namespace {

constexpr std::size_t most_pieces = 2048;
constexpr std::size_t most_pieces_in_one_place = 32;

bool opens_json_value(char c) {
  return (c | 0x20) == '{';
}

std::uint32_t count_json_tokens(std::string_view text) {
  std::uint32_t count = 0;
  bool in_string = false;
  for (std::size_t at = 0; at < text.size(); at += text[at] == '\\' ? 2 : 1) {
    in_string ^= text[at] == '"';
    count += !in_string && std::string_view(",:{}[]\n").find(text[at]) != std::string_view::npos;
  }
  return count;
}

/// Gives the token after the object or array that opens at `token`. Null unless only spaces stand between it
/// and `begin` on one side, and that token on the other.
const std::int32_t* pass_nested(std::string_view text, std::size_t begin, const std::int32_t* token) {
  if (!std::all_of(text.begin() + begin, text.begin() + *token, is_space))
    return nullptr;
  for (int depth = 1; depth > 0;) {
    const char next = text[*++token];
    if (next == '\n')
      return nullptr;
    depth += static_cast<int>(opens_json_value(next)) - static_cast<int>((next | 0x20) == '}');
  }
  return std::all_of(text.begin() + token[0] + 1, text.begin() + token[1], is_space) ? token + 1 : nullptr;
}

} // namespace

/// Cuts a line that has been parsed into its pieces.
class JsonLayouts::Cutter {
public:
  Cutter(std::string_view line, const JsonTrace& trace, std::span<const Source> scalars)
      : line_(line), trace_(trace), scalars_(scalars),
        cursor_(const_cast<char*>(line.data()), const_cast<char*>(line.data() + line.size())) {}

  /// None if the line has no layout that could stand for others.
  std::vector<Piece> cut() && {
    if (!trace_.is_whole || cursor_.peek() != '{')
      return {};
    cut_object();
    add(line_.size(), 0);
    return scalars_found_ == trace_.scalars.size() ? std::move(pieces_) : std::vector<Piece>();
  }

private:
  std::size_t offset() const { return static_cast<std::size_t>(cursor_.position() - line_.data()); }

  void cut_object() {
    cursor_.for_each_part('}', [&] {
      cursor_.key();
      const std::size_t after_colon = offset();
      const char first = cursor_.peek();
      if (std::ranges::count(trace_.entered, offset()) != 0)
        return first == '{' ? cut_object() : cursor_.skip_value();
      add(after_colon, scalar_at(offset()));
      cursor_.skip_value();
      cursor_.peek();
      piece_start_ = offset();
    });
  }

  /// The number of scalars if it is none.
  std::size_t scalar_at(std::size_t value) {
    const auto read = std::ranges::find(trace_.scalars, value, &JsonTrace::Scalar::value);
    if (read == trace_.scalars.end())
      return scalars_.size();
    ++scalars_found_;
    const auto scalar = std::ranges::find_if(scalars_, [&](const Source& one) {
      return one.field.offset == read->offset && one.field.bit_offset == read->bit_offset;
    });
    return static_cast<std::size_t>(scalar - scalars_.begin());
  }

  void add(std::size_t end, std::size_t scalar) {
    Piece& piece = pieces_.emplace_back();
    piece.text = line_.substr(piece_start_, end - piece_start_);
    piece.mask = first_bits(piece.text.copy(piece.start, sizeof piece.start));
    piece.tokens = count_json_tokens(piece.text);
    piece.slot = static_cast<std::uint32_t>(scalar * most_lines);
  }

  std::string_view line_;
  const JsonTrace& trace_;
  std::span<const Source> scalars_;
  JsonCursor cursor_;
  std::vector<Piece> pieces_;
  std::size_t piece_start_ = 0;
  std::size_t scalars_found_ = 0;
};

JsonLayouts::JsonLayouts(std::span<const Source> scalars)
    : scalars_(scalars), pieces_(1), values_((scalars.size() + 1) * most_lines), starts_(most_lines + 1) {}

void JsonLayouts::learn(std::string_view line, const JsonTrace& trace) {
  if (pieces_.size() >= most_pieces)
    return;
  std::vector<Piece> cut = Cutter(line, trace, scalars_).cut();
  std::uint32_t before = 0;
  for (auto piece = cut.begin(); piece != cut.end(); ++piece) {
    std::uint32_t* link = &pieces_[before].next;
    std::size_t others = 0;
    // Where a later key changes what this one means, the first meaning is the only one that is ever tried.
    for (; *link != none && pieces_[*link].text != piece->text; link = &pieces_[*link].other)
      ++others;
    if (*link != none ? pieces_[*link].slot != piece->slot : others == most_pieces_in_one_place)
      return;
    if (*link != none) {
      before = *link;
      continue;
    }
    *link = static_cast<std::uint32_t>(pieces_.size());
    for (; piece != cut.end(); ++piece) {
      piece->next = piece + 1 == cut.end() ? none : static_cast<std::uint32_t>(pieces_.size() + 1);
      pieces_.push_back(std::move(*piece));
    }
    return;
  }
}

/// A piece starts outside strings, so where the text equals it, the tokens are its tokens.
template <typename Vectors>
[[gnu::always_inline]] inline std::size_t JsonLayouts::match_with(std::string_view text,
                                                                  const JsonTokens& tokens) {
  const Piece* const pieces = pieces_.data();
  const std::int32_t* token = tokens.offsets.data();
  const std::int32_t* const last_token = token + tokens.count;
  std::size_t at = 0;
  std::size_t line = 0;
  for (; token != last_token && line < most_lines; starts_[++line] = at) {
    Value* const values = values_.data() + line;
    for (std::size_t scalar = 0, count = scalars_.size(); scalar < count; ++scalar)
      values[scalar * most_lines] = {};
    for (std::uint32_t number = pieces[0].next;;) {
      if (number == none)
        return line;
      const Piece& piece = pieces[number];
      const std::size_t size = piece.text.size();
      if ((piece.mask & ~typename Vectors::Masks(text.data() + at).same_as(piece.start)) != 0 ||
          (size > sizeof piece.start && !text.substr(at).starts_with(piece.text))) {
        number = piece.other;
        continue;
      }
      at += size;
      token += piece.tokens;
      number = piece.next;
      if (number == none)
        break;
      if (opens_json_value(text[*token]))
        token = pass_nested(text, at, token);
      if (token == nullptr)
        return line;
      values[piece.slot] = {static_cast<std::int32_t>(at), *token};
      at = static_cast<std::size_t>(*token);
    }
  }
  return line;
}

std::size_t JsonLayouts::match(std::string_view text, const JsonTokens& tokens) {
  return with_best_vectors([&]<typename Vectors>(Vectors)
                               __attribute__((always_inline)) { return match_with<Vectors>(text, tokens); });
}

} // namespace skc::rt
