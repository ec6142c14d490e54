#include "formats/scalar_parser.h"

#include "formats/integers.h"
#include "formats/scalar_printer.h"
#include "formats/times.h"
#include "formats/unicode.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstdlib>
#include <span>
#include <utility>

namespace skc::rt {
namespace {

constexpr std::string_view typeset_minus = "\xe2\x88\x92";

bool all_digits(std::string_view text) {
  return !text.empty() && std::ranges::all_of(text, is_digit);
}

/// True for a minus.
bool take_sign(std::string_view& number) {
  if (number.starts_with(typeset_minus)) {
    number.remove_prefix(typeset_minus.size());
    return true;
  }
  const bool is_negative = number.starts_with('-');
  number.remove_prefix(is_negative || number.starts_with('+'));
  return is_negative;
}

/// Like `12,345,678` for the mark `,`.
bool is_grouped(std::string_view digits, char mark) {
  const std::size_t first = digits.find(mark);
  if (first > 3 || !all_digits(digits.substr(0, first)) || digits[0] == '0')
    return false;
  for (digits.remove_prefix(first); !digits.empty(); digits.remove_prefix(4))
    if (digits.size() < 4 || digits[0] != mark || !all_digits(digits.substr(1, 3)))
      return false;
  return true;
}

/// With a point for the decimal `mark`, and no grouping. Nothing if the other mark sets off no thousands.
std::optional<std::string> in_plain_form(std::string_view text, char mark) {
  const char group_mark = mark == ',' ? '.' : ',';
  std::string number(text.substr(0, text.find(mark)));
  const std::string_view fraction = text.substr(number.size());
  if (is_grouped(number, group_mark))
    std::erase(number, group_mark);
  number += fraction;
  if (number.find(group_mark) != std::string::npos)
    return std::nullopt;
  std::ranges::replace(number, mark, '.');
  return number;
}

/// Only cells may have commas, and only for them can the user name the mark.
Problem ambiguity(DecimalMarks marks) {
  return marks.allows_comma ? Problem::ambiguous_cell : Problem::ambiguous;
}

/// Takes such as `e+05` from the end. Nothing if that is malformed.
std::optional<std::int64_t> take_exponent(std::string_view& number) {
  const std::size_t letter = number.find_first_of("eE");
  if (letter == std::string_view::npos)
    return 0;
  std::string_view digits = number.substr(letter + 1);
  number = number.substr(0, letter);
  const bool is_negative = take_sign(digits);
  if (!all_digits(digits))
    return std::nullopt;
  constexpr std::int64_t beyond_any_text = std::int64_t{1} << 50;
  std::int64_t exponent = 0;
  for (const char digit : digits)
    exponent = std::min(exponent * 10 + (digit - '0'), beyond_any_text);
  return is_negative ? -exponent : exponent;
}

Problem parse_integer(const Scalar& scalar, std::string_view text, DecimalMarks marks, char* place) {
  const bool is_negative = take_sign(text);
  const std::optional<std::string> plain =
      marks.stated != 0 ? in_plain_form(text, marks.stated) : std::nullopt;
  if (plain)
    text = *plain;
  else if (marks.stated != 0)
    return Problem::malformed;
  else if (could_be_thousands(text, ',') || could_be_thousands(text, '.'))
    return ambiguity(marks);
  const bool is_spelt_as_in_spreadsheets = text.find("E+") != std::string_view::npos;
  const std::optional<std::int64_t> exponent = take_exponent(text);
  const std::string_view whole = text.substr(0, text.find_first_of(marks.allows_comma ? ".," : "."));
  const std::string_view fraction = text.substr(std::min(whole.size() + 1, text.size()));
  if (!exponent || !all_digits(whole) || (whole.size() != text.size() && !all_digits(fraction)))
    return Problem::malformed;
  // A spreadsheet saves a number of twelve digits or more, such as a bar code, as the few that it shows.
  if (is_spelt_as_in_spreadsheets && !fraction.empty() && *exponent >= 11 &&
      std::cmp_greater(*exponent, fraction.size()))
    return Problem::rounded;

  Wide magnitude = 0;
  bool overflows = false;
  std::int64_t places_left = static_cast<std::int64_t>(whole.size()) + *exponent;
  for (const std::string_view digits : {whole, fraction})
    for (const char digit : digits) {
      if (places_left-- > 0)
        overflows |= __builtin_mul_overflow(magnitude, 10U, &magnitude) ||
                     __builtin_add_overflow(magnitude, static_cast<unsigned>(digit - '0'), &magnitude);
      else if (digit != '0')
        return Problem::malformed;
    }
  for (; places_left > 0 && magnitude != 0 && !overflows; --places_left)
    overflows = __builtin_mul_overflow(magnitude, 10U, &magnitude);
  if (overflows)
    return Problem::out_of_range;
  const Wide largest = largest_integer(scalar);
  if (magnitude > (!is_negative ? largest : scalar.is_signed ? largest + 1 : 0))
    return Problem::out_of_range;
  store_integer(scalar, is_negative ? -magnitude : magnitude, place);
  return Problem::none;
}

template <typename Real>
Problem convert_real(std::string_view text, bool is_negative, char* place) {
  // For long double, libstdc++ 12 calls strlen on the text, and reports a subnormal as out of range.
  constexpr bool is_long = std::is_same_v<Real, long double>;
  const std::string terminated(is_long ? text : "");
  if (is_long)
    text = terminated;
  Real value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error == std::errc::invalid_argument || end != text.data() + text.size() || text.starts_with('-'))
    return Problem::malformed;
  if (error == std::errc::result_out_of_range) {
    char* rest = nullptr;
    value = static_cast<Real>(std::strtold(terminated.c_str(), &rest));
    if (std::fpclassify(value) != FP_SUBNORMAL || *rest != '\0')
      return Problem::out_of_range;
  }
  value = is_negative ? -value : value;
  std::memcpy(place, &value, is_long ? long_double_bytes : sizeof value);
  return Problem::none;
}

Problem parse_real(const Scalar& scalar, std::string_view text, DecimalMarks marks, char* place) {
  const bool is_negative = take_sign(text);
  if (marks.stated == 0 && ((!marks.comma_is_sure && could_be_thousands(text, ',')) ||
                            (marks.point_is_doubtful && could_be_thousands(text, '.'))))
    return ambiguity(marks);
  std::optional<std::string> plain;
  if (marks.stated != 0 || (marks.allows_comma && text.find(',') != std::string_view::npos)) {
    // Unless the user has named one, the last mark is the decimal one: `1.234,5`, `1,234.5`.
    plain = in_plain_form(text, marks.stated != 0 ? marks.stated : text[text.find_last_of(".,")]);
    if (!plain)
      return Problem::malformed;
    text = *plain;
  }
  return scalar.kind == Scalar::Kind::real32   ? convert_real<float>(text, is_negative, place)
         : scalar.kind == Scalar::Kind::real64 ? convert_real<double>(text, is_negative, place)
                                               : convert_real<long double>(text, is_negative, place);
}

Problem parse_boolean(const Scalar& scalar, std::string_view text, char* place) {
  static constexpr std::string_view spellings[][2] = {
      {"false", "true"}, {"0", "1"}, {"no", "yes"}, {"f", "t"}, {"n", "y"}};
  for (const auto& pair : spellings)
    for (const unsigned value : {0, 1})
      if (equal_ignoring_case(text, pair[value])) {
        store_integer(scalar, value, place);
        return Problem::none;
      }
  return Problem::malformed;
}

Problem parse_enumeration(const Scalar& scalar, std::string_view text, char* place) {
  const std::span enumerators(scalar.type->enumerators, scalar.type->count);
  auto found = std::ranges::find_if(enumerators, [&](const auto& one) { return text == one.name; });
  if (found == enumerators.end()) {
    const auto is_alike = [&](const auto& one) { return equal_ignoring_case(text, one.name); };
    if (std::ranges::count_if(enumerators, is_alike) != 1)
      return parse_integer(scalar, text, {}, place);
    found = std::ranges::find_if(enumerators, is_alike);
  }
  store_integer(scalar, static_cast<Wide>(found->value), place);
  return static_cast<std::int64_t>(load_integer(scalar, place)) == found->value ? Problem::none
                                                                                : Problem::out_of_range;
}

Problem store_time(const Scalar& scalar, std::string_view text, char* place) {
  const std::optional<skc_time> time = parse_time(text, scalar.type->time_format);
  if (!time)
    return Problem::malformed;
  store(place, *time);
  return has_four_digit_year(*time) ? Problem::none : Problem::out_of_range;
}

/// The flags that read the text. A day and a month may fit both ways.
std::string fitting_time_flags(std::string_view text) {
  // strptime takes `26` for a year too.
  constexpr skc_time year_1000 = -354285 * SKC_DAY;
  std::string flags;
  for (const std::string& format : common_time_formats())
    if (parse_time(text, format.c_str()).value_or(INT64_MIN) >= year_1000)
      flags.append(flags.empty() ? "" : " or ").append("--time-format '" + format + '\'');
  return flags;
}

std::string time_advice(const Scalar& scalar, std::string_view text) {
  if (*scalar.type->time_format != '\0')
    return "; --time-format is " + quoted(scalar.type->time_format);
  const std::string_view whole = text.substr(0, text.find('.'));
  if (const std::string flags = fitting_time_flags(text); !flags.empty())
    return "; give " + flags;
  if (text.size() >= 10 && text[4] == '-' && text[7] == '-' && all_digits(text.substr(0, 4)) &&
      all_digits(text.substr(5, 2)) && all_digits(text.substr(8, 2)) && !parse_time(text.substr(0, 10), ""))
    return "; that day does not exist, unless the spelling is another, which --time-format would give";
  if (!all_digits(whole) || whole.size() < 9)
    return "; for another spelling give a strptime format, such as --time-format '%d/%m/%Y %H:%M'";
  const char* unit = whole.size() <= 11 ? "s" : whole.size() <= 14 ? "ms" : whole.size() <= 17 ? "us" : "ns";
  return std::string(
             "; for a number since 1970 give its unit (s, ms, us or ns), here probably --time-format ") +
         unit;
}

/// For a number as in `$5`, `(5)`, `5 kg`, `5-` or `5%`.
const char* advice_on_ornaments(const Scalar& scalar, std::string_view text) {
  const bool is_number = scalar.is_real() || scalar.kind == Scalar::Kind::integer;
  const bool has_ornament = std::ranges::any_of(text, [](char c) { return (c & 0x80) != 0; }) ||
                            text.find_first_of("$%( '") != std::string_view::npos || text.ends_with('-');
  return is_number && has_ornament && std::ranges::any_of(text, is_digit)
             ? "; if all are written so, read the column as char[], and convert it in the stage"
             : "";
}

std::string expectation(const Scalar& scalar) {
  if (scalar.kind == Scalar::Kind::time)
    return *scalar.type->time_format != '\0' ? "a time" : "a time such as 2026-12-25T20:55:36Z";
  if (scalar.kind == Scalar::Kind::boolean)
    return "true or false";
  if (scalar.kind != Scalar::Kind::enumeration)
    return scalar.is_real() ? "a number" : "a whole number";
  constexpr std::size_t most_listed = 12;
  std::string names = "one of ";
  for (std::size_t i = 0; i < std::min(scalar.type->count, most_listed); ++i)
    names.append(i > 0 ? ", " : "").append(scalar.type->enumerators[i].name);
  return scalar.type->count > most_listed ? names + ", ..." : names;
}

std::string range_of(const Scalar& scalar) {
  std::string range = scalar.type->spelling;
  if (scalar.kind == Scalar::Kind::time)
    return range + " (the years 0000 to 9999)";
  if (scalar.is_real())
    return range;
  if (scalar.bit_width != 0)
    range += " : " + std::to_string(scalar.bit_width);
  const Wide largest = largest_integer(scalar);
  char digits[longest_number];
  range.append(" (").append(digits, print_integer(scalar.is_signed ? ~largest : 0, scalar.is_signed, digits));
  return range.append(" to ").append(digits, print_integer(largest, false, digits)).append(")");
}

} // namespace

bool could_be_thousands(std::string_view number, char mark) {
  take_sign(number);
  return number.size() >= 5 && number.size() <= 7 && number[number.size() - 4] == mark &&
         is_grouped(number, mark);
}

Problem parse_any_scalar(const Scalar& scalar, std::string_view text, const DecimalMarks& marks,
                         char* place) {
  if (scalar.is_text()) {
    if (text.size() > (scalar.kind == Scalar::Kind::character ? 1 : scalar.size - 1))
      return Problem::too_long;
    text.copy(place, text.size());
    return Problem::none;
  }
  text = trimmed(text);
  if (text.empty())
    return Problem::empty;
  switch (scalar.kind) {
  case Scalar::Kind::boolean:
    return parse_boolean(scalar, text, place);
  case Scalar::Kind::enumeration:
    return parse_enumeration(scalar, text, place);
  case Scalar::Kind::integer:
    return parse_integer(scalar, text, marks, place);
  case Scalar::Kind::time:
    return store_time(scalar, text, place);
  default:
    return parse_real(scalar, text, marks, place);
  }
}

std::string explain(Problem problem, const Scalar& scalar, std::string_view text) {
  const std::string value = quoted(scalar.is_text() ? text : trimmed(text));
  const std::string advice = scalar.kind == Scalar::Kind::time ? time_advice(scalar, trimmed(text)) : "";
  switch (problem) {
  case Problem::empty:
    return "the value is empty, but must be " + expectation(scalar);
  case Problem::out_of_range:
    return value + " is out of range for " + range_of(scalar) + advice;
  case Problem::ambiguous:
  case Problem::ambiguous_cell:
    return value + " is ambiguous: the mark may set off thousands or a fraction; " +
           (problem == Problem::ambiguous_cell
                ? name_the_decimal_mark
                : "write numbers without thousands separators, and fractions with a point");
  case Problem::rounded:
    return value +
           " has lost its last digits, if a spreadsheet wrote it; format the column as a whole number "
           "and save it again, or read it as a double";
  case Problem::too_long:
    return value + " is too long for " + scalar.type->spelling + ", which holds " +
           (scalar.kind == Scalar::Kind::character ? "one byte"
                                                   : std::to_string(scalar.size - 1) + " bytes and a NUL");
  default:
    return value + " is not " + expectation(scalar) + advice + advice_on_ornaments(scalar, trimmed(text));
  }
}

} // namespace skc::rt
