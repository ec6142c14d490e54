#include "codecs/cutter.h"

#include "codecs/bzip2_stream.h"
#include "codecs/stream_decoder.h"

namespace skc::rt {
namespace {

/// Whole members.
class Members final : public PackedPart {
public:
  Members(Codec codec, std::string_view packed) : codec_(codec), packed_(packed), rest_(packed_) {}

  std::size_t packed_size() const override { return packed_.size(); }

  bool unpack(Bytes& plain) override {
    if (!decoder_)
      decoder_ = make_stream_decoder(codec_);
    while (plain.size() < StreamDecoder::piece_size / 2) {
      const std::size_t made = plain.size();
      decoder_->decode(rest_, plain);
      if (rest_.empty() && decoder_->is_between_members()) {
        decoder_.reset();
        return false;
      }
      if (rest_.empty() && plain.size() == made)
        fail_as_damaged(codec_, "a member runs into the next");
    }
    return true;
  }

private:
  Codec codec_;
  std::string packed_;
  std::string_view rest_;
  std::unique_ptr<StreamDecoder> decoder_;
};

class MemberCutter final : public Cutter {
public:
  explicit MemberCutter(Codec codec) : codec_(codec), decoder_(make_stream_decoder(codec)) {}

  std::unique_ptr<PackedPart> cut(std::string_view& packed, Supply supply, Bytes& plain) override {
    constexpr std::size_t usual_part = 128 << 10;
    constexpr std::size_t largest_part = 8 << 20;
    if (decoder_->is_between_members()) {
      std::size_t whole = 0;
      std::size_t next = 0;
      for (; whole < usual_part; whole += next) {
        next = member_size(packed.substr(whole));
        if (next == 0 || next > packed.size() - whole)
          break;
      }
      if (whole != 0) {
        auto part = std::make_unique<Members>(codec_, packed.substr(0, whole));
        packed.remove_prefix(whole);
        has_cut_ = true;
        return part;
      }
      if (next != 0 && next <= largest_part && supply == Supply::flowing)
        return nullptr;
    }
    decoder_->decode(packed, plain);
    return nullptr;
  }

  void finish() override {
    if (!has_cut_ || !decoder_->is_between_members())
      decoder_->finish();
  }

private:
  std::size_t member_size(std::string_view packed) const {
    return codec_ == Codec::gzip   ? gzip_member_size(packed)
           : codec_ == Codec::zstd ? zstd_frame_size(packed)
                                   : 0;
  }

  Codec codec_;
  std::unique_ptr<StreamDecoder> decoder_;
  bool has_cut_ = false;
};

class GuessedBlock final : public PackedPart {
public:
  GuessedBlock(const BitSpan& part, Bzip2Joiner& joiner)
      : packed_(part.bytes), part_{packed_, part.begin, part.end}, joiner_(joiner) {}

  std::size_t packed_size() const override { return packed_.size(); }

  bool unpack(Bytes& plain) override {
    guess_bzip2_part(part_, plain);
    return false;
  }

  void confirm(Bytes& plain) override {
    Bytes guess;
    guess.swap(plain);
    if (joiner_.add(part_, guess.size() != 0, plain))
      guess.swap(plain);
    // It may be a stream whose start is damaged, and then records would be lost.
    if (joiner_.tail() == Bzip2Joiner::Tail::other)
      fail_as_damaged(Codec::bzip2, "other bytes stand where a stream should start");
  }

private:
  std::string packed_;
  BitSpan part_;
  Bzip2Joiner& joiner_;
};

class BlockCutter final : public Cutter {
public:
  std::unique_ptr<PackedPart> cut(std::string_view& packed, Supply supply, Bytes& /*plain*/) override {
    const std::optional<BitSpan> part = cutter_.cut(packed, supply == Supply::ended);
    return part ? std::make_unique<GuessedBlock>(*part, joiner_) : nullptr;
  }

  void finish() override {
    if (!joiner_.is_whole())
      fail_as_cut_short(Codec::bzip2);
  }

private:
  Bzip2Cutter cutter_;
  Bzip2Joiner joiner_;
};

} // namespace

std::unique_ptr<StreamDecoder> make_stream_decoder(Codec codec) {
  return codec == Codec::gzip   ? make_gzip_decoder()
         : codec == Codec::zstd ? make_zstd_decoder()
                                : make_xz_decoder();
}

std::unique_ptr<Cutter> make_cutter(Codec codec) {
  if (codec == Codec::bzip2)
    return std::make_unique<BlockCutter>();
  return std::make_unique<MemberCutter>(codec);
}

} // namespace skc::rt
