#pragma once

#include "formats/format.h"

namespace skc::rt {

/// Where the last stage's items go. Calls never overlap, but for `poll` and `write_held`, and may throw
/// Failure.
class Outlet {
public:
  virtual ~Outlet() = default;

  /// Takes items in stream order. Their memory lasts until it returns.
  virtual void deliver(ItemSpan items) = 0;

  /// With an encoder, the workers format items and `write` takes the text in place of `deliver`. A program
  /// that prints still delivers each item at once, to keep it in order with what its stages print.
  virtual const Encoder* encoder() const { return nullptr; }
  /// If `more_follows`, a short text may be held back until `write_held`, which another thread calls every
  /// few milliseconds.
  virtual void write(std::string_view /*text*/, bool /*more_follows*/) {}
  virtual void write_held() {}

  /// Called when a stage may have printed.
  virtual void flush() {}
  /// Called every few milliseconds from another thread, since a running stage may have printed.
  virtual void poll() {}
};

} // namespace skc::rt
