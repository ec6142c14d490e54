// A bzip2 block starts with a mark at any bit, and nothing says where it ends. So the stream is cut at every
// mark, each part is unpacked on the guess that it is one block, and the parts are joined in order. The same
// bits can also stand inside a block. The guess then fails, and the joiner unpacks that block itself.
#pragma once

#include "codecs/bzip2_block.h"

#include <optional>
#include <string>

namespace skc::rt {

class Bzip2Cutter {
public:
  /// Takes the next part from `packed`, which must start with what the last call left. Neighbours may share
  /// a byte. Nothing if more bytes are needed.
  std::optional<BitSpan> cut(std::string_view& packed, bool is_last);

private:
  std::size_t begin_ = 0;
  /// No mark starts after `begin_` and before this bit.
  std::size_t searched_ = 0;
};

/// Fills the empty `plain` if the part is exactly one sound block, of a usual size. For any thread.
void guess_bzip2_part(const BitSpan& part, Bytes& plain);

/// Its members throw CodecError.
class Bzip2Joiner {
public:
  /// What follows the last stream.
  enum class Tail { none, zeros, other };

  /// True if the part `is_guessed` and the guess holds. Otherwise the empty `plain` gets the block that ends
  /// in the part, if one does. It counts after a failure too.
  bool add(const BitSpan& part, bool is_guessed, Bytes& plain);
  bool is_whole() const { return has_any_ && !is_in_stream_ && begin_ == end_; }
  Tail tail() const { return tail_; }

private:
  bool read_header(BitSpan& rest);
  bool read_marked(BitSpan& rest, Bytes& plain);
  void count_block(const BitSpan& block);

  /// Bits `begin_` to `end_` of these are still to be read.
  std::string held_;
  std::size_t begin_ = 0;
  std::size_t end_ = 0;
  bool is_in_stream_ = false;
  bool has_any_ = false;
  Tail tail_ = Tail::none;
  std::uint32_t crc_ = 0;
};

} // namespace skc::rt
