#pragma once

#include <variant>

namespace skc {

/// Calls the one of `cases` that takes what `value` holds. Name each type in its case, never `auto`: then a
/// new alternative is a compile error wherever it has yet to be handled.
template <class Variant, class... Cases>
auto match(Variant& value, Cases... cases) {
  struct Overloads : Cases... {
    using Cases::operator()...;
  };
  return std::visit(Overloads{cases...}, value);
}

} // namespace skc
