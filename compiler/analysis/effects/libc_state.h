// What each function of libc keeps between calls, or shares with the rest of the process.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>

namespace skc::analysis {

inline constexpr std::string_view standard_input = "stdin";
inline constexpr std::string_view standard_output = "stdout";
inline constexpr std::string_view standard_error = "stderr";
/// The locale, the environment and the like, on which any libc function may depend.
inline constexpr std::string_view process_settings = "the process's settings";

/// Which calls of a function are meant, by one of their arguments.
struct ArgumentTest {
  enum class Kind {
    always,
    /// These three fail for an argument that is not a constant.
    is_null,
    is_not_positive,
    equals,
    /// These two pass for it.
    has_any_bit,
    has_no_bit,
  };
  static constexpr unsigned last = ~0U;

  Kind kind = Kind::always;
  unsigned argument = 0;
  std::int64_t value = 0;
};

struct LibcState {
  enum class Place {
    inside_libc,
    /// A global of libc's that the program can name, as `optind`.
    variable,
    /// The function's own buffer, to which its result points.
    result,
    /// What the descriptor in `argument` stands for.
    descriptor,
  };

  /// For messages, or the variable's.
  std::string_view name = {};
  Place place = Place::inside_libc;
  unsigned argument = 0;
  ArgumentTest when = {};
  bool writes = true;
  bool is_per_thread = false;
  /// Else a stage that it makes serial says so in the report only.
  bool warns = false;
};

std::span<const LibcState> hidden_state_of(std::string_view function);

} // namespace skc::analysis
