#pragma once

#include "formats/json_layouts.h"

namespace skc::rt {

/// The fast way to decode the lines that fill most JSON files: those with a layout that has been seen before.
/// As PlainRows does, it reads one scalar of many lines at a time, stops before any other line, and never
/// fails.
class PlainLines {
public:
  /// The record must have `scalars`.
  explicit PlainLines(const JsonRecord& record) : record_(record), layouts_(record.scalars) {}

  /// Adds the items of some lines from `line` on, the first of which is at `origin`. Moves `line` past them,
  /// and gives their number.
  std::size_t decode(char*& line, Origin origin, Buffer& buffer);
  /// The last call took all the lines that it had listed.
  bool wants_to_go_on() const { return wants_to_go_on_; }
  JsonLayouts& layouts() { return layouts_; }

private:
  std::size_t fill_scalar(std::size_t index, std::size_t lines, char* items, Arena& arena) const;
  bool fill_other(const Source& source, const Scalar& scalar, std::string_view value, char* place,
                  Arena& arena) const;

  const JsonRecord& record_;
  JsonLayouts layouts_;
  JsonTokens tokens_;
  char* text_ = nullptr;
  /// How many to list. It follows how many were of use, so that frequent odd lines waste little.
  std::size_t wanted_tokens_ = 1;
  bool wants_to_go_on_ = false;
};

} // namespace skc::rt
