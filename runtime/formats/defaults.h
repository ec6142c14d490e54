#pragma once

#include "formats/layout.h"
#include "memory/arena.h"

#include <skc/program.h>

namespace skc::rt {

struct InputSetup;

/// What one part of an item holds where the input has no value for it. Some or all of it may have none.
class Default {
public:
  Default() = default;
  /// `mask` has a bit for each of `value`'s. They describe what lies `depth` arrays deep in the part.
  Default(const char* value, const char* mask, std::size_t depth)
      : value_(value), mask_(mask), depth_(depth) {}

  /// Of the member or fixed array's element that starts there.
  Default at(std::size_t offset) const {
    return value_ == nullptr || depth_ != 0 ? *this : Default(value_ + offset, mask_ + offset, 0);
  }
  Default of_elements() const { return depth_ == 0 ? Default() : Default(value_, mask_, depth_ - 1); }

  /// Whether every value in the part has one. The field's offset plays no role here, or in `store`.
  bool covers(const skc_field& field) const;
  /// `place` starts zeroed. Arrays are copied to `arena`, since a stage may change them.
  void store(const skc_field& field, char* place, Arena& arena) const;

private:
  const char* value_ = nullptr;
  const char* mask_ = nullptr;
  std::size_t depth_ = 0;
};

/// The defaults of the leftmost stage, matched by name to the ports of the input. Where a `map` has made
/// arrays of that stage's ports, they are the defaults of the elements.
class InputDefaults {
public:
  /// `given` may be null.
  InputDefaults(const skc_type& item, const skc_port_defaults* given);

  /// Of the part of the item that starts there.
  Default at(std::size_t offset) const;

private:
  struct Port {
    std::size_t offset;
    std::size_t size;
    Default fallback;
  };

  Arena memory_;
  std::vector<Port> ports_;
};

/// Empty, `NA`, `N/A`, `NULL`, `None`, `-` or `\N`, in any case.
bool means_no_value(std::string_view cell);

/// Such as "a default, as in in(double price = NAN)", for a field whose offset is from the item's start.
std::string default_advice(const InputSetup& setup, const skc_field& field);
/// The same as the end of a message on a value that `means_no_value`.
inline std::string advice_for_no_value(const InputSetup& setup, const skc_field& field) {
  return "; to accept missing values give it " + default_advice(setup, field);
}

} // namespace skc::rt
