#include "formats/cell_ends.h"

#include "formats/vectors.h"

namespace skc::rt {
namespace {

template <typename Vectors>
[[gnu::always_inline]] inline void find_cell_ends(CellEnds& found, std::string_view text, Dialect dialect,
                                                  std::size_t wanted) {
  const char separator = dialect.separator;
  const char quote = dialect.has_quotes ? '"' : '\r';
  const std::uint64_t stops_at_quoted_feeds = separator == '\t' ? UINT64_MAX : 0;
  std::int32_t* to = found.offsets.data() + 1;
  const std::int32_t* const enough = to + wanted;
  std::size_t feed_count = 0;
  // Of all blocks so far.
  std::uint64_t any_quotes = 0;
  std::uint64_t any_doubled = 0;
  std::uint64_t any_returns = 0;
  std::uint64_t any_other = 0;
  // Of the last byte of the block before.
  std::uint64_t in_quotes = 0;
  std::uint64_t after_end = 1;
  std::uint64_t after_closing = 0;
  std::uint64_t after_return = 0;
  std::size_t size = std::min<std::size_t>(text.size(), INT32_MAX / 2);
  for (std::size_t at = 0; at < size && to < enough; at += ByteMasks::width) {
    const typename Vectors::Masks bytes(text.data() + at);
    std::uint64_t feeds = bytes.any_of('\n');
    std::uint64_t ends = feeds | bytes.any_of(separator);
    std::uint64_t valid = UINT64_MAX;
    if (size - at < ByteMasks::width) [[unlikely]]
      valid = first_bits(size - at);
    any_other |= bytes.beyond_ascii();
    // Once taken, this branch always is, so that it can be predicted.
    if ((any_quotes | any_returns) != 0 || bytes.any_of('\r', quote) != 0) {
      const std::uint64_t returns = bytes.any_of('\r');
      const std::uint64_t quotes = bytes.any_of(quote) & ~returns;
      // It includes the opening quotes, but not the closing ones.
      const std::uint64_t inside = Vectors::parity(quotes) ^ in_quotes;
      const std::uint64_t closing = quotes & ~inside;
      const std::uint64_t follows_closing = closing << 1 | after_closing;
      const std::uint64_t quoted_feeds = feeds & inside;
      const std::uint64_t stops = ((returns << 1 | after_return) & ~feeds) |
                                  (quotes & inside & ~(ends << 1 | after_end | follows_closing)) |
                                  (follows_closing & ~(ends | returns | quotes)) |
                                  (quoted_feeds & stops_at_quoted_feeds);
      if (stops != 0) [[unlikely]] {
        valid &= (stops - 1) & ~stops;
        size = 0;
      }
      for (std::uint64_t rest = quoted_feeds & valid; rest != 0; rest &= rest - 1)
        found.quoted_feeds.push_back(static_cast<std::int32_t>(at) + std::countr_zero(rest));
      any_quotes |= quotes;
      any_doubled |= quotes & follows_closing;
      any_returns |= returns;
      in_quotes = -(inside >> 63);
      after_closing = closing >> 63;
      after_return = returns >> 63;
      ends &= ~inside;
      feeds &= ~inside;
    }
    after_end = ends >> 63;
    feed_count += Vectors::count(feeds & valid);
    Vectors::list(ends & valid, at, to);
    to += Vectors::count(ends & valid);
  }
  found.count = static_cast<std::size_t>(to - found.offsets.data()) - 1;
  found.feeds = feed_count;
  found.has_quotes = any_quotes != 0;
  found.has_doubled_quotes = any_doubled != 0;
  found.has_returns = any_returns != 0;
  found.has_other_than_ascii = any_other != 0;
}

} // namespace

void CellEnds::find(std::string_view text, Dialect dialect, std::size_t wanted) {
  offsets.resize(std::max(offsets.size(), 1 + wanted + list_slack));
  offsets[0] = -1;
  quoted_feeds.clear();
  with_best_vectors([&]<typename Vectors>(Vectors) __attribute__((always_inline)) {
    find_cell_ends<Vectors>(*this, text, dialect, wanted);
  });
}

} // namespace skc::rt
