#pragma once

#include "driver/launcher/installation.h"
#include "driver/launcher/invocation.h"

#include <chrono>
#include <set>

namespace skc {

/// What a build printed, to be printed again whenever its executable is used.
struct Transcript {
  std::string plain;
  std::string coloured;
};

/// The place of one `skc run` command line in the user's cache. An entry is one file: the executable, and
/// after it a record of what it was made from.
///
/// The entry is locked while this lives, so simultaneous runs wait for one build, and nothing replaces or
/// evicts the file between its check and its start.
class CacheEntry {
public:
  CacheEntry(const Invocation& call, const Installation& installation);

  /// Repeats the warnings and becomes the program, unless the entry is absent or out of date.
  void run_if_current() const;
  /// The entry is out of date once one of `watched` changes, appears or disappears.
  void store(std::string executable, const std::set<Path>& watched, const Transcript& transcript) const;
  [[noreturn]] void run() const;

private:
  void evict_others() const;

  Words arguments_;
  std::string key_;
  Path path_;
  Descriptor locks_;
  std::chrono::nanoseconds locked_at_{};
};

} // namespace skc
