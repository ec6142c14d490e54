#include "codecs/bzip2_stream.h"
#include "codecs/stream_decoder.h"

#include <skc/unpack.h>

#include <algorithm>
#include <array>

namespace skc::rt {

/// Bytes for C, and the fault that no exception may carry there.
class StageDecoder {
public:
  template <typename Work>
  void attempt(Work work) noexcept {
    try {
      work();
    } catch (const CodecError& error) {
      std::string_view(error.what()).copy(error_.data(), error_.size() - 1);
    } catch (const std::bad_alloc&) {
      error_ = {"out of memory"};
    }
  }

  bool has_failed() const { return error_[0] != '\0'; }

  p3l_unpacked give(std::string_view part) const {
    return {reinterpret_cast<const unsigned char*>(part.data()), part.size(),
            has_failed() ? error_.data() : nullptr};
  }

  void drop_taken() {
    if (taken != 0)
      std::memmove(bytes.data(), bytes.data() + taken, bytes.size() - taken);
    bytes.set_size(bytes.size() - taken);
    taken = 0;
  }
  std::string_view rest() const { return bytes.view().substr(taken); }

  Bytes bytes;
  std::size_t taken = 0;

private:
  std::array<char, 512> error_{};
};

namespace {

std::string_view as_text(const unsigned char* bytes, std::size_t size) {
  return {reinterpret_cast<const char*>(bytes), size};
}

BitSpan as_span(const unsigned char* part, p3l_bzip2_bits bits) {
  return {as_text(part, (bits.end + 7) / 8), bits.begin, bits.end};
}

} // namespace
} // namespace skc::rt

using namespace skc::rt;

struct p3l_isal : StageDecoder {
  std::unique_ptr<StreamDecoder> decoder = make_gzip_decoder();
};

struct p3l_bunzip2 : StageDecoder {
  Bzip2Cutter cutter;
  Bzip2Joiner joiner;
};

p3l_isal* p3l_isal_open() {
  try {
    return new p3l_isal;
  } catch (const std::exception&) {
    return nullptr;
  }
}

p3l_unpacked p3l_isal_next(p3l_isal* gunzip, const unsigned char* packed, size_t len, size_t* used,
                           size_t most) {
  std::string_view rest = as_text(packed, len).substr(*used);
  const auto is_wanting = [&] {
    return gunzip->rest().empty() || (gunzip->rest().size() < most && !gunzip->decoder->is_between_members());
  };
  for (bool has_moved = true; has_moved && !gunzip->has_failed() && is_wanting();) {
    gunzip->drop_taken();
    const std::size_t offered = rest.size();
    const std::size_t made = gunzip->bytes.size();
    gunzip->attempt([&] { gunzip->decoder->decode(rest, gunzip->bytes); });
    has_moved = rest.size() != offered || gunzip->bytes.size() != made;
  }
  *used = len - rest.size();
  p3l_unpacked piece = gunzip->give(gunzip->rest().substr(0, most));
  gunzip->taken += piece.len;
  if (piece.len == most)
    piece.error = nullptr;
  return piece;
}

bool p3l_isal_close(p3l_isal* gunzip) {
  const std::unique_ptr<p3l_isal> owned(gunzip);
  owned->attempt([&] { owned->decoder->finish(); });
  return !owned->has_failed();
}

p3l_bunzip2* p3l_bunzip2_open() {
  return new (std::nothrow) p3l_bunzip2;
}

p3l_unpacked p3l_bunzip2_cut(p3l_bunzip2* bunzip2, const unsigned char* packed, size_t len, bool is_last,
                             p3l_bzip2_bits* bits) {
  if (len != 0) {
    bunzip2->drop_taken();
    bunzip2->attempt([&] { bunzip2->bytes.append(as_text(packed, len)); });
  }
  std::string_view rest = bunzip2->rest();
  const BitSpan part = bunzip2->cutter.cut(rest, is_last).value_or(BitSpan());
  bunzip2->taken = bunzip2->bytes.size() - rest.size();
  *bits = {part.begin, part.end};
  return bunzip2->give(part.bytes);
}

p3l_unpacked p3l_bunzip2_guess(p3l_bunzip2* bunzip2, const unsigned char* part, p3l_bzip2_bits bits) {
  bunzip2->bytes.clear();
  bunzip2->attempt([&] { guess_bzip2_part(as_span(part, bits), bunzip2->bytes); });
  return bunzip2->give(bunzip2->bytes.view());
}

p3l_unpacked p3l_bunzip2_join(p3l_bunzip2* bunzip2, const unsigned char* part, p3l_bzip2_bits bits,
                              const unsigned char* guess, size_t guess_len) {
  bool holds = false;
  bunzip2->bytes.clear();
  if (bits.end != 0)
    bunzip2->attempt(
        [&] { holds = bunzip2->joiner.add(as_span(part, bits), guess_len != 0, bunzip2->bytes); });
  return bunzip2->give(holds ? as_text(guess, guess_len) : bunzip2->bytes.view());
}

p3l_bzip2_ending p3l_bunzip2_close(p3l_bunzip2* bunzip2) {
  const std::unique_ptr<p3l_bunzip2> owned(bunzip2);
  return !owned->joiner.is_whole()                         ? p3l_bzip2_cut_short
         : owned->joiner.tail() != Bzip2Joiner::Tail::none ? p3l_bzip2_followed
                                                           : p3l_bzip2_whole;
}
