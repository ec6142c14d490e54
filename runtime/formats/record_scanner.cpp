#include "formats/record_scanner.h"

#include "formats/byte_masks.h"
#include "formats/input_file.h"
#include "formats/unicode.h"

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

/// Goes on while every record ends in a bare LF, and gives the place where it stopped.
[[gnu::always_inline]] inline std::size_t RecordScanner::pass_plain_text(const char* text, std::size_t from,
                                                                         std::size_t to, bool is_wary) {
  const std::uint64_t lines_before = lines_;
  std::size_t at = from;
  for (; to - at >= Stretch::size; at += Stretch::size) {
    const Stretch stretch(text + at, is_wary);
    if (!stretch.is_plain || stretch.line_feeds > records_left_)
      break;
    lines_ += stretch.line_feeds;
    records_left_ -= stretch.line_feeds;
  }
  if (lines_ != lines_before) {
    boundary_ = std::string_view(text, at).rfind('\n') + 1;
    lines_before_boundary_ = lines_;
  }
  return at;
}

[[gnu::always_inline]] inline void RecordScanner::take(std::size_t at, std::uint64_t line_ends,
                                                       std::uint64_t record_ends) {
  const std::uint64_t line_count = count_bits(line_ends);
  if (record_ends != 0) {
    const bool takes_all = record_ends == line_ends && line_count <= records_left_;
    if (!takes_all)
      record_ends = lowest_bits(record_ends, records_left_);
    const auto length = static_cast<std::size_t>(std::bit_width(record_ends));
    boundary_ = at + length;
    records_left_ -= takes_all ? line_count : count_bits(record_ends);
    lines_before_boundary_ = lines_ + (takes_all ? line_count : count_bits(line_ends & first_bits(length)));
  }
  lines_ += line_count;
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
[[gnu::always_inline]] inline std::uint64_t RecordScanner::quote_changes(const char* text, std::size_t at,
                                                                         std::uint64_t delimiters,
                                                                         std::uint64_t quotes) {
  // Usually every quote counts, which is so if those that would then open a cell all follow a delimiter.
  std::uint64_t changes = running_parity(quotes);
  const std::uint64_t opening = quotes & (in_quotes_ ? ~changes : changes);
  if ((opening & ~((delimiters | quotes) << 1 | 1)) == 0 && ((opening & 1) == 0 || opens_cell(text, at))) {
    in_quotes_ ^= changes >> 63 != 0;
    after_closing_quote_ = at + static_cast<std::size_t>(std::bit_width(quotes));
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

template <Framing framing>
[[gnu::always_inline]] inline void RecordScanner::scan_as(const char* text, std::size_t from,
                                                          std::size_t to) {
  std::uint64_t after_return = from > 0 && text[from - 1] == '\r';
  if (!in_quotes_ && after_return == 0)
    from = pass_plain_text(text, from, to, framing != Framing::line_feeds);
  for (std::size_t at = from; at < to && records_left_ > 0; at += ByteMasks::width) {
    const ByteMasks bytes(text + at);
    const std::uint64_t valid = first_bits(to - at);
    std::uint64_t line_ends = bytes.any_of('\n') & valid;
    std::uint64_t quoted_bytes = in_quotes_ ? valid : 0;
    if (framing != Framing::line_feeds && ((bytes.any_of('\r', '"') & valid) | after_return) != 0) {
      const std::uint64_t returns = bytes.any_of('\r') & valid;
      line_ends = returns | (line_ends & ~(returns << 1 | after_return));
      after_return = returns >> 63;
      if (const std::uint64_t quotes = bytes.any_of('"') & valid; framing == Framing::cells && quotes != 0)
        quoted_bytes ^= quote_changes(text, at, bytes.any_of('\n', '\r', separators_.front()), quotes);
    }
    take(at, line_ends, framing == Framing::cells ? line_ends & ~quoted_bytes : line_ends);
  }
}

// Works on a copy, which the compiler can keep in registers.
void RecordScanner::scan(const char* text, std::size_t from, std::size_t to) {
  RecordScanner copy = *this;
  if (framing_ == Framing::line_feeds)
    copy.scan_as<Framing::line_feeds>(text, from, to);
  else if (framing_ == Framing::lines)
    copy.scan_as<Framing::lines>(text, from, to);
  else
    copy.scan_as<Framing::cells>(text, from, to);
  *this = copy;
}

void RecordScanner::refuse_length(std::string_view allowed) const {
  if (lines_ > lines_before_boundary_)
    throw TextError(past_max_item("the record", allowed.size()) + "; is a quote not closed?");
  const bool has_return = allowed.find('\r') != std::string_view::npos;
  throw TextError(past_max_item("the line", allowed.size()) +
                  (has_return ? "; if a lone CR ends lines here, give --cr-ends-lines" : ""));
}

} // namespace skc::rt
