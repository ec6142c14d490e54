#pragma once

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
constexpr std::uint64_t file_of(Origin origin) {
  return origin >> origin_line_bits;
}
constexpr std::uint64_t line_of(Origin origin) {
  return origin & ((Origin{1} << origin_line_bits) - 1);
}

} // namespace skc::rt
