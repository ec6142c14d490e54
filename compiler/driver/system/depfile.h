#pragma once

#include "driver/system/subprocess.h"

namespace skc {

/// Who will read a depfile. They disagree on some names.
enum class DepfileReader {
  /// make or Ninja. A name is spelt for both where it can be.
  either,
  make,
  cmake,
};

struct DepfileTarget {
  std::string name;
  /// Written as it is.
  bool is_escaped = false;
};

/// With `phony`, each prerequisite but the first also gets an empty rule. Throws ToolError for a name that
/// the reader cannot be given.
std::string depfile_text(const std::vector<DepfileTarget>& targets, const std::vector<Path>& prerequisites,
                         bool phony, DepfileReader reader);

/// The prerequisites of the one rule that a C compiler wrote.
std::vector<Path> parse_depfile(std::string_view text);

} // namespace skc
