#pragma once

#include "diagnostics/source.h"
#include "syntax/module.h"

#include <string>
#include <string_view>
#include <vector>

namespace skc::analysis {

/// Generated C that remembers where each piece of the user's text came from.
class MappedText {
public:
  /// Text of skc's own. An error in it is shown where the user's last piece ended.
  void add(std::string_view text);
  /// Text of skc's own that stands for what the user wrote at `place`.
  void add_for(std::string_view text, Location place);
  void add_verbatim(std::string_view text, Location start);
  /// A `#line` mark on a line of its own.
  void add_line_mark(Location place);
  /// The variable's declaration, with `declarator` in place of its name.
  void add_declaration(const Variable& variable, std::string_view declarator);

  const std::string& text() const { return text_; }
  Location location_of(std::size_t offset) const;
  bool is_verbatim(std::size_t offset) const;

private:
  struct Piece {
    std::size_t offset;
    Location origin;
    bool is_verbatim;
  };

  const Piece* piece_at(std::size_t offset) const;

  std::string text_;
  std::vector<Piece> pieces_;
  Location last_end_;
};

} // namespace skc::analysis
