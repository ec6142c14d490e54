#pragma once

#include "memory/arena.h"

#include <skc/state.h>

#include <memory>
#include <string_view>
#include <unordered_map>
#include <utility>

namespace skc::rt {

std::uint64_t hash_of(std::string_view key);

inline void fetch(const void* address) {
  __builtin_prefetch(address);
  // gcc drops calls of a function that only prefetches.
  __asm__ volatile("");
}

/// A copy, and the hash of its key.
struct HashedCopy {
  std::uint64_t hash;
  char* copy;
};

/// Copies of one stage's state, by key. Beyond its state and its key's bytes, each takes 8 bytes for the
/// length, up to 7 of padding, and 13 to 26 of slots. The members that allocate throw std::bad_alloc.
class CopyTable : public skc_copies {
public:
  /// A copy that `stays_put` has memory of its own, so that it can change tables without moving.
  CopyTable(std::size_t state_size, std::size_t state_alignment, bool stays_put);
  CopyTable(const CopyTable&) = delete;
  CopyTable& operator=(const CopyTable&) = delete;
  ~CopyTable();

  std::size_t size() const { return size_; }
  std::size_t state_size() const { return state_size_; }
  /// Of the copies and their keys.
  std::size_t bytes() const { return bytes_; }
  std::string_view key_of(const char* copy) const { return {copy + key_offset, skc_key_length(copy)}; }

  /// Null if there is none.
  char* find(std::string_view key, std::uint64_t hash) const {
    return key.size() <= SKC_SHORT_KEY ? find_short(skc_load_short(key.data(), key.size()), key.size(), hash)
                                       : find_long(key, hash);
  }
  char* find_short(skc_short_key key, std::size_t length, std::uint64_t hash) const {
    return skc_find_short(slots_, mask_, key_offset, key, length, hash);
  }
  /// A zeroed copy, which `find` finds only after `index`.
  char* make(std::string_view key) {
    return key.size() <= SKC_SHORT_KEY ? make_short(skc_load_short(key.data(), key.size()), key.size())
                                       : make_long(key);
  }
  char* make_short(skc_short_key key, std::size_t length) {
    const std::size_t size = entry_bytes(length);
    if (!is_plain_ || size + slack >= static_cast<std::size_t>(entries_.end - entries_.top))
      return make_long(key.low, key.high, length);
    // Fixed sizes take no call. What they write past the entry is free.
    char* const copy = std::exchange(entries_.top, entries_.top + size) + lead_;
    bytes_ += size;
    set_length(copy, length);
    std::memset(copy, 0, 32);
    std::memcpy(copy + key_offset, &key.low, sizeof key.low);
    // Joined into one store, the words would first go through the stack, and stall.
    __asm__("" : "+r"(key.high));
    std::memcpy(copy + key_offset + sizeof key.low, &key.high, sizeof key.high);
    return copy;
  }
  /// Moves a copy here from another table, which is to be cleared next.
  char* take_over(char* copy, CopyTable& other);
  void index(HashedCopy entry);
  /// The copy stays, but is no longer found.
  void unindex(char* copy, std::uint64_t hash);
  void erase(char* copy);
  /// Gives the memory of a copy that is in no index to the next one made.
  void discard(char* copy);
  /// Forgets the copies, and keeps the memory for the next.
  void clear();
  /// Exchanges the copies with an empty table, and empties the index.
  void swap_copies(CopyTable& empty);
  void drop_index();
  /// Whether clearing the index would cost far more than making its copies did.
  bool has_oversized_index() const { return mask_ > 64 * (size_ + 4); }

  /// Makes generated code find nothing, so that it asks the runtime for every item.
  void hide_index(bool is_hidden);
  void prefer_huge_pages() { entries_.prefers_huge_pages = true; }

  /// Calls `visit` with the numbers from `begin` to before `end` while it gives true, and says whether it did
  /// to the end. Meanwhile it fetches the slots, and then the copies, of the keys that are to come.
  template <class HashAt, class Visit>
  bool visit_fetching_ahead(std::size_t begin, std::size_t end, const HashAt& hash_at,
                            const Visit& visit) const {
    constexpr std::size_t ahead = 12;
    for (std::size_t at = begin; at < std::min(begin + 2 * ahead, end); ++at)
      fetch(slots_ + (hash_at(at) & mask_));
    for (std::size_t at = begin; at < end; ++at) {
      if (at + 2 * ahead < end)
        fetch(slots_ + (hash_at(at + 2 * ahead) & mask_));
      if (at + ahead < end)
        prefetch_copy(hash_at(at + ahead));
      if (!visit(at))
        return false;
    }
    return true;
  }

  /// Calls `visit` with each indexed copy, in no order, while it gives true.
  template <class Visit>
  void for_each(const Visit& visit) const {
    constexpr std::size_t ahead = 24;
    for (std::size_t at = 0; at <= mask_; ++at) {
      if (const std::uint64_t later = slots_[(at + ahead) & mask_]; later != 0)
        prefetch(skc_copy_in(later));
      if (slots_[at] != 0 && !visit(skc_copy_in(slots_[at])))
        return;
    }
  }
  void prefetch_slot(std::uint64_t hash) const { fetch(slots_ + (hash & mask_)); }
  void prefetch_copy(std::uint64_t hash) const {
    for (std::size_t at = hash; slots_[at & mask_] != 0; ++at)
      if (skc_slot_may_hold(slots_[at & mask_], hash))
        return prefetch(skc_copy_in(slots_[at & mask_]));
  }
  void prefetch(const char* copy) const {
    fetch(copy - sizeof(std::uint32_t));
    fetch(copy + key_offset + SKC_SHORT_KEY - 1);
  }

private:
  /// Short keys are read, and short entries written, past their end.
  static constexpr std::size_t slack = 32;

  static void set_length(char* copy, std::size_t length) {
    const auto narrow = static_cast<std::uint32_t>(length);
    std::memcpy(copy - sizeof narrow, &narrow, sizeof narrow);
  }
  char* find_long(std::string_view key, std::uint64_t hash) const;
  char* make_long(std::string_view key);
  char* make_long(std::uint64_t low, std::uint64_t high, std::size_t length);
  bool has_plain_entries() const { return !stays_put_ && lead_ == 8 && key_offset <= slack; }
  std::size_t entry_bytes(std::size_t key_length) const {
    return lead_ + key_offset + (key_length + 7) / 8 * 8;
  }
  char* allocate(std::size_t key_length);
  void grow();
  void set_slots(std::uint64_t* fresh, std::size_t count);

  const std::size_t state_size_;
  /// What stands before a copy: its key's length, and padding.
  const std::size_t lead_;
  const bool stays_put_;
  /// Its entries are plain, and none is spare.
  bool is_plain_ = false;
  bool is_hidden_ = false;
  std::uint64_t* slots_ = nullptr;
  std::size_t mask_ = 0;
  std::size_t size_ = 0;
  std::size_t bytes_ = 0;
  Arena entries_;
  /// Discarded copies, by the room for their keys.
  std::unordered_map<std::size_t, std::vector<char*>> spare_;
  /// The memory of those that stay put.
  std::unordered_map<char*, std::unique_ptr<char[]>> own_memory_;
};

} // namespace skc::rt
