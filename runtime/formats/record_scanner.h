#pragma once

#include "memory/bytes.h"

#include <cstdint>
#include <stdexcept>

namespace skc::rt {

/// Where a format's records end.
enum class Framing {
  line_feeds, ///< at LF; a lone CR is data
  lines,      ///< at LF, CRLF or a lone CR
  cells,      ///< the same, but not inside a quoted cell
};

/// The text cannot be read from here on. The cause lacks a place, which only the caller knows.
struct TextError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Finds the last end of a record in text that starts with a record and arrives in pieces.
class RecordScanner {
public:
  /// For Framing::cells, a quote opens a cell after one of the `separators`.
  RecordScanner(Framing framing, std::string_view separators) : framing_(framing), separators_(separators) {}

  /// Looks at text[from, to). A CRLF is found by its CR, except for Framing::line_feeds.
  void scan(const char* text, std::size_t from, std::size_t to);

  /// For `text` that has been scanned, and whose last record starts at `start`. Has `append(most)` add to it
  /// until that record ends, and finds the ends of `max_records` at most. False if `append` gives zero first.
  /// The text never outgrows one record of `max_item` bytes, so no record in it can be too long.
  template <typename Append>
  bool finish_record(Bytes& text, std::size_t start, std::size_t max_item, std::size_t max_records,
                     Append append) {
    records_left_ = max_records;
    for (const std::size_t before = boundary_; boundary_ == before;) {
      const std::size_t size = text.size();
      const std::size_t held = size - start;
      const bool awaits_line_feed = framing_ == Framing::line_feeds && text.view().ends_with('\r');
      if (held > max_item + awaits_line_feed || append(held > max_item ? 1 : max_item + 1 - held) == 0) {
        if (held > max_item)
          refuse_length(text.view().substr(start, max_item));
        return false;
      }
      scan(text.data(), size, text.size());
    }
    return true;
  }

  std::size_t boundary() const { return boundary_; }
  std::uint64_t lines_before_boundary() const { return lines_before_boundary_; }
  std::uint64_t lines() const { return lines_; }

private:
  template <typename Vectors, Framing framing>
  void scan_as(const char* text, std::size_t from, std::size_t to);
  template <typename Vectors, Framing framing, bool is_wary>
  std::size_t pass_stretches(const char* text, std::size_t from, std::size_t to);
  template <typename Vectors>
  void take(std::size_t at, std::uint64_t line_ends, std::uint64_t record_ends);
  template <typename Vectors>
  std::uint64_t quote_changes(const char* text, std::size_t at, std::uint64_t delimiters,
                              std::uint64_t after_delimiter, std::uint64_t quotes);
  bool opens_cell(const char* text, std::size_t position) const;
  [[noreturn]] void refuse_length(std::string_view allowed) const;

  Framing framing_;
  std::string_view separators_;
  std::size_t records_left_ = SIZE_MAX;
  std::size_t boundary_ = 0;
  std::uint64_t lines_ = 0;
  std::uint64_t lines_before_boundary_ = 0;
  bool in_quotes_ = false;
  std::size_t after_closing_quote_ = 0;
};

} // namespace skc::rt
