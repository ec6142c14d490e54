#pragma once

#include "memory/bytes.h"

#include <memory>

namespace skc::rt {

/// Compresses blocks, each apart from the others. The makers throw CodecError.
class BlockEncoder {
public:
  virtual ~BlockEncoder() = default;
  /// Large enough that starting afresh costs little in size.
  virtual std::size_t block_size() const = 0;
  /// Fills the empty `packed` with one member or frame.
  virtual void encode(std::string_view plain, Bytes& packed) = 0;
};

std::unique_ptr<BlockEncoder> make_gzip_encoder();
std::unique_ptr<BlockEncoder> make_zstd_encoder();

} // namespace skc::rt
