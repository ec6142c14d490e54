// A number is 8 or 16 bytes, the highest first, with its bits changed so that they rise with it. The last
// text stands as it is. Any other has 1 after each NUL, and ends in two NULs, so that no key runs into what
// follows. A reversed part has every bit flipped.

#include "state/keys.h"

#include "memory/unaligned.h"

#include <algorithm>
#include <bit>
#include <cmath>

namespace skc::rt {
namespace {

__extension__ using Wide = unsigned __int128;
#ifdef __SIZEOF_FLOAT128__
using Quad = __float128;
#else
using Quad = long double;
#endif

bool is_text(const skc_type& type) {
  return type.kind == SKC_SEQUENCE || type.kind == SKC_FIXED_ARRAY;
}

std::size_t width_of(const skc_type& type) {
  return type.size > 8 ? 16 : 8;
}

Wide top_bit(const skc_type& type) {
  return Wide{1} << (8 * width_of(type) - 1);
}

Wide low_bits(unsigned count) {
  return count >= 128 ? ~Wide{0} : (Wide{1} << count) - 1;
}

unsigned bits_in(const skc_field& field) {
  return field.bit_width != 0 ? field.bit_width : 8 * static_cast<unsigned>(field.type->size);
}

std::size_t bytes_in(const skc_field& field) {
  return (field.bit_offset + bits_in(field) + 7) / 8;
}

template <class Real>
Real canonical(Real value) {
  return std::isnan(value) ? static_cast<Real>(NAN) : value == 0 ? Real{0} : value;
}

Wide rank_of_number(const skc_field& field, const char* place) {
  const skc_type& type = *field.type;
  if (type.kind == SKC_FLOATING) {
    const Wide bits = type.size > sizeof(double)
                          ? std::bit_cast<Wide>(static_cast<Quad>(canonical(load<long double>(place))))
                          : std::bit_cast<std::uint64_t>(canonical(
                                type.size == sizeof(float) ? load<float>(place) : load<double>(place)));
    return (bits & top_bit(type)) != 0 ? ~bits : bits ^ top_bit(type);
  }
  Wide bits = 0;
  std::memcpy(&bits, place, bytes_in(field));
  bits = bits >> field.bit_offset & low_bits(bits_in(field));
  if (!skc_is_signed(&type))
    return bits;
  return (bits >> (bits_in(field) - 1) != 0 ? bits | ~low_bits(bits_in(field)) : bits) ^ top_bit(type);
}

void put_number(const skc_field& field, Wide rank, char* place) {
  const skc_type& type = *field.type;
  if (type.kind != SKC_FLOATING) {
    Wide bits = 0;
    std::memcpy(&bits, place, bytes_in(field));
    bits |= ((skc_is_signed(&type) ? rank ^ top_bit(type) : rank) & low_bits(bits_in(field)))
            << field.bit_offset;
    std::memcpy(place, &bits, bytes_in(field));
    return;
  }
  const Wide bits = (rank & top_bit(type)) != 0 ? rank ^ top_bit(type) : ~rank;
  const auto narrow = std::bit_cast<double>(static_cast<std::uint64_t>(bits));
  if (type.size > sizeof(double))
    store(place, static_cast<long double>(std::bit_cast<Quad>(bits)));
  else if (type.size == sizeof(double))
    store(place, narrow);
  else
    store(place, static_cast<float>(narrow));
}

std::string_view text_at(const skc_type& type, const char* place) {
  if (type.kind == SKC_FIXED_ARRAY)
    return {place, strnlen(place, type.size)};
  const auto array = load<skc_array>(place);
  return {array.len != 0 ? static_cast<const char*>(array.data) : "", array.len};
}

bool stands_as_it_is(KeyParts parts, const skc_key_part& part) {
  return &part == &parts.back() && !part.is_reversed;
}

void append_delimited(std::string_view text, Bytes& key) {
  for (std::size_t nul = 0; (nul = text.find('\0')) != std::string_view::npos; text.remove_prefix(nul + 1)) {
    key.append(text.substr(0, nul + 1));
    key.push_back(1);
  }
  key.append(text);
  store<std::uint16_t>(key.extend(2), 0);
}

/// Takes the part off the front of the key, and gives it with a NUL after it.
std::span<char> take_text(std::string_view& key, bool is_delimited, char flip, Arena& arena) {
  char* const text = arena.allocate(key.size() + 1, 1);
  std::size_t length = is_delimited ? 0 : key.copy(text, key.size());
  std::size_t at = length;
  while (is_delimited) {
    const auto byte = static_cast<char>(key[at++] ^ flip);
    if (byte == 0 && key[at++] == flip)
      break;
    text[length++] = byte;
  }
  key.remove_prefix(at);
  text[length] = 0;
  return {text, length};
}

} // namespace

std::string_view key_of_item(KeyParts parts, const void* item, Bytes& room) {
  room.clear();
  for (const skc_key_part& part : parts) {
    const skc_type& type = *part.field.type;
    const char* const place = static_cast<const char*>(item) + part.field.offset;
    const std::size_t start = room.size();
    if (!is_text(type)) {
      const Wide rank = rank_of_number(part.field, place);
      if (width_of(type) == 16)
        store(room.extend(8), __builtin_bswap64(static_cast<std::uint64_t>(rank >> 64)));
      store(room.extend(8), __builtin_bswap64(static_cast<std::uint64_t>(rank)));
    } else if (!stands_as_it_is(parts, part)) {
      append_delimited(text_at(type, place), room);
    } else if (parts.size() == 1) {
      return text_at(type, place);
    } else {
      room.append(text_at(type, place));
    }
    if (part.is_reversed)
      for (char& byte : std::span(room.data() + start, room.size() - start))
        byte = static_cast<char>(~byte);
  }
  return room.view();
}

void put_key_in_item(KeyParts parts, std::string_view key, void* item, Arena& arena) {
  for (const skc_key_part& part : parts) {
    const skc_type& type = *part.field.type;
    char* const place = static_cast<char*>(item) + part.field.offset;
    if (!is_text(type)) {
      Wide rank = 0;
      for (std::size_t word = 0; word < width_of(type) / 8; ++word, key.remove_prefix(8))
        rank = rank << 64 | __builtin_bswap64(load<std::uint64_t>(&key.front()));
      put_number(part.field, part.is_reversed ? ~rank : rank, place);
      continue;
    }
    const std::span<char> text =
        take_text(key, !stands_as_it_is(parts, part), part.is_reversed ? '\xff' : '\0', arena);
    if (type.kind == SKC_SEQUENCE)
      store(place, skc_array{text.data(), text.size(), 0});
    else
      std::ranges::copy(text, place);
  }
}

} // namespace skc::rt
