#include "formats/record_stream.h"

#include "formats/byte_masks.h"
#include "formats/unicode.h"

#include <algorithm>
#include <bit>

namespace skc::rt {
namespace {

/// Finds the last end of a record in text that starts with a record and arrives in pieces.
class BoundaryScanner {
public:
  BoundaryScanner(std::string_view separators, std::size_t max_records)
      : separators_(separators), records_left_(max_records) {}

  /// Looks at text[from, to). A CRLF is found by its CR, except for Framing::line_feeds.
  template <Framing framing>
  void scan(const char* text, std::size_t from, std::size_t to) {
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
        if (framing == Framing::cells)
          quoted_bytes ^= quote_changes(text, at, bytes, bytes.any_of('"') & valid);
      }
      take(at, line_ends, framing == Framing::cells ? line_ends & ~quoted_bytes : line_ends);
    }
  }

  std::size_t boundary() const { return boundary_; }
  std::uint64_t lines_before_boundary() const { return lines_before_boundary_; }
  std::uint64_t lines() const { return lines_; }

private:
  /// Goes on while every record ends in a bare LF, and gives the place where it stopped.
  [[gnu::always_inline]] std::size_t pass_plain_text(const char* text, std::size_t from, std::size_t to,
                                                     bool is_wary) {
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

  void take(std::size_t at, std::uint64_t line_ends, std::uint64_t record_ends) {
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

  static std::uint64_t lowest_bits(std::uint64_t mask, std::size_t count) {
    std::uint64_t rest = mask;
    for (; count > 0 && rest != 0; --count)
      rest &= rest - 1;
    return mask ^ rest;
  }

  /// The bytes that are on the other side of a cell's quotes than the first byte. The quote of `5" disk`
  /// opens nothing, and a doubled quote closes the cell and opens it again.
  std::uint64_t quote_changes(const char* text, std::size_t at, const ByteMasks& bytes,
                              std::uint64_t quotes) {
    if (quotes == 0)
      return 0;
    // Usually every quote counts, which is so if those that would then open a cell all follow a delimiter.
    std::uint64_t changes = running_parity(quotes);
    const std::uint64_t opening = quotes & (in_quotes_ ? ~changes : changes);
    const std::uint64_t delimiters = bytes.any_of('\n', '\r', separators_.front()) | quotes;
    if ((opening & ~(delimiters << 1 | 1)) == 0 && ((opening & 1) == 0 || opens_cell(text, at))) {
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

  bool opens_cell(const char* text, std::size_t position) const {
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

  std::string_view separators_;
  std::size_t records_left_;
  std::size_t boundary_ = 0;
  std::uint64_t lines_ = 0;
  std::uint64_t lines_before_boundary_ = 0;
  bool in_quotes_ = false;
  std::size_t after_closing_quote_ = 0;
};

/// Works on a copy, which the compiler can keep in registers.
template <Framing framing>
BoundaryScanner scanned(BoundaryScanner scanner, const char* text, std::size_t from, std::size_t to) {
  scanner.scan<framing>(text, from, to);
  return scanner;
}

} // namespace

RecordStream::RecordStream(InputList& inputs, std::size_t file, Framing framing, std::size_t max_item)
    : inputs_(inputs), file_(file), source_(inputs, file, framing == Framing::line_feeds), framing_(framing),
      max_item_(std::min(max_item, SIZE_MAX / 2)) {}

bool RecordStream::read(Bytes& text, std::size_t bytes, std::size_t max_records) {
  try {
    read_records(text, std::max<std::size_t>(bytes, 1), max_records);
  } catch (const EncodingError& error) {
    text.clear();
    inputs_.fail(origin(), error.what());
  } catch (...) {
    text.clear();
    throw;
  }
  return text.size() > 0;
}

// The text never outgrows one record of the largest size, so no record in it can be too long.
void RecordStream::read_records(Bytes& text, std::size_t bytes, std::size_t max_records) {
  const auto scan = framing_ == Framing::line_feeds ? scanned<Framing::line_feeds>
                    : framing_ == Framing::lines    ? scanned<Framing::lines>
                                                    : scanned<Framing::cells>;
  BoundaryScanner scanner(separators_, max_records);
  while (scanner.boundary() == 0) {
    const std::size_t held = text.size();
    const bool awaits_line_feed = framing_ == Framing::line_feeds && text.view().ends_with('\r');
    const std::size_t allowed = max_item_ + 1 + (awaits_line_feed && held == max_item_ + 1) - held;
    const std::size_t wanted = std::min(allowed, held <= bytes / 2 ? bytes - held : bytes);
    const std::size_t got =
        held > max_item_ + awaits_line_feed ? 0 : read_some(text.room_for(wanted), wanted);
    if (got == 0 && held > max_item_)
      inputs_.fail(origin(), framing_ == Framing::cells && scanner.lines() > 0
                                 ? past_max_item("the record", max_item_) + "; is a quote not closed?"
                                 : past_max_item("the line", max_item_));
    if (got == 0)
      return;
    text.set_size(held + got);
    scanner = scan(scanner, text.data(), held, text.size());
  }

  std::size_t boundary = scanner.boundary();
  if (text.data()[boundary - 1] == '\r') {
    owes_line_feed_ = boundary == text.size();
    boundary += !owes_line_feed_ && text.data()[boundary] == '\n';
  }
  source_.unread(text.view().substr(boundary));
  text.set_size(boundary);
  line_ += scanner.lines_before_boundary();
}

std::size_t RecordStream::read_some(char* to, std::size_t count) {
  if (char next = 0; owes_line_feed_ && source_.read_some(&next, 1) == 1 && next != '\n')
    source_.unread({&next, 1});
  owes_line_feed_ = false;
  return source_.read_some(to, count);
}

} // namespace skc::rt
