// gzip (RFC 1952). ISA-L has the fastest inflate for streams, and libdeflate the fastest deflate that is as
// tight as zlib's.
#include "codecs/block_encoder.h"
#include "codecs/shared_library.h"
#include "codecs/stream_decoder.h"

#include <algorithm>
#include <isa-l/crc.h>
#include <isa-l/igzip_lib.h>
#include <libdeflate.h>

namespace skc::rt {
namespace {

using namespace std::string_view_literals;

struct Isal {
  SharedLibrary library{"unpacking gzip", "libisal.so.2", "libisal2"};
  SKC_LOADED(isal_inflate_init);
  SKC_LOADED(isal_inflate);
  SKC_LOADED(crc32_gzip_refl);
};

struct Libdeflate {
  SharedLibrary library{"--compress gzip, or a .gz output,", "libdeflate.so.0", "libdeflate0"};
  SKC_LOADED(libdeflate_alloc_compressor);
  SKC_LOADED(libdeflate_free_compressor);
  SKC_LOADED(libdeflate_deflate_compress_bound);
  SKC_LOADED(libdeflate_deflate_compress);
  SKC_LOADED(libdeflate_crc32);
};

constexpr std::string_view gzip_magic = "\x1f\x8b\x08";
constexpr std::size_t fixed_header_size = 10;
constexpr unsigned has_header_crc = 2, has_extra = 4, has_name = 8, has_comment = 16, unknown_flags = 0xe0;

/// The starts of two extra fields that give a member's size: BGZF's, less one, and our own for larger ones.
constexpr std::string_view bgzf_field = "BC\2\0"sv;
constexpr std::string_view size_field = "SK\4\0"sv;

/// Passes over a member's header, in constant memory.
class GzipHeader {
public:
  bool has_started() const { return field_ != Field::fixed || !held_.empty(); }
  bool is_over() const { return field_ == Field::none; }

  void take(std::string_view& packed, const Isal& isal) {
    while (!is_over() && !packed.empty()) {
      const bool is_text = field_ == Field::name || field_ == Field::comment;
      const std::string_view part =
          packed.substr(0, is_text ? std::min(packed.find('\0'), packed.size()) + 1 : wanted_);
      packed.remove_prefix(part.size());
      if (field_ != Field::crc)
        crc_ = isal.crc32_gzip_refl(crc_, reinterpret_cast<const unsigned char*>(part.data()), part.size());
      if (!is_text) {
        held_ += part;
        wanted_ -= part.size();
      }
      if (field_ == Field::fixed && !gzip_magic.starts_with(std::string_view(held_).substr(0, 3)))
        fail_as_damaged(Codec::gzip, "other bytes stand where a member should start");
      if (is_text ? part.back() == '\0' : wanted_ == 0)
        end_field();
    }
  }

private:
  enum class Field { fixed, extra_size, extra, name, comment, crc, none };

  void end_field() {
    if (field_ == Field::fixed)
      flags_ = static_cast<unsigned char>(held_[3]);
    if ((flags_ & unknown_flags) != 0 || (field_ == Field::crc && little_endian(held_) != (crc_ & 0xffff)))
      fail_as_damaged(Codec::gzip, "a header is not valid");
    wanted_ = field_ == Field::extra_size ? little_endian(held_) : 2;
    held_.clear();
    if (field_ == Field::extra_size && wanted_ != 0) {
      field_ = Field::extra;
      return;
    }
    wanted_ = 2;
    const auto comes = [&](Field field, unsigned flag) { return field > field_ && (flags_ & flag) != 0; };
    field_ = comes(Field::extra_size, has_extra)  ? Field::extra_size
             : comes(Field::name, has_name)       ? Field::name
             : comes(Field::comment, has_comment) ? Field::comment
             : comes(Field::crc, has_header_crc)  ? Field::crc
                                                  : Field::none;
  }

  Field field_ = Field::fixed;
  std::size_t wanted_ = fixed_header_size;
  std::string held_;
  unsigned flags_ = 0;
  std::uint32_t crc_ = 0;
};

class GzipDecoder final : public StreamDecoder {
public:
  void decode(std::string_view& packed, Bytes& plain) override {
    if (!header_.is_over()) {
      // Zeros may follow a member, as on tape.
      if (has_any_ && !header_.has_started())
        packed.remove_prefix(std::min(packed.find_first_not_of('\0'), packed.size()));
      header_.take(packed, isal_);
      if (!header_.is_over())
        return;
      isal_.isal_inflate_init(&state_);
      state_.crc_flag = ISAL_GZIP_NO_HDR_VER;
    }
    const auto offered = static_cast<std::uint32_t>(std::min<std::size_t>(packed.size(), 1 << 30));
    state_.next_in = reinterpret_cast<std::uint8_t*>(const_cast<char*>(packed.data()));
    state_.avail_in = offered;
    state_.next_out = reinterpret_cast<std::uint8_t*>(plain.room_for(piece_size));
    state_.avail_out = piece_size;
    const int status = isal_.isal_inflate(&state_);
    packed.remove_prefix(offered - state_.avail_in);
    plain.set_size(plain.size() + piece_size - state_.avail_out);
    if (status != ISAL_DECOMP_OK)
      fail_as_damaged(Codec::gzip,
                      status == ISAL_INCORRECT_CHECKSUM ? "the checksum is wrong" : "a block is not valid");
    if (state_.block_state == ISAL_BLOCK_FINISH) {
      header_ = {};
      has_any_ = true;
    }
  }

  bool is_between_members() const override { return !header_.has_started(); }

  void finish() override {
    if (!has_any_ || !is_between_members())
      fail_as_cut_short(Codec::gzip);
  }

private:
  const Isal& isal_ = loaded<Isal>();
  GzipHeader header_;
  bool has_any_ = false;
  inflate_state state_{};
};

class GzipEncoder final : public BlockEncoder {
public:
  GzipEncoder() {
    if (compressor_ == nullptr)
      throw std::bad_alloc();
  }
  ~GzipEncoder() override { deflate_.libdeflate_free_compressor(compressor_); }

  std::size_t block_size() const override { return 1 << 20; }

  void encode(std::string_view plain, Bytes& packed) override {
    const auto put = [](std::size_t value, char* to) {
      for (int i = 0; i < 4; ++i)
        to[i] = static_cast<char>(value >> 8 * i);
    };
    // No time, an unknown system, and eight bytes of extra fields.
    packed.append("\x1f\x8b\x08\x04\0\0\0\0\0\xff\x08\0"sv);
    packed.append(size_field);
    const std::size_t size_at = packed.size();
    packed.extend(4);
    const std::size_t bound = deflate_.libdeflate_deflate_compress_bound(compressor_, plain.size());
    const char* const bytes = plain.empty() ? "" : plain.data();
    char* const to = packed.room_for(bound + 8);
    packed.extend(deflate_.libdeflate_deflate_compress(compressor_, bytes, plain.size(), to, bound));
    put(deflate_.libdeflate_crc32(0, bytes, plain.size()), packed.extend(4));
    put(plain.size(), packed.extend(4));
    put(packed.size(), packed.data() + size_at);
  }

private:
  static constexpr int level = 5;

  const Libdeflate& deflate_ = loaded<Libdeflate>();
  libdeflate_compressor* compressor_ = deflate_.libdeflate_alloc_compressor(level);
};

} // namespace

std::size_t gzip_member_size(std::string_view packed) {
  constexpr std::size_t field_at = fixed_header_size + 2;
  constexpr std::size_t least_member = field_at + 8;
  if (packed.size() < least_member)
    return least_member;
  if (!packed.starts_with(gzip_magic) || (little_endian(packed.substr(3, 1)) & has_extra) == 0)
    return 0;
  const std::string_view field = packed.substr(field_at);
  const std::size_t size = field.starts_with(bgzf_field)   ? little_endian(field.substr(4, 2)) + 1
                           : field.starts_with(size_field) ? little_endian(field.substr(4, 4))
                                                           : 0;
  // The field is only a hint, so the next member must bear it out.
  if (size + gzip_magic.size() > packed.size())
    return size + gzip_magic.size();
  return size >= least_member && packed.substr(size).starts_with(gzip_magic) ? size : 0;
}

std::unique_ptr<StreamDecoder> make_gzip_decoder() {
  return std::make_unique<GzipDecoder>();
}

std::unique_ptr<BlockEncoder> make_gzip_encoder() {
  return std::make_unique<GzipEncoder>();
}

} // namespace skc::rt
