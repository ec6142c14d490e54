// A key as bytes, which compare as the key does: unsigned, a prefix first.
#pragma once

#include "state/copy_table.h"

#include <span>

namespace skc::rt {

using KeyParts = std::span<const skc_key_part>;

/// The result lies in `room`, or in the item's own text.
std::string_view key_of_item(KeyParts parts, const void* item, Bytes& room);

/// An item's key and its hash. The bytes lie here, in `room`, or in the item's own text.
class ItemKey {
public:
  [[gnu::always_inline]] ItemKey(KeyParts parts, const void* item, Bytes& room) {
    std::size_t length = 0;
    if (parts.empty() || skc_take_short_key(parts.data(), parts.size(), item, &short_, &length)) {
      bytes = {reinterpret_cast<const char*>(&short_), length};
      hash = skc_hash_short(short_, length);
      is_short_ = true;
    } else {
      hash = hash_of(bytes = key_of_item(parts, item, room));
    }
  }
  ItemKey(const ItemKey&) = delete;
  ItemKey& operator=(const ItemKey&) = delete;

  /// Null if it has no copy there.
  [[gnu::always_inline]] char* find_in(const CopyTable& table) const {
    return is_short_ ? table.find_short(short_, bytes.size(), hash) : table.find(bytes, hash);
  }

  std::string_view bytes;
  std::uint64_t hash = 0;

private:
  skc_short_key short_{};
  bool is_short_ = false;
};

/// Sets the key's ports in a zeroed item. Its text goes in `arena`.
void put_key_in_item(KeyParts parts, std::string_view key, void* item, Arena& arena);

} // namespace skc::rt
