// A bzip2 block is Huffman codes, of move-to-front ranks, of the Burrows-Wheeler transform, of text whose
// runs have been shortened.
#include "codecs/bzip2_block.h"

#include "codecs/codec.h"
#include "codecs/shared_library.h"
#include "memory/unaligned.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstdlib>
#include <endian.h>
#include <memory>
#include <numeric>
#include <vector>

namespace skc::rt {
namespace {

constexpr std::size_t most_block_bytes = 900'000;
constexpr unsigned longest_code = 20;
constexpr unsigned symbols_in_group = 50;
constexpr unsigned most_symbols = 258;

/// What was read cannot be a block. The caller knows whether the bits had run out by then.
struct InvalidBlock {};

void require(bool condition) {
  if (!condition) [[unlikely]]
    throw InvalidBlock();
}

/// It may read `slack` bytes past the end, so its user must call `check_end` that often.
class BitReader {
public:
  static constexpr std::size_t slack = 256;

  BitReader(const char* bytes, std::size_t position, std::size_t end)
      : bytes_(bytes), position_(position), end_(end) {}

  /// The next 57 bits at least, at the top.
  std::uint64_t peek() const { return be64toh(load<std::uint64_t>(bytes_ + position_ / 8)) << position_ % 8; }
  void skip(unsigned count) { position_ += count; }
  unsigned take(unsigned count) {
    const auto value = static_cast<unsigned>(peek() >> (64 - count));
    skip(count);
    check_end();
    return value;
  }
  void check_end() const { require(!has_run_out()); }
  bool has_run_out() const { return position_ > end_; }
  std::size_t position() const { return position_; }

private:
  const char* bytes_;
  std::size_t position_;
  std::size_t end_;
};

class HuffmanCode {
public:
  HuffmanCode(BitReader& bits, unsigned symbols) {
    std::array<unsigned, most_symbols> lengths{};
    unsigned length = bits.take(5);
    for (unsigned symbol = 0; symbol < symbols; ++symbol) {
      for (;; length = bits.take(1) == 0 ? length + 1 : length - 1) {
        require(length >= 1 && length <= longest_code);
        if (bits.take(1) == 0)
          break;
      }
      lengths[symbol] = length;
    }

    // Codes are counted as if all were of the longest length.
    unsigned code = 0;
    unsigned rank = 0;
    for (length = 1; length <= longest_code; ++length) {
      first_rank_[length] = rank;
      for (unsigned symbol = 0; symbol < symbols; ++symbol) {
        if (lengths[symbol] != length || code >> longest_code != 0)
          continue;
        by_rank_[rank++] = static_cast<std::uint16_t>(symbol);
        if (length <= table_bits)
          std::fill_n(&table_[code >> (longest_code - table_bits)], 1U << (table_bits - length),
                      static_cast<std::uint16_t>(symbol << 4 | length));
        code += 1U << (longest_code - length);
      }
      limit_[length] = code;
    }
  }

  /// `most_symbols` for bits that are no code.
  unsigned read(BitReader& bits) const {
    const std::uint64_t next = bits.peek();
    if (const unsigned entry = table_[next >> (64 - table_bits)]; entry != 0) [[likely]] {
      bits.skip(entry & 15);
      return entry >> 4;
    }
    const auto code = static_cast<unsigned>(next >> (64 - longest_code));
    unsigned length = table_bits + 1;
    while (length < longest_code && code >= limit_[length])
      ++length;
    bits.skip(length);
    return code < limit_[length]
               ? by_rank_[first_rank_[length] + ((code - limit_[length - 1]) >> (longest_code - length))]
               : most_symbols;
  }

private:
  static constexpr unsigned table_bits = 10;

  /// A short code's symbol and length.
  std::array<std::uint16_t, 1 << table_bits> table_{};
  std::array<unsigned, longest_code + 1> limit_{};
  std::array<unsigned, longest_code + 1> first_rank_{};
  std::array<std::uint16_t, most_symbols> by_rank_{};
};

using ByteList = std::array<unsigned char, 256>;

unsigned char move_to_front(ByteList& list, unsigned char rank) {
  const unsigned char byte = list[rank];
  if (rank < 8) {
    const std::uint64_t first = le64toh(load<std::uint64_t>(reinterpret_cast<char*>(list.data())));
    const std::uint64_t kept = ~std::uint64_t{0xff} << 8 * rank;
    store(reinterpret_cast<char*>(list.data()), htole64((first & kept) | (first << 8 & ~kept) | byte));
  } else {
    std::memmove(list.data() + 1, list.data(), rank);
    list[0] = byte;
  }
  return byte;
}

/// The last column of the text's sorted rotations.
struct LastColumn {
  Bytes bytes;
  std::array<std::uint32_t, 256> counts{};
};

/// False if the symbols cannot be a block's. It throws nothing, so `bits` can stay in registers.
bool read_symbols(BitReader& bits, const std::vector<const HuffmanCode*>& groups, ByteList list,
                  unsigned last_symbol, LastColumn& column) {
  char* const bytes = column.bytes.room_for(most_block_bytes);
  std::size_t size = 0;
  std::size_t weight = 1;
  unsigned char front = list[0];
  for (const HuffmanCode* code : groups) {
    for (unsigned i = 0; i < symbols_in_group; ++i) {
      const unsigned symbol = code->read(bits);
      if (symbol >= last_symbol) [[unlikely]] {
        column.bytes.set_size(size);
        return symbol == last_symbol && !bits.has_run_out();
      }
      // Symbols 0 and 1 are the digits 1 and 2 of how often the front is repeated, the lowest first.
      std::size_t count = 1;
      if (symbol < 2) {
        count = weight << symbol;
        weight *= 2;
      } else {
        front = move_to_front(list, static_cast<unsigned char>(symbol - 1));
        weight = 1;
      }
      if (count > most_block_bytes - size) [[unlikely]]
        return false;
      std::memset(bytes + size, front, 32);
      if (count > 32) [[unlikely]]
        std::memset(bytes + size, front, count);
      column.counts[front] += static_cast<std::uint32_t>(count);
      size += count;
    }
    if (bits.has_run_out())
      return false;
  }
  return false;
}

void read_last_column(BitReader& bits, LastColumn& column) {
  ByteList used{};
  unsigned used_count = 0;
  const unsigned rows = bits.take(16);
  for (unsigned row = 0; row < 16; ++row)
    for (unsigned cells = (rows >> (15 - row) & 1) != 0 ? bits.take(16) : 0, cell = 0; cell < 16; ++cell)
      if ((cells >> (15 - cell) & 1) != 0)
        used[used_count++] = static_cast<unsigned char>(16 * row + cell);

  const unsigned code_count = bits.take(3);
  std::vector<unsigned char> selectors(bits.take(15));
  require(used_count > 0 && code_count >= 2 && code_count <= 6);
  ByteList recent{0, 1, 2, 3, 4, 5};
  for (unsigned char& selector : selectors) {
    unsigned rank = 0;
    while (bits.take(1) != 0)
      require(++rank < code_count);
    selector = move_to_front(recent, static_cast<unsigned char>(rank));
  }
  std::vector<HuffmanCode> codes;
  codes.reserve(code_count);
  while (codes.size() < code_count)
    codes.emplace_back(bits, used_count + 2);
  std::vector<const HuffmanCode*> groups(selectors.size());
  std::ranges::transform(selectors, groups.begin(), [&](unsigned selector) { return &codes[selector]; });

  BitReader copy = bits;
  const bool is_valid = read_symbols(copy, groups, used, used_count + 1, column);
  bits = copy;
  require(is_valid);
}

/// Replaces the column by the text, whose rotation is in row `origin`.
///
/// Each row leads to the next, and each step misses the cache. So the path is cut at evenly spaced rows, and
/// many of its stretches are walked at once.
void invert_transform(LastColumn& column, std::uint32_t origin) {
  constexpr std::uint32_t spacing = 2048;
  constexpr std::size_t walkers = 16;
  const auto size = static_cast<std::uint32_t>(column.bytes.size());
  const std::unique_ptr<char, void (*)(void*)> memory(allocate_for_random_use(2 * huge_page), std::free);
  auto* const rows = reinterpret_cast<std::uint32_t*>(memory.get());
  std::array<std::uint32_t, 256> next{};
  std::exclusive_scan(column.counts.begin(), column.counts.end(), next.begin(), 0U);
  char* const text = column.bytes.data();
  for (std::uint32_t row = 0; row < size; ++row) {
    const auto byte = static_cast<unsigned char>(text[row]);
    rows[next[byte]++] = row << 8 | byte;
  }

  struct Stretch {
    const char* begin = nullptr;
    const char* end = nullptr;
    std::uint32_t next = 0;
  };
  const std::uint32_t phase = origin % spacing;
  std::vector<Stretch> stretches((size - phase + spacing - 1) / spacing);
  // One walker may have to go all the way. Only the pages that are written cost anything.
  const std::size_t stride = size | 0x140;
  const auto trails = std::make_unique_for_overwrite<char[]>(walkers * stride);
  std::array<std::uint32_t, walkers> row_of{};
  std::array<Stretch*, walkers> stretch_of{};
  std::uint32_t started = 0;
  std::size_t walking = 0;
  const auto start = [&](std::size_t walker, const char* place) {
    stretch_of[walker] = nullptr;
    if (started == stretches.size())
      return;
    stretch_of[walker] = &stretches[started];
    stretch_of[walker]->begin = place;
    row_of[walker] = started++ * spacing + phase;
    ++walking;
  };
  for (std::size_t walker = 0; walker < walkers; ++walker)
    start(walker, &trails[walker * stride]);
  for (char* step = trails.get(); walking > 0; ++step) {
    for (std::size_t walker = 0; walker < walkers; ++walker) {
      if (stretch_of[walker] == nullptr)
        continue;
      char* const place = step + walker * stride;
      const std::uint32_t entry = rows[row_of[walker]];
      const std::uint32_t row = entry >> 8;
      *place = static_cast<char>(entry);
      row_of[walker] = row;
      if (row % spacing == phase) [[unlikely]] {
        stretch_of[walker]->end = place + 1;
        stretch_of[walker]->next = row / spacing;
        --walking;
        start(walker, place + 1);
      }
    }
  }

  // The path of a text that repeats itself goes round more than once.
  for (std::size_t done = 0, at = origin / spacing; done < size; at = stretches[at].next)
    done += std::string_view(stretches[at].begin, stretches[at].end).copy(text + done, size - done);
}

/// bzip2 0.9.0 flipped some bits of blocks that were slow to sort.
void undo_randomising(Bytes& text) {
  struct Libbz2 {
    SharedLibrary library{"unpacking this old kind of bzip2", "libbz2.so.1", "libbz2-1.0"};
    const int* gaps = library.find<int>("BZ2_rNums");
  };
  const int* const gaps = loaded<Libbz2>().gaps;
  for (std::size_t gap = 0, at = static_cast<std::size_t>(gaps[0]) - 2; at < text.size();
       at += static_cast<std::size_t>(gaps[++gap % 512]))
    text.data()[at] ^= 1;
}

/// Four equal bytes are followed by the number of further ones. False if that makes more than `most`.
bool lengthen_runs(const Bytes& text, std::size_t most, Bytes& plain) {
  constexpr std::uint64_t ones = 0x0101010101010101;
  const char* from = text.data();
  const char* const end = from + text.size();
  std::memset(text.data() + text.size(), 0, Bytes::padding);
  while (from < end && plain.size() <= most) {
    const char* run = from;
    for (; run < end; run += 8) {
      const auto word = [&](int shift) { return le64toh(load<std::uint64_t>(run + shift)); };
      const std::uint64_t changes = (word(0) ^ word(1)) | (word(0) ^ word(2)) | (word(0) ^ word(3));
      if (const std::uint64_t starts = (changes - ones) & ~changes & ones << 7; starts != 0) {
        run += std::countr_zero(starts) / 8;
        break;
      }
    }
    plain.append({from, std::min(run + 4, end)});
    from = run + 5;
    if (const std::size_t more = from <= end ? static_cast<unsigned char>(run[4]) : 0; more != 0)
      std::memset(plain.extend(more), *run, more);
  }
  return plain.size() <= most;
}

std::uint32_t bzip2_crc(std::string_view bytes) {
  constexpr std::size_t width = 16;
  // Table k is for a byte that k more follow.
  static const auto tables = [] {
    std::array<std::array<std::uint32_t, 256>, width> made{};
    for (std::uint32_t byte = 0; byte < 256; ++byte) {
      std::uint32_t crc = byte << 24;
      for (auto& table : made) {
        for (int bit = 0; bit < 8; ++bit)
          crc = crc << 1 ^ (crc >> 31) * 0x04c11db7;
        table[byte] = crc;
      }
    }
    return made;
  }();
  std::uint32_t crc = ~0U;
  for (; bytes.size() >= width; bytes.remove_prefix(width)) {
    std::uint32_t sum = 0;
#pragma GCC unroll 16
    for (std::size_t i = width; i-- > 0;)
      sum ^= tables[width - 1 - i]
                   [static_cast<unsigned char>(bytes[i]) ^ (i < 4 ? crc >> (24 - 8 * i) & 255 : 0)];
    crc = sum;
  }
  for (const char byte : bytes)
    crc = crc << 8 ^ tables[0][crc >> 24 ^ static_cast<unsigned char>(byte)];
  return ~crc;
}

} // namespace

std::size_t unpack_bzip2_block(const BitSpan& packed, std::size_t most_plain, Bytes& plain) {
  Bytes padded;
  padded.room_for(packed.bytes.size() + BitReader::slack);
  padded.append(packed.bytes);
  std::memset(padded.extend(BitReader::slack), 0, BitReader::slack);
  BitReader bits(padded.data(), packed.begin + bzip2_mark_bits, packed.end);
  LastColumn column;
  std::uint32_t crc = 0;
  try {
    crc = bits.take(32);
    const bool is_randomised = bits.take(1) != 0;
    const std::uint32_t origin = bits.take(24);
    read_last_column(bits, column);
    require(origin < column.bytes.size());
    invert_transform(column, origin);
    if (is_randomised)
      undo_randomising(column.bytes);
  } catch (const InvalidBlock&) {
    if (bits.has_run_out())
      return 0;
    fail_as_damaged(Codec::bzip2, "a block is not valid");
  }

  plain.room_for(column.bytes.size() + column.bytes.size() / 8);
  const bool fits = lengthen_runs(column.bytes, most_plain, plain);
  if (fits && bzip2_crc(plain.view()) == crc)
    return bits.position() - packed.begin;
  plain.clear();
  if (fits)
    fail_as_damaged(Codec::bzip2, "the checksum is wrong");
  return 0;
}

} // namespace skc::rt
