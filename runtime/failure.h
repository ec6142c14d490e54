#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <stdexcept>

namespace skc::rt {

/// Ends the run with status 1. The text is the whole message, without the program's name.
struct Failure : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// A wrong call of the program: status 2.
struct UsageError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Where an item came from: an input file's number and the line (or block, or record) in it, from 1. Items of
/// a source count as lines of file 0. Zero is no place, as for what `@end` emits.
using Origin = std::uint64_t;

inline constexpr unsigned origin_line_bits = 40;

constexpr Origin make_origin(std::uint64_t file, std::uint64_t line) {
  return file << origin_line_bits | line;
}

/// Inside a tee, an origin also holds the *position* of the main stream's item in its batch. Its top bit is
/// then set. Below the position come the width of the file's number, that number, and the line.
inline constexpr unsigned origin_place_bits = 50;
inline constexpr unsigned origin_packed_bits = 45;
inline constexpr std::size_t origin_positions = std::size_t{1} << (63 - origin_place_bits);

constexpr Origin with_position(Origin place, std::size_t position) {
  const Origin file = place >> origin_line_bits;
  const auto width = static_cast<unsigned>(std::bit_width(file));
  const unsigned line_bits = origin_packed_bits - width;
  const Origin line = std::min(place - make_origin(file, 0), (Origin{1} << line_bits) - 1);
  return (origin_positions | position) << origin_place_bits | Origin{width} << origin_packed_bits |
         file << line_bits | line;
}
constexpr std::size_t position_of(Origin origin) {
  return origin >> 63 != 0 ? (origin >> origin_place_bits) % origin_positions : 0;
}
/// The origin without any position.
constexpr Origin place_of(Origin origin) {
  if (origin >> 63 == 0)
    return origin;
  const Origin packed = origin % (Origin{1} << origin_packed_bits);
  const Origin line_bits = origin_packed_bits - (origin >> origin_packed_bits) % 32;
  return make_origin(packed >> line_bits, packed % (Origin{1} << line_bits));
}

constexpr std::uint64_t file_of(Origin origin) {
  return origin >> origin_line_bits;
}
constexpr std::uint64_t line_of(Origin origin) {
  return origin & ((Origin{1} << origin_line_bits) - 1);
}

} // namespace skc::rt
