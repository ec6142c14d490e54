// A key as bytes, which compare as the key does: unsigned, a prefix first.
#pragma once

#include "state/copy_table.h"

#include <span>

namespace skc::rt {

using KeyParts = std::span<const skc_key_part>;

/// The result lies in `room`, or in the item's own text.
std::string_view key_of_item(KeyParts parts, const void* item, Bytes& room);

[[gnu::always_inline]] inline std::uint64_t hash_of_item(KeyParts parts, const void* item, Bytes& room) {
  skc_short_key key{};
  std::size_t length = 0;
  return skc_take_short_key(parts.data(), parts.size(), item, &key, &length)
             ? skc_hash_short(key, length)
             : hash_of(key_of_item(parts, item, room));
}

/// Sets the key's ports in a zeroed item. Its text goes in `arena`.
void put_key_in_item(KeyParts parts, std::string_view key, void* item, Arena& arena);

} // namespace skc::rt
