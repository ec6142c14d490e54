#pragma once

#include "driver/launcher/invocation.h"

#include <span>

namespace skc {

struct Option {
  enum class Value {
    none,
    /// `--name value` or `--name=value`; with one dash, `-Xvalue` or `-X value`.
    required,
    /// The rest of the same word.
    joined,
  };

  std::string_view name;
  Value value;
  void (*apply)(Invocation&, const std::string& value);
  /// The commands that take it; none means all.
  std::vector<Command> commands = {};
  /// A C compiler's flag that changes what the C means, so `--flags-from` heeds it.
  bool affects_c = false;
};

std::span<const Option> option_table();

} // namespace skc
