#include "driver/new/value_survey.h"

#include "formats/defaults.h"
#include "formats/scalar_parser.h"
#include "formats/times.h"
#include "formats/unicode.h"

#include <skc/times.h>

#include <algorithm>
#include <charconv>
#include <map>

namespace skc::drafting {
namespace {

constexpr std::size_t most_distinct = 1000;
constexpr std::size_t longest_counted = 100;

/// `place` has room for any number.
bool parses_as(rt::Scalar::Kind kind, std::string_view text, char mark, void* place) {
  static constexpr skc_type any{};
  const rt::Scalar scalar{kind, &any, sizeof(std::int64_t), 0, 0, true, INT64_MAX};
  return rt::parse_any_scalar(scalar, text, {.stated = mark}, static_cast<char*>(place)) == rt::Problem::none;
}

bool is_digits(std::string_view text) {
  return !text.empty() && std::ranges::all_of(text, rt::is_digit);
}

std::string_view unsigned_part(std::string_view text) {
  return text.substr(text.starts_with('-') || text.starts_with('+'));
}

/// A postcode or a telephone number, which a number's digits would not give back.
bool is_code(std::string_view text) {
  constexpr std::size_t shortest_telephone_number = 8;
  const std::string_view digits = unsigned_part(text);
  return (digits.size() > 1 && digits[0] == '0' && rt::is_digit(digits[1])) ||
         (text.starts_with('+') && digits.size() >= shortest_telephone_number && is_digits(digits));
}

} // namespace

ValueSurvey::ValueSurvey() {
  static const std::string usual;
  time_formats_.push_back(&usual);
  for (const std::string& format : rt::common_time_formats())
    time_formats_.push_back(&format);
}

void ValueSurvey::Numbers::add(std::string_view text, char mark) {
  constexpr std::int64_t largest_exact = std::int64_t{1} << 53;
  const char group_mark = mark == '.' ? ',' : '.';
  std::int64_t whole = 0;
  double real = 0;
  if (!std::ranges::all_of(unsigned_part(text), [&](char c) { return rt::is_digit(c) || c == group_mark; })) {
    is_whole = false;
    is_real = parses_as(rt::Scalar::Kind::real64, text, mark, &real);
  } else if (parses_as(rt::Scalar::Kind::integer, text, mark, &whole)) {
    is_long |= whole > largest_exact || whole < -largest_exact;
    has_zero |= whole == 0;
  } else {
    is_whole = is_real = false;
  }
}

void ValueSurvey::add(std::string_view text) {
  if (distinct_.size() < most_distinct)
    distinct_.emplace(text.substr(0, longest_counted));
  if (rt::means_no_value(text)) {
    ++gaps_;
    return;
  }
  text = rt::trimmed(text);
  const bool had_a_type = has_a_type_left();
  if (values_++ == 0)
    example_ = text.substr(0, longest_counted);
  has_only_digits_ = has_only_digits_ && is_digits(unsigned_part(text));
  std::uint64_t large = 0;
  fits_unsigned_ =
      fits_unsigned_ && is_digits(text) && std::from_chars(text.begin(), text.end(), large).ec == std::errc();
  if (numbers_[0].is_real || numbers_[1].is_real) {
    has_digits_ = has_digits_ || std::ranges::any_of(text, rt::is_digit);
    has_commas_ |= text.find(',') != std::string_view::npos;
    for (const char mark : {'.', ','}) {
      Numbers& numbers = numbers_[mark == ','];
      numbers.is_real &= !is_code(text);
      if (numbers.is_real)
        numbers.add(text, mark);
    }
  }
  if (has_only_truths_)
    add_truth(text);
  add_time(text);
  if (had_a_type && !has_a_type_left())
    misfit_ = text.substr(0, longest_counted);
}

bool ValueSurvey::has_a_type_left() const {
  return fits_mark('.') || fits_mark(',') || is_truth() || (values_ != 0 && !time_formats_.empty());
}

void ValueSurvey::add_truth(std::string_view text) {
  std::int64_t truth = 0;
  has_only_truths_ = !rt::is_digit(text[0]) && parses_as(rt::Scalar::Kind::boolean, text, '.', &truth);
  has_truth_word_ |= text.size() > 1;
  has_truth_[truth != 0] = true;
}

void ValueSurvey::add_time(std::string_view text) {
  std::erase_if(time_formats_, [&](const std::string* format) {
    const std::optional<skc_time> time = rt::parse_time(text, format->c_str());
    // `20261225` and `2026-123` are more often no dates, and %Y takes `26` too.
    return !time || !rt::has_four_digit_year(*time) ||
           (format->empty() ? text.size() < std::size("2026-12-25") - 1 : skc_time_split(*time).year < 1000);
  });
}

/// A column of nothing but `F` or `N` is more likely a code.
bool ValueSurvey::is_truth() const {
  return values_ != 0 && has_only_truths_ && (has_truth_word_ || (has_truth_[0] && has_truth_[1]));
}

const std::string* ValueSurvey::time_format() const {
  return values_ != 0 && time_formats_.size() == 1 ? time_formats_.front() : nullptr;
}

void ValueSurvey::describe(const Conventions& conventions, DraftPort& port) const {
  const Numbers& numbers = numbers_[conventions.decimal_mark == ','];
  const bool is_number = fits_mark(conventions.decimal_mark);
  const std::string* const format = time_format();
  // A gap's 0 must not pass for a value.
  if (is_number && numbers.is_whole && !(numbers.has_zero && gaps_ + port.missing != 0))
    port.type = ValueType::whole;
  else if (is_number && !numbers.is_long)
    port.type = ValueType::real;
  else if (is_truth())
    port.type = ValueType::truth;
  else if (format != nullptr && *format == conventions.time_format)
    port.type = ValueType::time;
  else if (format != nullptr)
    port.remark = "a time, for skc_time_parse with " + (format->empty() ? "NULL" : '"' + *format + '"');
  else if (values_ != 0 && !time_formats_.empty())
    port.remark =
        "an skc_time, if you choose --time-format '" + *time_formats_[0] + "' or '" + *time_formats_[1] + "'";
  if (port.type != ValueType::text)
    port.missing += gaps_;
  port.distinct = distinct_.size();
  port.example = example_;
  port.misfit = misfit_;
}

std::string commonest_time_format(std::span<const ValueSurvey* const> columns) {
  std::map<std::string, std::size_t> counts = {{"", 0}};
  for (const ValueSurvey* column : columns)
    if (const std::string* format = column->time_format())
      ++counts[*format];
  return std::ranges::max_element(counts, {}, [](const auto& entry) { return entry.second; })->first;
}

} // namespace skc::drafting
