#include "process/flag_values.h"

#include "failure.h"
#include "formats/times.h"

#include <skc/times.h>

#include <algorithm>
#include <cctype>
#include <cerrno>
#include <charconv>
#include <climits>
#include <cmath>
#include <cstdlib>
#include <cstring>
#include <span>

namespace skc::rt {
namespace {

using Wide = unsigned __int128;

[[noreturn]] void refuse(std::string_view flag, const std::string& wanted, std::string_view text) {
  throw UsageError(std::string(flag) + " takes " + wanted + ", not '" + std::string(text) + "'");
}

std::string lower_case(std::string_view text) {
  std::string result(text);
  for (char& letter : result)
    letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  return result;
}

std::string decimal(Wide value) {
  std::string digits;
  do
    digits.insert(digits.begin(), static_cast<char>('0' + value % 10));
  while (value /= 10);
  return digits;
}

/// Decimal or `0x`. A leading zero does not mean octal.
std::optional<Wide> magnitude_of(std::string_view text) {
  unsigned base = 10;
  if (text.starts_with("0x") || text.starts_with("0X")) {
    base = 16;
    text.remove_prefix(2);
  }
  if (text.empty())
    return std::nullopt;
  Wide value = 0;
  for (const char letter : lower_case(text)) {
    const std::size_t digit = std::string_view("0123456789abcdef").find(letter);
    if (digit >= base || __builtin_mul_overflow(value, base, &value) ||
        __builtin_add_overflow(value, digit, &value))
      return std::nullopt;
  }
  return value;
}

template <class T>
void store(const skc_param& param, T value) {
  std::memcpy(param.address, &value, sizeof value);
}

void store_bits(const skc_param& param, Wide bits) {
  switch (param.type->size) {
  case 1:
    return store(param, static_cast<std::uint8_t>(bits));
  case 2:
    return store(param, static_cast<std::uint16_t>(bits));
  case 4:
    return store(param, static_cast<std::uint32_t>(bits));
  case 8:
    return store(param, static_cast<std::uint64_t>(bits));
  default:
    return store(param, bits);
  }
}

void store_integer(const skc_param& param, std::string_view flag, std::string_view text, bool is_signed) {
  const Wide most = ~Wide{0} >> ((sizeof(Wide) - param.type->size) * CHAR_BIT + is_signed);
  const Wide most_negative = is_signed ? most + 1 : 0;
  const bool negative = text.starts_with('-');
  const auto magnitude = magnitude_of(text.substr(negative || text.starts_with('+')));
  if (!magnitude || *magnitude > (negative ? most_negative : most))
    refuse(flag,
           std::string(is_signed ? "a whole number from -" : "a whole number from ") +
               decimal(most_negative) + " to " + decimal(most),
           text);
  store_bits(param, negative ? -*magnitude : *magnitude);
}

template <class T>
void store_floating(const skc_param& param, std::string_view flag, const char* text,
                    T (*convert)(const char*, char**)) {
  char* end = nullptr;
  errno = 0;
  const T value = convert(text, &end);
  if (end == text || *end != '\0')
    refuse(flag, "a number", text);
  if (errno == ERANGE && (value == 0 || std::isinf(value)))
    refuse(flag, std::string("a number in the range of ") + param.type->spelling, text);
  store(param, value);
}

void store_character(const skc_param& param, std::string_view flag, std::string_view text) {
  if (text.size() == 1)
    return store(param, text[0]);
  if (text.size() == 2 && text[0] == '\\')
    if (const std::size_t escape = std::string_view("tnr0\\").find(text[1]); escape != std::string_view::npos)
      return store(param, "\t\n\r\0\\"[escape]);
  const auto code = magnitude_of(text);
  if (!code || *code > UCHAR_MAX)
    refuse(flag, "one character, an escape such as \\t, or a code up to 255", text);
  store_bits(param, *code);
}

void store_enumerator(const skc_param& param, std::string_view flag, std::string_view text) {
  for (const skc_enumerator& each : std::span(param.type->enumerators, param.type->count))
    if (text == each.name || text == std::to_string(each.value))
      return store_bits(param, static_cast<Wide>(each.value));
  refuse(flag, "one of " + enumerator_names(*param.type), text);
}

} // namespace

bool parse_truth(std::string_view flag, std::string_view text) {
  const std::string word = lower_case(text);
  if (word == "true" || word == "yes" || word == "on" || word == "1")
    return true;
  if (word == "false" || word == "no" || word == "off" || word == "0")
    return false;
  refuse(flag, "true or false", text);
}

unsigned parse_count(std::string_view flag, std::string_view text, unsigned most) {
  const auto count = magnitude_of(text);
  if (!count || *count < 1 || *count > most)
    refuse(flag, "a whole number from 1 to " + std::to_string(most), text);
  return static_cast<unsigned>(*count);
}

std::size_t parse_size(std::string_view flag, std::string_view text) {
  double bytes = 0;
  const auto number = std::from_chars(text.data(), text.data() + text.size(), bytes);
  std::string unit = lower_case(text.substr(number.ptr - text.data()));
  unit.erase(0, unit.find_first_not_of(' '));
  if (const std::size_t power =
          unit.empty() ? std::string_view::npos : std::string_view("kmgt").find(unit[0]);
      power != std::string_view::npos) {
    bytes = std::ldexp(bytes, 10 * static_cast<int>(power + 1));
    unit.erase(0, unit.size() > 1 && unit[1] == 'i' ? 2 : 1);
  }
  // The bound leaves room to add sizes without overflow.
  const bool in_range = bytes >= 1 && bytes <= static_cast<double>(SIZE_MAX >> 4);
  if (number.ec != std::errc() || !in_range || !(unit.empty() || unit == "b"))
    refuse(flag, "a size such as 4096, 64K, 16MiB or 1G", text);
  return static_cast<std::size_t>(bytes);
}

std::string parse_time_format(const std::string& flag, std::string_view text) {
  if (const std::string fault = fault_of_time_format(text); !fault.empty())
    throw UsageError(flag + " takes s, ms, us, ns or a strptime format such as '%d/%m/%Y %H:%M', not '" +
                     std::string(text) + "': " + fault);
  return std::string(text);
}

std::string enumerator_names(const skc_type& type) {
  std::string names;
  for (const skc_enumerator& each : std::span(type.enumerators, type.count))
    names.append(names.empty() ? "" : ", ").append(each.name);
  return names;
}

void store_param(const skc_param& param, const char* text) {
  const std::string flag = std::string("--") + param.name;
  if (param.type->time_format != nullptr) {
    skc_time time = 0;
    if (!skc_time_parse(text, std::strlen(text), nullptr, &time))
      refuse(flag, "a time such as 2026-12-25 or 2026-12-25T20:55:36Z", text);
    return store(param, time);
  }
  switch (param.type->kind) {
  case SKC_BOOLEAN:
    return store(param, parse_truth(flag, text));
  case SKC_CHARACTER:
    return store_character(param, flag, text);
  case SKC_SIGNED:
  case SKC_UNSIGNED:
    return store_integer(param, flag, text, param.type->kind == SKC_SIGNED);
  case SKC_ENUMERATION:
    return store_enumerator(param, flag, text);
  case SKC_POINTER:
    return store(param, text);
  case SKC_FLOATING:
    if (param.type->size == sizeof(float))
      return store_floating(param, flag, text, std::strtof);
    if (param.type->size == sizeof(double))
      return store_floating(param, flag, text, std::strtod);
    if (param.type->size == sizeof(long double))
      return store_floating(param, flag, text, std::strtold);
    [[fallthrough]];
  default:
    throw UsageError(flag + " has the type " + param.type->spelling + ", which a flag cannot set");
  }
}

} // namespace skc::rt
