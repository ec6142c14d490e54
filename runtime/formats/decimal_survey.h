#pragma once

#include "formats/csv_header.h"
#include "formats/scalar_parser.h"

namespace skc::rt {

/// What a file's first rows show of its decimal mark.
struct DecimalEvidence {
  /// Of the first number whose mark can only be a decimal one; zero while there is none.
  char mark = 0;
  Origin origin = 0;
  /// If an earlier number was read in a way that this one puts in doubt: the cause for failing here.
  std::string conflict;
  /// The user has named the mark, for all rows.
  bool is_stated = false;

  DecimalMarks marks_at(Origin row, char separator) const {
    const bool is_known = mark != 0 && row >= origin;
    return {.allows_comma = true,
            .comma_is_sure = mark == ',' || (separator == ';' && !is_known),
            .point_is_doubtful = (mark == ',' && is_known) || (separator == ';' && mark != '.'),
            .stated = is_stated ? mark : '\0'};
  }
};

/// Looks for that evidence. It counts rows, not reads, so what it finds depends on the file alone.
class DecimalSurvey {
public:
  DecimalSurvey(const Header& header, std::optional<char> stated_mark);

  /// Takes the file's rows in order. True if they held the evidence.
  bool examine(const Bytes& text, Origin origin);
  /// A number such as `1,234` was seen, which only later rows can settle.
  bool needs_more() const {
    return rows_left_ > 0 && !(header_.dialect.separator == ';' ? doubtful_point_ : doubtful_comma_).empty();
  }
  bool is_over() const { return rows_left_ == 0; }
  const DecimalEvidence& evidence() const { return evidence_; }

private:
  bool examine_number(std::string_view number, Origin origin, const std::string& column);

  const Header& header_;
  std::size_t rows_left_ = 1000;
  std::size_t bytes_seen_ = 0;
  /// The first such numbers, with their lines.
  std::string doubtful_comma_;
  std::string doubtful_point_;
  DecimalEvidence evidence_;
};

} // namespace skc::rt
