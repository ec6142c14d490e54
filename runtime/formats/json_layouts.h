#pragma once

#include "formats/json_items.h"
#include "formats/json_tokens.h"

namespace skc::rt {

/// The *layout* of a line is its text without the values that the program reads as scalars, or does not look
/// into. Lines with one layout have the same keys in the same places, so what the general parser found of one
/// holds for all. They are kept as a tree of pieces, since optional keys make many layouts with a common
/// start.
class JsonLayouts {
public:
  /// A value's offsets, with the spaces around it. Empty if the line lacks it.
  struct Value {
    std::int32_t begin;
    std::int32_t end;
  };

  static constexpr std::size_t most_lines = 256;

  /// The program's scalars must outlast it.
  explicit JsonLayouts(std::span<const Source> scalars);

  /// `line` has its line end and room for a cursor to look past it, and `trace` is of its parsing.
  void learn(std::string_view line, const JsonTrace& trace);
  /// Finds the values in the first lines of `text`, up to one whose layout is new. Gives their number.
  std::size_t match(std::string_view text, const JsonTokens& tokens);
  /// By line. The line after the last has a start too.
  const Value* values_of(std::size_t scalar) const { return values_.data() + scalar * most_lines; }
  std::size_t start_of(std::size_t line) const { return starts_[line]; }

private:
  static constexpr std::uint32_t none = 0;

  /// The text from the end of one value to the colon before the next, or to the end of the line.
  struct Piece {
    alignas(64) char start[64] = {};
    /// The bytes of `start` that count.
    std::uint64_t mask = 0;
    std::string text;
    std::uint32_t tokens = 0;
    /// Where `values_` has the next value of line 0. After the scalars comes room for all that are not read.
    std::uint32_t slot = 0;
    /// The first piece that may follow, or `none` at the end of the line; and the next that may stand here.
    std::uint32_t next = none;
    std::uint32_t other = none;
  };

  class Cutter;

  template <typename Vectors>
  std::size_t match_with(std::string_view text, const JsonTokens& tokens);

  std::span<const Source> scalars_;
  /// The first is no piece, but its `next` starts a line.
  std::vector<Piece> pieces_;
  std::vector<Value> values_;
  std::vector<std::size_t> starts_;
};

} // namespace skc::rt
