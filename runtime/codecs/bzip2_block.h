#pragma once

#include "memory/bytes.h"

#include <cstdint>

namespace skc::rt {

/// Bits `begin` to before `end` of `bytes`, each byte's highest first.
struct BitSpan {
  std::string_view bytes;
  std::size_t begin = 0;
  std::size_t end = 0;

  std::size_t size() const { return end > begin ? end - begin : 0; }
  /// Up to 56 bits, from `offset` bits after `begin`.
  std::uint64_t read(std::size_t offset, unsigned count) const {
    const std::size_t last = begin + offset + count;
    std::uint64_t value = 0;
    for (std::size_t at = (begin + offset) / 8; at * 8 < last; ++at)
      value = value << 8 | static_cast<unsigned char>(bytes[at]);
    return value >> (-last % 8) & ((std::uint64_t{1} << count) - 1);
  }
};

/// A block, and the end of a stream, start with one of these marks and a CRC of 32 bits.
inline constexpr std::uint64_t bzip2_block_mark = 0x314159265359;
inline constexpr std::uint64_t bzip2_end_mark = 0x177245385090;
inline constexpr unsigned bzip2_mark_bits = 48;

/// Fills the empty `plain` from the block at the start of `packed`, and gives the block's size in bits. Zero
/// if more bits are needed, or it unpacks to more than `most_plain`. Throws CodecError, and leaves no bytes.
///
/// libbz2 can neither start at a bit nor say at which one a block ended, and takes three times as long.
std::size_t unpack_bzip2_block(const BitSpan& packed, std::size_t most_plain, Bytes& plain);

} // namespace skc::rt
