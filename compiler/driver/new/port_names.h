#pragma once

#include <map>
#include <set>
#include <string>

namespace skc::drafting {

/// Gives out names that are legal in C and P3L, and that no reader would take for one another.
class PortNames {
public:
  /// `Unit Price ($)` and `unitPrice` give `unit_price`. `fallback` serves where no letter is left.
  std::string add(std::string_view title, const std::string& fallback);

private:
  std::set<std::string> taken_;
};

/// Tells whether a reader finds a port by its name alone.
class Titles {
public:
  void add(std::string_view title);
  bool leads_to(const std::string& port, std::string_view title) const;

private:
  std::map<std::string, std::size_t> loose_counts_;
};

/// Whether it may stand in a program's text as it is: UTF-8, with nothing that controls a terminal or the
/// direction of writing.
bool may_be_shown(std::string_view text);

} // namespace skc::drafting
