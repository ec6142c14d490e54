#pragma once

#include "formats/csv_header.h"

#include <array>

namespace skc::rt {

/// Recognises the header where it comes again, as in files that were joined.
class RepeatedHeader {
public:
  enum class Likeness {
    none,
    same,
    /// The same after a byte order mark, which only the start of a file has.
    marked,
    /// The same names in another order.
    reordered,
  };

  explicit RepeatedHeader(const Header& header);

  /// A quick test of a row's first cell, which lets few others through.
  bool may_start_with(const char* cell, std::size_t size) const {
    return (lengths_[static_cast<unsigned char>(*cell)] >> size % 64 & 1) != 0;
  }
  /// An exact test of the same.
  bool is_name(std::string_view first_cell) const;
  /// Whether some name may be a number, as a year is.
  bool may_hold_number() const;
  Likeness likeness_of(const Row& row) const;

private:
  const Header& header_;
  std::vector<std::string_view> sorted_names_;
  /// For each first byte, a bit for each length that a name may have.
  std::array<std::uint64_t, 256> lengths_{};
};

} // namespace skc::rt
