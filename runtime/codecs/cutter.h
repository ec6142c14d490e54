#pragma once

#include "codecs/codec.h"
#include "memory/bytes.h"

#include <memory>

namespace skc::rt {

/// Some of a packed stream, which any thread can unpack apart from the rest. Its members throw CodecError,
/// and what they had put in `plain` by then counts.
class PackedPart {
public:
  virtual ~PackedPart() = default;
  virtual std::size_t packed_size() const = 0;
  /// Puts the next piece in the empty `plain`. False if that was the last.
  virtual bool unpack(Bytes& plain) = 0;
  /// Called for each piece in the stream's order. It may put the piece right.
  virtual void confirm(Bytes& /*plain*/) {}
};

/// Whether more packed bytes are on their way.
enum class Supply { flowing, paused, ended };

/// Cuts a packed stream into parts, and itself unpacks what cannot be cut. Its members throw as those above.
class Cutter {
public:
  virtual ~Cutter() = default;
  /// Takes from `packed`, and gives a part or fills the empty `plain`. If it does none of these, it must be
  /// called again with more bytes behind those.
  virtual std::unique_ptr<PackedPart> cut(std::string_view& packed, Supply supply, Bytes& plain) = 0;
  /// After the last piece has been confirmed.
  virtual void finish() = 0;
};

std::unique_ptr<Cutter> make_cutter(Codec codec);

} // namespace skc::rt
