#pragma once

#include "formats/format.h"

#include <skc/program.h>

namespace skc::rt {

inline constexpr unsigned max_threads = 4096;

struct Options {
  /// `-j`, or the CPUs that this process may use.
  unsigned workers = 1;
  bool has_given_workers = false;
  /// For packing and unpacking, which gain nothing from more threads than CPUs.
  unsigned codec_threads = 1;
  InputOptions input;
  OutputOptions output;
  std::size_t max_memory = std::size_t{64} << 20;
  bool unordered = false;
  bool stats = false;
  bool quiet = false;
  bool help = false;
  std::optional<std::string> bad_records_path;
  std::optional<std::string> profile_path;
  std::optional<std::string> trace_path;
};

/// Applies the program's `defaults`, then `arguments` (without the program's name), and stores the params.
/// It calls `set_default_params` first. Text params keep pointing into `arguments`. Throws UsageError.
Options parse_options(const skc_program& program, std::span<const char* const> arguments);

inline bool begins_with_source(const skc_program& program) {
  return program.stage_count > 0 && !program.stages[0].input;
}

std::string help_text(const skc_program& program, std::string_view command);

} // namespace skc::rt
