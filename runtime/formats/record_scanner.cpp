#include "formats/record_scanner.h"

#include "formats/input_file.h"
#include "formats/unicode.h"
#include "formats/vectors.h"

#include <bit>

namespace skc::rt {
namespace {

std::uint64_t lowest_bits(std::uint64_t mask, std::size_t count) {
  std::uint64_t rest = mask;
  for (; count > 0 && rest != 0; --count)
    rest &= rest - 1;
  return mask ^ rest;
}

} // namespace

/// Counts lines and records in long stretches, without finding where they end. It goes on while every quote
/// counts, or if not `is_wary`, while there is no quote or CR. Gives the start of the last stretch in which a
/// record ends, as far as it got, and leaves the scanner as it was there.
template <typename Vectors, Framing framing, bool is_wary>
[[gnu::always_inline]] inline std::size_t RecordScanner::pass_stretches(const char* text, std::size_t from,
                                                                        std::size_t to) {
  constexpr std::size_t stretch = 8 * ByteMasks::width;
  const char separator = framing == Framing::cells ? separators_.front() : '\n';
  std::uint64_t lines = lines_;
  std::size_t records_left = records_left_;
  std::uint64_t in_quotes = -static_cast<std::uint64_t>(in_quotes_);
  std::uint64_t after_return = from > 0 && text[from - 1] == '\r';
  std::uint64_t may_open = is_wary && framing == Framing::cells && opens_cell(text, from);
  for (std::size_t at = from; to - at >= stretch; at += stretch) {
    const bool starts_in_quotes = in_quotes != 0;
    std::size_t line_count = 0;
    std::size_t quoted_count = 0;
    std::uint64_t odd = is_wary || framing == Framing::line_feeds ? 0 : in_quotes | after_return;
#pragma GCC unroll 8
    for (std::size_t block = 0; block < stretch; block += ByteMasks::width) {
      const typename Vectors::Masks bytes(text + at + block);
      std::uint64_t line_ends = bytes.any_of('\n');
      if constexpr (is_wary) {
        const std::uint64_t returns = bytes.any_of('\r');
        line_ends = returns | (line_ends & ~(returns << 1 | after_return));
        after_return = returns >> 63;
        if constexpr (framing == Framing::cells) {
          const std::uint64_t quotes = bytes.any_of('"');
          const std::uint64_t delimiters = quotes | bytes.any_of('\n', separator);
          const std::uint64_t inside = Vectors::parity(quotes) ^ in_quotes;
          odd |= quotes & inside & ~(delimiters << 1 | may_open);
          may_open = delimiters >> 63;
          in_quotes = -(inside >> 63);
          quoted_count += Vectors::count(line_ends & inside);
        }
      } else if constexpr (framing != Framing::line_feeds) {
        odd |= framing == Framing::cells ? bytes.any_of('\r', '"') : bytes.any_of('\r');
      }
      line_count += Vectors::count(line_ends);
    }
    const std::size_t records = line_count - quoted_count;
    if (odd != 0 || records > records_left)
      break;
    if (records != 0) {
      from = at;
      lines_ = lines;
      records_left_ = records_left;
      in_quotes_ = starts_in_quotes;
    }
    lines += line_count;
    records_left -= records;
  }
  return from;
}

template <typename Vectors>
[[gnu::always_inline]] inline void RecordScanner::take(std::size_t at, std::uint64_t line_ends,
                                                       std::uint64_t record_ends) {
  if (Vectors::count(record_ends) > records_left_) [[unlikely]]
    record_ends = lowest_bits(record_ends, records_left_);
  // There is no branch on whether a record ends here, which depends on the lengths of all before it.
  const auto after_last = static_cast<std::size_t>(std::countl_zero(record_ends | 1));
  const std::uint64_t has_end = -static_cast<std::uint64_t>(record_ends != 0);
  boundary_ ^= (boundary_ ^ (at + ByteMasks::width - after_last)) & has_end;
  lines_before_boundary_ ^=
      (lines_before_boundary_ ^ (lines_ + Vectors::count(line_ends << after_last))) & has_end;
  records_left_ -= Vectors::count(record_ends);
  lines_ += Vectors::count(line_ends);
}

[[gnu::always_inline]] inline bool RecordScanner::opens_cell(const char* text, std::size_t position) const {
  if (position == after_closing_quote_)
    return true;
  for (; position > 0; --position) {
    const char before = text[position - 1];
    for (const char separator : separators_)
      if (before == separator)
        return true;
    if (before != ' ')
      return is_line_end(before);
  }
  return true;
}

/// The bytes that are on the other side of a cell's quotes than the first byte. The quote of `5" disk`
/// opens nothing, and a doubled quote closes the cell and opens it again.
template <typename Vectors>
[[gnu::always_inline]] inline std::uint64_t
RecordScanner::quote_changes(const char* text, std::size_t at, std::uint64_t delimiters,
                             std::uint64_t after_delimiter, std::uint64_t quotes) {
  // Usually every quote counts, which is so if those that would then open a cell all follow a delimiter.
  std::uint64_t changes = Vectors::parity(quotes);
  const std::uint64_t opening = quotes & (changes ^ -static_cast<std::uint64_t>(in_quotes_));
  if ((opening & ~((delimiters | quotes) << 1 | after_delimiter)) == 0) [[likely]] {
    in_quotes_ ^= changes >> 63 != 0;
    const std::size_t after_last =
        at + ByteMasks::width - static_cast<std::size_t>(std::countl_zero(quotes | 1));
    after_closing_quote_ ^= (after_closing_quote_ ^ after_last) & -static_cast<std::size_t>(quotes != 0);
    return changes;
  }

  changes = 0;
  for (; quotes != 0; quotes &= quotes - 1) {
    const int bit = std::countr_zero(quotes);
    const std::size_t position = at + static_cast<std::size_t>(bit);
    if (in_quotes_)
      after_closing_quote_ = position + 1;
    else if (!opens_cell(text, position))
      continue;
    in_quotes_ = !in_quotes_;
    changes ^= ~std::uint64_t{0} << bit;
  }
  return changes;
}

template <typename Vectors, Framing framing>
[[gnu::always_inline]] inline void RecordScanner::scan_as(const char* text, std::size_t from,
                                                          std::size_t to) {
  const std::size_t start = from;
  from = pass_stretches<Vectors, framing, false>(text, from, to);
  if constexpr (framing != Framing::line_feeds)
    from = pass_stretches<Vectors, framing, true>(text, from, to);
  if (from != start && text[from - 1] == '"')
    after_closing_quote_ = from;
  std::uint64_t after_return = from > 0 && text[from - 1] == '\r';
  const char separator = framing == Framing::cells ? separators_.front() : '\n';
  std::uint64_t after_delimiter = 0;
  for (std::size_t at = from; at < to && records_left_ > 0; at += ByteMasks::width) {
    const typename Vectors::Masks bytes(text + at);
    const std::uint64_t valid = first_bits(to - at);
    const std::uint64_t feeds = bytes.any_of('\n') & valid;
    const std::uint64_t returns = framing == Framing::line_feeds ? 0 : bytes.any_of('\r') & valid;
    const std::uint64_t line_ends =
        returns | (feeds & ~(returns << 1 | (framing == Framing::line_feeds ? 0 : after_return)));
    after_return = returns >> 63;
    std::uint64_t quoted_bytes = 0;
    if (framing == Framing::cells) {
      const std::uint64_t delimiters = feeds | returns | bytes.any_of(separator);
      quoted_bytes = -static_cast<std::uint64_t>(in_quotes_);
      quoted_bytes ^=
          quote_changes<Vectors>(text, at, delimiters, after_delimiter, bytes.any_of('"') & valid);
      after_delimiter = delimiters >> 63;
    }
    take<Vectors>(at, line_ends, line_ends & ~quoted_bytes);
  }
}

void RecordScanner::scan(const char* text, std::size_t from, std::size_t to) {
  *this = with_best_vectors([&]<typename Vectors>(Vectors) __attribute__((always_inline)) {
    // The compiler can keep a copy in registers.
    RecordScanner copy = *this;
    if (framing_ == Framing::line_feeds)
      copy.scan_as<Vectors, Framing::line_feeds>(text, from, to);
    else if (framing_ == Framing::lines)
      copy.scan_as<Vectors, Framing::lines>(text, from, to);
    else
      copy.scan_as<Vectors, Framing::cells>(text, from, to);
    return copy;
  });
}

void RecordScanner::refuse_length(std::string_view allowed) const {
  if (lines_ > lines_before_boundary_)
    throw TextError(past_max_item("the record", allowed.size()) + "; is a quote not closed?");
  const bool has_return = allowed.find('\r') != std::string_view::npos;
  throw TextError(past_max_item("the line", allowed.size()) +
                  (has_return ? "; if a lone CR ends lines here, give --cr-ends-lines" : ""));
}

} // namespace skc::rt
