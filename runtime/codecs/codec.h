#pragma once

#include "failure.h"

#include <optional>
#include <string>
#include <string_view>

namespace skc::rt {

enum class Codec { gzip, zstd, bzip2, xz };

/// Damaged data, or a lack of what it needs. The text lacks the file's name, which only the caller knows.
struct CodecError : Failure {
  using Failure::Failure;
};

const char* name_of(Codec codec);
[[noreturn]] void fail_as_damaged(Codec codec, std::string_view cause);
[[noreturn]] void fail_as_cut_short(Codec codec);
/// A header of a few bytes may ask for gigabytes.
[[noreturn]] void fail_for_lack_of_window(Codec codec);

/// By the last extension, such as `.gz`, in any case.
std::optional<Codec> codec_of_path(std::string_view path);
std::string_view without_codec_extension(std::string_view path);

inline constexpr std::size_t longest_signature = 10;

/// The codec whose whole signature the bytes start with.
std::optional<Codec> codec_of_signature(std::string_view start);
/// Whether more bytes could complete a signature.
bool could_become_signature(std::string_view start);

struct UnpackOptions {
  bool is_on = true;
  /// With one, the thread that reads does all.
  unsigned threads = 1;
  /// About the most bytes that are unpacked ahead in the file that is being read, and in all later ones.
  std::size_t most_held = std::size_t{64} << 20;
};

/// CPU time, for `--stats` and profiles.
struct CodecTimes {
  /// What one thread at a time must do, and the rest.
  double serial_seconds = 0;
  double parallel_seconds = 0;
  /// The part of both that the callers' own threads spent.
  double callers_seconds = 0;
};

} // namespace skc::rt
