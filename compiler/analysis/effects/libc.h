#pragma once

#include "analysis/effects/libc_state.h"

#include <optional>
#include <string_view>

namespace skc::analysis {

/// How a libc function moves pointers, where its prototype does not tell.
enum class PointerFlow {
  by_prototype,
  returns_new,
  returns_second,
  returns_state,
  /// `readdir`: the result lies in the first argument, whatever its type.
  returns_first,
  /// `strerror`: the result may lie in a buffer of the thread's, which its next call fills again.
  lends_buffer,
  reallocates,
  frees,
  copies_memory,
  /// `strtol`: the second argument receives a pointer into the first.
  sets_end,
  tokenises,
  /// `strtok_r` and `strsep`: the place in the text is kept behind the last or the first argument.
  resumes_last,
  resumes_first,
  /// `tsearch`: the first argument joins the structure behind the second.
  keeps_key,
  opens_path,
  opens_descriptor,
  opens_two_descriptors,
  duplicates_descriptor,
  descriptor_to_stream,
  /// `dup2`: the second argument becomes a copy of the first.
  renumbers_descriptor,
  scans_arguments,
};

/// `memcpy` for `__builtin___memcpy_chk`, and the like.
std::string_view plain_name(std::string_view function);
PointerFlow pointer_flow_of(std::string_view function);
/// Those that go on using an argument after they return, such as `fmemopen`.
bool keeps_pointers(std::string_view function);
/// Those that write to stdout through another process, or as wide text.
bool bypasses_byte_stream(std::string_view function);
bool is_libc_header(std::string_view path);

/// Whether a call mostly waits: for the network, or for another process.
bool waits_for_others(std::string_view function);
/// Typical seconds for a call on short arguments.
std::optional<double> typical_seconds(std::string_view function);

} // namespace skc::analysis
