#include "formats/json_tokens.h"

#include "formats/vectors.h"

namespace skc::rt {
namespace {

/// The list of a longer one would take more memory than its text.
constexpr std::size_t most_tokens_in_a_line = 1 << 16;

/// Finds the first byte after each mark that is no space, from block to block.
class NextVisible {
public:
  explicit NextVisible(bool starts_after_mark) : carry_(starts_after_mark) {}

  /// The addition carries a bit across each run of spaces.
  [[gnu::always_inline]] std::uint64_t after(std::uint64_t marks, std::uint64_t spaces) {
    std::uint64_t sum = 0;
    carry_ =
        static_cast<std::uint64_t>(__builtin_add_overflow(marks << 1 | carry_, spaces, &sum)) | marks >> 63;
    return sum & ~spaces;
  }

private:
  std::uint64_t carry_;
};

/// The bytes that a backslash escapes. `carry` says that of the block's first byte.
[[gnu::always_inline]] inline std::uint64_t escaped_by(std::uint64_t backslashes, std::uint64_t& carry) {
  std::uint64_t escaped = carry;
  carry = 0;
  // Usually no two are neighbours, and each round settles the first of every run.
  for (backslashes &= ~escaped; backslashes != 0;) {
    const std::uint64_t firsts = backslashes & ~(backslashes << 1);
    escaped |= firsts << 1;
    carry |= firsts >> 63;
    backslashes &= ~(firsts | firsts << 1);
  }
  return escaped;
}

template <typename Vectors>
[[gnu::always_inline]] inline void find_json_tokens(JsonTokens& found, std::string_view text,
                                                    std::size_t wanted) {
  std::int32_t* to = found.offsets.data();
  const std::int32_t* enough = to + wanted;
  std::uint64_t any_feeds = 0;
  std::uint64_t any_backslashes = 0;
  std::uint64_t any_other = 0;
  std::uint64_t starts_escaped = 0;
  std::uint64_t in_string = 0;
  std::uint64_t after_return = 0;
  NextVisible from_token(true);
  NextVisible from_string(false);
  NextVisible from_colon(false);
  std::size_t size = std::min<std::size_t>(text.size(), INT32_MAX / 2);
  for (std::size_t at = 0; at < size; at += ByteMasks::width) {
    if (to >= enough) [[unlikely]] {
      const auto listed = static_cast<std::size_t>(to - found.offsets.data());
      if (any_feeds != 0 || listed > most_tokens_in_a_line)
        break;
      found.offsets.resize(std::max(found.offsets.size(), 2 * listed + list_slack));
      to = found.offsets.data() + listed;
      enough = to + listed;
    }
    const typename Vectors::Masks bytes(text.data() + at);
    const std::uint64_t backslashes = bytes.any_of('\\');
    std::uint64_t quotes = bytes.any_of('"');
    if ((backslashes | starts_escaped) != 0)
      quotes &= ~escaped_by(backslashes, starts_escaped);
    // It includes the opening quotes, but not the closing ones.
    const std::uint64_t inside = Vectors::parity(quotes) ^ in_string;
    const std::uint64_t feeds = bytes.any_of('\n');
    const std::uint64_t returns = bytes.any_of('\r');
    const std::uint64_t spaces = (bytes.any_of(' ', '\t') | returns) & ~inside;
    const std::uint64_t colons = bytes.any_of(':') & ~inside;
    const std::uint64_t value_ends = (bytes.any_of(',', '}', ']') | colons | feeds) & ~inside;
    std::uint64_t tokens = value_ends | (bytes.any_of('{', '[') & ~inside);
    const std::uint64_t stops = (feeds & inside) | (backslashes & ~inside) |
                                ((returns << 1 | after_return) & ~feeds) |
                                (quotes & inside & ~from_token.after(tokens, spaces)) |
                                (from_string.after(quotes & ~inside, spaces) & ~tokens) |
                                (from_colon.after(colons, spaces) & value_ends);
    if (stops != 0 || size - at < ByteMasks::width) [[unlikely]] {
      tokens &= (stops - 1) & ~stops & first_bits(size - at);
      size = 0;
    }
    in_string = -(inside >> 63);
    after_return = returns >> 63;
    any_feeds |= feeds;
    any_backslashes |= backslashes;
    any_other |= bytes.beyond_ascii();
    Vectors::list(tokens, at, to);
    to += Vectors::count(tokens);
  }
  while (to != found.offsets.data() && text[to[-1]] != '\n')
    --to;
  found.count = static_cast<std::size_t>(to - found.offsets.data());
  found.has_escapes = any_backslashes != 0;
  found.has_other_than_ascii = any_other != 0;
}

} // namespace

void JsonTokens::find(std::string_view text, std::size_t wanted) {
  offsets.resize(std::max(offsets.size(), wanted + list_slack));
  with_best_vectors([&]<typename Vectors>(Vectors)
                        __attribute__((always_inline)) { find_json_tokens<Vectors>(*this, text, wanted); });
}

} // namespace skc::rt
