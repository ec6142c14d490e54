#include "codecs/bzip2_stream.h"

#include "codecs/codec.h"

#include <algorithm>
#include <bit>
#include <bitset>

namespace skc::rt {
namespace {

/// No compressor makes a longer block.
constexpr std::size_t most_packed_block = 4 << 20;
constexpr unsigned bzip2_crc_bits = 32;

/// The first mark that starts at `from` or later. Wherever one starts it covers five whole bytes, and so one
/// of the pairs of bytes that are looked at.
std::optional<std::size_t> find_mark(std::string_view bytes, std::size_t from) {
  static const auto is_in_mark = [] {
    std::bitset<1 << 16> pairs;
    for (const std::uint64_t mark : {bzip2_block_mark, bzip2_end_mark})
      for (unsigned shift = 0; shift < 32; ++shift)
        pairs.set(mark >> (32 - shift) & 0xffff);
    return pairs;
  }();
  const BitSpan all{bytes, 0, 8 * bytes.size()};
  for (std::size_t at = (from + 7) / 8; at + 2 <= bytes.size(); at += 4) {
    if (!is_in_mark[static_cast<unsigned char>(bytes[at]) * 256U + static_cast<unsigned char>(bytes[at + 1])])
      continue;
    for (std::size_t bit = std::max(from + 31, 8 * at) - 31;
         bit <= 8 * at && bit + bzip2_mark_bits <= all.end; ++bit)
      if (const std::uint64_t found = all.read(bit, bzip2_mark_bits);
          found == bzip2_block_mark || found == bzip2_end_mark)
        return bit;
  }
  return std::nullopt;
}

} // namespace

std::optional<BitSpan> Bzip2Cutter::cut(std::string_view& packed, bool is_last) {
  const std::size_t size = 8 * packed.size();
  std::optional<std::size_t> end = find_mark(packed, std::max(searched_, begin_ + 1));
  if (!end) {
    searched_ = size - std::min<std::size_t>(size, bzip2_mark_bits);
    if (packed.empty() || (!is_last && packed.size() <= most_packed_block))
      return std::nullopt;
    end = is_last ? size : searched_;
  }
  const BitSpan part{packed.substr(0, (*end + 7) / 8), begin_, *end};
  packed.remove_prefix(*end / 8);
  begin_ = *end % 8;
  searched_ = 0;
  return part;
}

void guess_bzip2_part(const BitSpan& part, Bytes& plain) {
  // A block of long runs grows to 46 MB. It is left to the joiner, so that only one is in memory.
  constexpr std::size_t most_plain = 8 << 20;
  if (part.size() < bzip2_mark_bits || part.read(0, bzip2_mark_bits) != bzip2_block_mark)
    return;
  try {
    if (unpack_bzip2_block(part, most_plain, plain) != part.size())
      plain.clear();
  } catch (const CodecError&) {
    plain.clear();
  }
}

bool Bzip2Joiner::add(const BitSpan& part, bool is_guessed, Bytes& plain) {
  if (is_guessed && is_in_stream_ && begin_ == end_) {
    count_block(part);
    return true;
  }
  if (begin_ == end_) {
    held_.clear();
    begin_ = end_ = part.begin;
  }
  held_.resize(end_ / 8);
  held_ += part.bytes;
  end_ += part.size();

  BitSpan rest{held_, begin_, end_};
  while (tail_ == Tail::none && (is_in_stream_ ? read_marked(rest, plain) : read_header(rest))) {
  }
  if (tail_ != Tail::none) {
    if (held_.find_first_not_of('\0', rest.begin / 8) != std::string::npos)
      tail_ = Tail::other;
    rest.begin = end_;
  }
  const std::size_t used = std::min(rest.begin, end_) / 8;
  held_.erase(0, used);
  begin_ = rest.begin - 8 * used;
  end_ -= 8 * used;
  if (held_.size() > 2 * most_packed_block)
    fail_as_damaged(Codec::bzip2, "a block has no end");
  return false;
}

bool Bzip2Joiner::read_header(BitSpan& rest) {
  for (std::size_t i = 0; i < 4; ++i) {
    if (rest.size() < 8 * (i + 1))
      return false;
    const auto byte = static_cast<char>(rest.read(8 * i, 8));
    if (i < 3 ? byte == "BZh"[i] : byte >= '1' && byte <= '9')
      continue;
    if (!has_any_)
      fail_as_damaged(Codec::bzip2, "it does not start as bzip2 does");
    tail_ = Tail::zeros;
    return false;
  }
  rest.begin += 32;
  is_in_stream_ = has_any_ = true;
  crc_ = 0;
  return true;
}

bool Bzip2Joiner::read_marked(BitSpan& rest, Bytes& plain) {
  if (rest.size() < bzip2_mark_bits)
    return false;
  const std::uint64_t mark = rest.read(0, bzip2_mark_bits);
  if (mark != bzip2_block_mark && mark != bzip2_end_mark)
    fail_as_damaged(Codec::bzip2, "other bytes stand where a block should start");
  if (rest.size() < bzip2_mark_bits + bzip2_crc_bits)
    return false;
  if (mark == bzip2_end_mark) {
    if (rest.read(bzip2_mark_bits, bzip2_crc_bits) != crc_)
      fail_as_damaged(Codec::bzip2, "the checksum is wrong");
    rest.begin = (rest.begin + bzip2_mark_bits + bzip2_crc_bits + 7) / 8 * 8;
    is_in_stream_ = false;
    return true;
  }
  // Each mark starts a part, so `plain` is still empty.
  const std::size_t size = unpack_bzip2_block(rest, SIZE_MAX, plain);
  if (size == 0)
    return false;
  count_block(rest);
  rest.begin += size;
  return true;
}

void Bzip2Joiner::count_block(const BitSpan& block) {
  crc_ = std::rotl(crc_, 1) ^ static_cast<std::uint32_t>(block.read(bzip2_mark_bits, bzip2_crc_bits));
}

} // namespace skc::rt
