#pragma once

#include "formats/layout.h"
#include "formats/plain_numbers.h"

namespace skc::rt {

/// Which marks a number may have before its fraction.
struct DecimalMarks {
  /// `1,5` is one and a half.
  bool allows_comma = false;
  /// The comma is known to be the mark, so `1,234` is not in the thousands.
  bool comma_is_sure = false;
  /// Decimal commas are usual here, so `1.234` may be in the thousands. It implies both of the above.
  bool point_is_doubtful = false;
  /// The user has named the mark, so the other one sets off thousands. It overrides the above.
  char stated = 0;

  char usual() const { return stated != 0 ? stated : point_is_doubtful ? ',' : '.'; }
};

enum class Problem { none, empty, malformed, out_of_range, ambiguous, ambiguous_cell, rounded, too_long };

/// Stores any scalar but a `char[]` at `place`, which starts zeroed.
Problem parse_any_scalar(const Scalar& scalar, std::string_view text, const DecimalMarks& marks, char* place);
/// The cause, for a message.
std::string explain(Problem problem, const Scalar& scalar, std::string_view text);

inline constexpr const char* name_the_decimal_mark = "give --decimal-mark point or --decimal-mark comma";

/// Like `1,234` for the mark `,`: either a fraction or a whole number with its thousands set off.
bool could_be_thousands(std::string_view number, char mark);

/// Makes a `char[]` of text that the buffer owns, and ends it with a NUL.
inline void store_text(char* place, char* text, std::size_t size) {
  text[size] = '\0';
  // Member by member: copying a whole struct that was just built stalls the CPU.
  store(place + offsetof(skc_array, data), text);
  store(place + offsetof(skc_array, len), size);
  store(place + offsetof(skc_array, skc_seal), std::uintptr_t{0});
}

/// The same with a decimal point, but faster. Seven bytes behind the text must be readable.
[[gnu::always_inline]] inline Problem parse_scalar(const Scalar& scalar, std::string_view text, char* place) {
  return parse_plain_number(scalar, text, '.', place) ? Problem::none
                                                      : parse_any_scalar(scalar, text, {}, place);
}

} // namespace skc::rt
