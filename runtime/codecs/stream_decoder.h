#pragma once

#include "codecs/codec.h"
#include "memory/bytes.h"

#include <memory>

namespace skc::rt {

/// Unpacks members or frames one after another, from bytes that are cut anywhere. All throw CodecError.
class StreamDecoder {
public:
  /// The room that one call of `decode` asks for.
  static constexpr std::size_t piece_size = 256 << 10;

  virtual ~StreamDecoder() = default;
  /// Takes from `packed` and appends to `plain`, up to the end of a member at most. It needs more input when
  /// it does neither. After a failure, `plain` has all that came before the damage.
  virtual void decode(std::string_view& packed, Bytes& plain) = 0;
  virtual bool is_between_members() const = 0;
  /// For the end of the input, once `decode` gives no more.
  virtual void finish() = 0;
};

/// Not for bzip2, which is unpacked block by block.
std::unique_ptr<StreamDecoder> make_stream_decoder(Codec codec);
std::unique_ptr<StreamDecoder> make_gzip_decoder();
std::unique_ptr<StreamDecoder> make_zstd_decoder();
std::unique_ptr<StreamDecoder> make_xz_decoder();

/// The size of the member that `packed` starts with, if its framing tells without unpacking; otherwise zero.
/// More than `packed.size()` if more bytes are needed to say.
std::size_t gzip_member_size(std::string_view packed);
std::size_t zstd_frame_size(std::string_view packed);

inline std::size_t little_endian(std::string_view bytes) {
  std::size_t value = 0;
  for (std::size_t i = bytes.size(); i-- > 0;)
    value = value << 8 | static_cast<unsigned char>(bytes[i]);
  return value;
}

} // namespace skc::rt
