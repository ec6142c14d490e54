// Zstandard (RFC 8878), on libzstd.
#include "codecs/block_encoder.h"
#include "codecs/shared_library.h"
#include "codecs/stream_decoder.h"

#include <algorithm>
#include <zstd.h>
#include <zstd_errors.h>

namespace skc::rt {
namespace {

struct Libzstd {
  SharedLibrary library{"zstd", "libzstd.so.1", "libzstd1"};
  SKC_LOADED(ZSTD_createDCtx);
  SKC_LOADED(ZSTD_freeDCtx);
  SKC_LOADED(ZSTD_DCtx_setParameter);
  SKC_LOADED(ZSTD_decompressStream);
  SKC_LOADED(ZSTD_createCCtx);
  SKC_LOADED(ZSTD_freeCCtx);
  SKC_LOADED(ZSTD_CCtx_setParameter);
  SKC_LOADED(ZSTD_compressBound);
  SKC_LOADED(ZSTD_compress2);
  SKC_LOADED(ZSTD_getErrorCode);
  SKC_LOADED(ZSTD_getErrorName);
};

constexpr std::size_t block_header_size = 3;

class ZstdDecoder final : public StreamDecoder {
public:
  ZstdDecoder() {
    if (context_ == nullptr)
      throw std::bad_alloc();
    // As for `zstd --long=31`. The window's pages are touched only as it fills.
    zstd_.ZSTD_DCtx_setParameter(context_, ZSTD_d_windowLogMax, 31);
  }
  ~ZstdDecoder() override { zstd_.ZSTD_freeDCtx(context_); }

  // A call that fails does not say what it had written. So each gets one block or one header at most, and
  // room for all of it.
  void decode(std::string_view& packed, Bytes& plain) override {
    ZSTD_outBuffer out{plain.room_for(piece_size), piece_size, 0};
    const std::size_t start = plain.size();
    while (!packed.empty() && out.size - out.pos >= ZSTD_BLOCKSIZE_MAX) {
      const std::size_t step = wanted_ > block_header_size ? wanted_ - block_header_size : 1;
      const std::string_view offered = packed.substr(0, step);
      ZSTD_inBuffer in{offered.data(), offered.size(), 0};
      wanted_ = zstd_.ZSTD_decompressStream(context_, &out, &in);
      check(wanted_);
      packed.remove_prefix(in.pos);
      plain.set_size(start + out.pos);
      has_any_ = true;
      if (wanted_ == 0)
        break;
    }
  }

  bool is_between_members() const override { return wanted_ == 0; }

  void finish() override {
    if (!has_any_ || !is_between_members())
      fail_as_cut_short(Codec::zstd);
  }

private:
  void check(std::size_t result) const {
    switch (zstd_.ZSTD_getErrorCode(result)) {
    case ZSTD_error_no_error:
      return;
    case ZSTD_error_memory_allocation:
      fail_for_lack_of_window(Codec::zstd);
    case ZSTD_error_dictionary_wrong:
      throw CodecError("the zstd data needs a dictionary; pipe it through zstd -dc -D DICTIONARY");
    case ZSTD_error_prefix_unknown:
      fail_as_damaged(Codec::zstd, "other bytes stand where a frame should start");
    default:
      fail_as_damaged(Codec::zstd, zstd_.ZSTD_getErrorName(result));
    }
  }

  const Libzstd& zstd_ = loaded<Libzstd>();
  ZSTD_DCtx* context_ = zstd_.ZSTD_createDCtx();
  /// The library's hint: the rest of a block, and the next one's header.
  std::size_t wanted_ = 0;
  bool has_any_ = false;
};

class ZstdEncoder final : public BlockEncoder {
public:
  ZstdEncoder() {
    if (context_ == nullptr)
      throw std::bad_alloc();
    zstd_.ZSTD_CCtx_setParameter(context_, ZSTD_c_checksumFlag, 1);
  }
  ~ZstdEncoder() override { zstd_.ZSTD_freeCCtx(context_); }

  std::size_t block_size() const override { return 2 << 20; }

  void encode(std::string_view plain, Bytes& packed) override {
    const std::size_t bound = zstd_.ZSTD_compressBound(plain.size());
    const std::size_t size =
        zstd_.ZSTD_compress2(context_, packed.room_for(bound), bound, plain.data(), plain.size());
    // With that much room, nothing else can go wrong.
    if (zstd_.ZSTD_getErrorCode(size) != ZSTD_error_no_error)
      throw std::bad_alloc();
    packed.set_size(size);
  }

private:
  const Libzstd& zstd_ = loaded<Libzstd>();
  ZSTD_CCtx* context_ = zstd_.ZSTD_createCCtx();
};

} // namespace

std::size_t zstd_frame_size(std::string_view packed) {
  constexpr std::size_t least_frame = 8;
  if (packed.size() < least_frame)
    return least_frame;
  const std::size_t magic = little_endian(packed.substr(0, 4));
  if ((magic & ZSTD_MAGIC_SKIPPABLE_MASK) == ZSTD_MAGIC_SKIPPABLE_START)
    return least_frame + little_endian(packed.substr(4, 4));
  if (magic != ZSTD_MAGICNUMBER)
    return 0;

  const std::size_t flags = little_endian(packed.substr(4, 1));
  const bool has_window = (flags & 0x20) == 0;
  const std::size_t dictionary_bytes[] = {0, 1, 2, 4};
  const std::size_t size_bytes[] = {has_window ? 0U : 1U, 2, 4, 8};
  std::size_t at = 5 + (has_window ? 1 : 0) + dictionary_bytes[flags & 3] + size_bytes[flags >> 6];
  for (bool is_last = false; !is_last;) {
    if (at + block_header_size > packed.size())
      return at + block_header_size;
    const std::size_t header = little_endian(packed.substr(at, block_header_size));
    const bool is_one_byte_repeated = (header >> 1 & 3) == 1;
    at += block_header_size + (is_one_byte_repeated ? 1 : header >> 3);
    is_last = (header & 1) != 0;
  }
  const bool has_checksum = (flags & 4) != 0;
  return at + (has_checksum ? 4 : 0);
}

std::unique_ptr<StreamDecoder> make_zstd_decoder() {
  return std::make_unique<ZstdDecoder>();
}

std::unique_ptr<BlockEncoder> make_zstd_encoder() {
  return std::make_unique<ZstdEncoder>();
}

} // namespace skc::rt
