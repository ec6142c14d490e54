#pragma once

#include "formats/csv_header.h"

namespace skc::rt {

enum class Spelling {
  /// Exact, or else as by `folded_name`.
  close,
  /// Or else as by `loose_name`.
  loose,
};

/// A row, read as if it were the header. All columns that it lacks are `absent`, with a default or not.
struct Candidate {
  Header header;
  /// Zero for no row at all.
  Origin origin = 0;
  /// Why it cannot serve although nothing may be missing.
  std::string fault;

  bool lacks_only_defaults() const;
  bool is_better_than(const Candidate& other) const;
};

/// Nothing for a blank row.
std::optional<Candidate> as_header(const Bytes& text, Origin origin, Dialect dialect,
                                   const std::vector<WantedColumn>& columns, Spelling spelling);

/// For --no-header. `width` is that of the first row.
Header header_by_position(const std::vector<WantedColumn>& columns, Dialect dialect, std::size_t width);

} // namespace skc::rt
