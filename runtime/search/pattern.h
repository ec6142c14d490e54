#pragma once

#include <clocale>
#include <compare>
#include <string>

namespace skc::rt {

/// What is sure about a POSIX extended regular expression in a locale. All empty says nothing.
struct Pattern {
  /// Every match holds it. It may be empty.
  std::string literal = {};
  /// Every text that holds that has a match.
  bool is_literal = false;

  /// For Hyperscan, on bytes, or empty. It matches in each line that has a match, whether the line stands
  /// alone or in a block with its LF or CRLF, and never across a line feed.
  std::string expression = {};
  /// It matches no other line, among those that do not end in CR: if they are all ASCII, or whatever they
  /// hold.
  bool is_exact_on_ascii = false;
  bool is_exact = false;

  auto operator<=>(const Pattern&) const = default;
};

/// As for `skc_search_for_pattern`.
Pattern understand_pattern(const std::string& text, locale_t beyond_ascii);

} // namespace skc::rt
