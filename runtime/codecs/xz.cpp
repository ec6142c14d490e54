// xz, on liblzma.
#include "codecs/shared_library.h"
#include "codecs/stream_decoder.h"

#include <algorithm>
#include <lzma.h>

namespace skc::rt {
namespace {

struct Liblzma {
  SharedLibrary library{"unpacking xz", "liblzma.so.5", "liblzma5"};
  SKC_LOADED(lzma_stream_decoder);
  SKC_LOADED(lzma_code);
  SKC_LOADED(lzma_end);
};

class XzDecoder final : public StreamDecoder {
public:
  ~XzDecoder() override { lzma_.lzma_end(&stream_); }

  void decode(std::string_view& packed, Bytes& plain) override {
    if (!is_in_stream_) {
      // Zeros may follow a stream.
      packed.remove_prefix(std::min(packed.find_first_not_of('\0'), packed.size()));
      if (packed.empty())
        return;
      if (packed.front() != '\xfd')
        check(LZMA_FORMAT_ERROR);
      check(lzma_.lzma_stream_decoder(&stream_, UINT64_MAX, 0));
    }
    stream_.next_in = reinterpret_cast<const std::uint8_t*>(packed.data());
    stream_.avail_in = packed.size();
    stream_.next_out = reinterpret_cast<std::uint8_t*>(plain.room_for(piece_size));
    stream_.avail_out = piece_size;
    const lzma_ret status = lzma_.lzma_code(&stream_, LZMA_RUN);
    packed.remove_prefix(packed.size() - stream_.avail_in);
    plain.set_size(plain.size() + piece_size - stream_.avail_out);
    check(status);
    is_in_stream_ = status != LZMA_STREAM_END;
  }

  bool is_between_members() const override { return !is_in_stream_; }

  void finish() override {
    if (is_in_stream_)
      fail_as_cut_short(Codec::xz);
  }

private:
  static void check(lzma_ret status) {
    if (status == LZMA_MEM_ERROR)
      fail_for_lack_of_window(Codec::xz);
    if (status != LZMA_OK && status != LZMA_STREAM_END && status != LZMA_BUF_ERROR)
      fail_as_damaged(Codec::xz, status == LZMA_FORMAT_ERROR ? "other bytes stand where a stream should start"
                                 : status == LZMA_OPTIONS_ERROR ? "it has options that liblzma does not know"
                                                                : "a block or its checksum is wrong");
  }

  const Liblzma& lzma_ = loaded<Liblzma>();
  lzma_stream stream_{};
  bool is_in_stream_ = false;
};

} // namespace

std::unique_ptr<StreamDecoder> make_xz_decoder() {
  return std::make_unique<XzDecoder>();
}

} // namespace skc::rt
