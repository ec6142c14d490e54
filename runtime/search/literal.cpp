// Compares three of the literal's bytes at 64 places at once, and all of it only where those agree.
#include "search/literal.h"

#include "formats/vectors.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

namespace skc::rt {
namespace {

/// Just past the line feed, or the text's size.
std::size_t next_line(std::string_view text, std::size_t from) {
  return std::min(text.find('\n', from), text.size() - 1) + 1;
}

/// The places in the literal of the bytes that are rarest at the text's start.
std::array<std::size_t, 3> rarest_places(std::string_view literal, std::string_view text) {
  constexpr std::size_t sample_bytes = 1024;
  std::array<std::size_t, 256> counts{};
  for (const char byte : text.substr(0, sample_bytes))
    ++counts[static_cast<unsigned char>(byte)];
  std::array<std::size_t, 3> places{};
  for (std::size_t chosen = 0; chosen < places.size(); ++chosen) {
    std::size_t least = SIZE_MAX;
    for (std::size_t at = 0; at < literal.size(); ++at) {
      const std::size_t count = counts[static_cast<unsigned char>(literal[at])];
      if (count < least && std::count(places.begin(), places.begin() + chosen, at) == 0) {
        least = count;
        places[chosen] = at;
      }
    }
  }
  return places;
}

/// Gives the place from which the rest is still to be searched: near the end, or where so many comparisons
/// have failed that going on could take quadratic time.
template <typename Vectors>
[[gnu::always_inline]] inline std::size_t find_by_vectors(std::string_view literal, std::string_view text,
                                                          std::vector<std::size_t>& offsets) {
  using Masks = typename Vectors::Masks;
  const auto [first, second, third] = rarest_places(literal, text);
  const char first_byte = literal[first];
  const char second_byte = literal[second];
  const std::size_t end = text.size() - std::min(text.size(), ByteMasks::width + literal.size());
  std::size_t wasted = 0;
  std::size_t at = 0;
  while (at < end && wasted <= 8 * (at + 4096)) {
    std::uint64_t candidates = 0;
    for (; candidates == 0 && at < end; at += ByteMasks::width)
      candidates = Masks(text.data() + at + first).any_of(first_byte) &
                   Masks(text.data() + at + second).any_of(second_byte);
    const std::size_t block = at - ByteMasks::width;
    for (candidates &= Masks(text.data() + block + third).any_of(literal[third]); candidates != 0;
         candidates &= candidates - 1) {
      const std::size_t start = block + static_cast<std::size_t>(std::countr_zero(candidates));
      if (std::memcmp(text.data() + start, literal.data(), literal.size()) == 0) {
        offsets.push_back(start);
        at = next_line(text, start);
        break;
      }
      wasted += literal.size();
    }
  }
  return at;
}

} // namespace

void find_literal_in_lines(std::string_view literal, const Bytes& text, std::vector<std::size_t>& offsets) {
  std::size_t at = with_best_vectors([&]<typename Vectors>(Vectors) __attribute__((always_inline)) {
    return find_by_vectors<Vectors>(literal, text.view(), offsets);
  });
  while (const void* found = memmem(text.data() + at, text.size() - at, literal.data(), literal.size())) {
    offsets.push_back(static_cast<std::size_t>(static_cast<const char*>(found) - text.data()));
    at = next_line(text.view(), offsets.back());
  }
}

} // namespace skc::rt
