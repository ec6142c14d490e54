#include "driver/new/port_names.h"

#include "formats/unicode.h"
#include "syntax/c_words.h"

#include <algorithm>
#include <cctype>

namespace skc::drafting {
namespace {

constexpr std::size_t longest_name = 48;

/// Lower-case words that are macros or types in every program, or that mean something to skc or to C23.
bool is_taken_word(const std::string& name) {
  static const std::set<std::string_view> words = {
      "alignas",      "alignof",       "constexpr", "nullptr", "static_assert",
      "thread_local", "typeof_unqual", "errno",     "stdin",   "stdout",
      "stderr",       "linux",         "unix",      "i386",    "math_errhandling",
      "isnan",        "farm",          "seq",       "endseq",  "endcode",
      "endinit"};
  return syntax::is_c_keyword(name) || words.contains(name) || name.ends_with("_t");
}

/// The letters of U+00C0 to U+00FF without their accents.
std::string in_ascii(std::string_view title) {
  constexpr std::string_view letters = "AAAAAAACEEEEIIIIDNOOOOO OUUUUYTsaaaaaaaceeeeiiiidnooooo ouuuuyty";
  std::string text;
  for (std::size_t at = 0; at < title.size(); ++at) {
    const bool is_latin = title[at] == '\xc3' && at + 1 < title.size();
    text += is_latin ? letters[title[++at] & 0x3f] : title[at];
  }
  return text;
}

std::string in_snake_case(const std::string& title) {
  const auto at = [&](std::size_t index) { return static_cast<unsigned char>(title[index]); };
  std::string name;
  bool parts_words = false;
  for (std::size_t i = 0; i < title.size() && name.size() < longest_name; ++i) {
    if (std::isalnum(at(i)) == 0) {
      parts_words |= at(i) != '\'';
      continue;
    }
    // Such as kW or pH.
    const bool is_unit = (i < 2 || std::isalnum(at(i - 2)) == 0) && std::isalnum(at(i + 1)) == 0;
    parts_words |= i > 0 && !is_unit && std::isupper(at(i)) != 0 &&
                   (std::islower(at(i - 1)) != 0 ||
                    (std::isupper(at(i - 1)) != 0 && std::islower(at(i + 1)) != 0 && at(i + 1) != 's'));
    if (parts_words && !name.empty())
      name += '_';
    parts_words = false;
    name += static_cast<char>(std::tolower(at(i)));
  }
  return name;
}

} // namespace

std::string PortNames::add(std::string_view title, const std::string& fallback) {
  std::string repaired(title.size() * rt::repair_growth, '\0');
  repaired.resize(static_cast<std::size_t>(rt::repair_utf8(title, repaired.data()) - repaired.data()));
  std::string stem = in_snake_case(in_ascii(repaired));
  if (stem.empty())
    stem = fallback;
  else if (rt::is_digit(stem[0]) || (stem + '_').starts_with("skc_") || (stem + '_').starts_with("p3l_"))
    stem.insert(0, "column_");
  if (is_taken_word(stem))
    stem += '_';
  std::string name = stem;
  for (unsigned number = 2; !taken_.insert(rt::loose_name(name)).second; ++number)
    name = stem + (stem.ends_with('_') ? "" : "_") + std::to_string(number);
  return name;
}

void Titles::add(std::string_view title) {
  ++loose_counts_[rt::loose_name(title)];
}

bool Titles::leads_to(const std::string& port, std::string_view title) const {
  const auto found = loose_counts_.find(rt::loose_name(title));
  return found != loose_counts_.end() && found->first == rt::loose_name(port) && found->second == 1;
}

bool may_be_shown(std::string_view text) {
  for (std::size_t at = 0; at < text.size(); ++at) {
    const std::string_view two = text.substr(at, 2);
    const std::string_view three = text.substr(at, 3);
    if (std::iscntrl(static_cast<unsigned char>(text[at])) != 0 || (two >= "\u0080" && two <= "\u009f") ||
        (three >= "\xe2\x80\xa8" && three <= "\xe2\x80\xae") ||
        (three >= "\xe2\x81\xa6" && three <= "\xe2\x81\xa9"))
      return false;
  }
  return rt::is_utf8(text);
}

} // namespace skc::drafting
