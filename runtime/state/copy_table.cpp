#include "state/copy_table.h"

#include "failure.h"
#include "memory/unaligned.h"

#include <algorithm>
#include <bit>
#include <cstdlib>
#include <utility>

namespace skc::rt {
namespace {

/// Stands for the slots of an empty table, and is never written.
std::uint64_t no_slot = 0;

void place(std::uint64_t* slots, std::size_t mask, HashedCopy entry) {
  std::size_t at = entry.hash;
  while (slots[at & mask] != 0)
    ++at;
  slots[at & mask] = skc_slot_for(entry.copy, entry.hash);
}

/// Longer keys share sizes, so that the memory of one serves others of about its length.
std::size_t room_for_key(std::size_t length) {
  const std::size_t step = std::max<std::size_t>(8, std::bit_floor(length) / 64);
  return (length + step - 1) & -step;
}

} // namespace

std::uint64_t hash_of(std::string_view key) {
  if (key.size() <= SKC_SHORT_KEY)
    return skc_hash_short(skc_load_short(key.data(), key.size()), key.size());
  std::uint64_t hash = key.size();
  for (std::size_t at = 0; at + SKC_SHORT_KEY < key.size(); at += SKC_SHORT_KEY)
    hash = skc_hash_short(load<skc_short_key>(&key[at]), hash);
  const char* const last = key.data() + key.size() - SKC_SHORT_KEY;
  return skc_hash_short(load<skc_short_key>(last), hash);
}

CopyTable::CopyTable(std::size_t state_size, std::size_t state_alignment, bool stays_put)
    : skc_copies{}, state_size_(state_size), lead_(std::max<std::size_t>(state_alignment, 8)),
      stays_put_(stays_put) {
  key_offset = (state_size + 7) / 8 * 8;
  is_plain_ = has_plain_entries();
  drop_index();
}

CopyTable::~CopyTable() {
  drop_index();
}

char* CopyTable::find_long(std::string_view key, std::uint64_t hash) const {
  for (std::size_t at = hash;; ++at) {
    const std::uint64_t slot = slots_[at & mask_];
    if (slot == 0)
      return nullptr;
    if (skc_slot_may_hold(slot, hash) && key_of(skc_copy_in(slot)) == key)
      return skc_copy_in(slot);
  }
}

char* CopyTable::allocate(std::size_t key_length) {
  const std::size_t size = entry_bytes(key_length);
  bytes_ += size;
  if (stays_put_) {
    auto memory = std::make_unique_for_overwrite<char[]>(size + lead_ + slack);
    char* const copy = memory.get() + -reinterpret_cast<std::uintptr_t>(memory.get()) % lead_ + lead_;
    own_memory_.emplace(copy, std::move(memory));
    return copy;
  }
  if (!spare_.empty()) {
    if (const auto found = spare_.find(room_for_key(key_length));
        found != spare_.end() && !found->second.empty()) {
      char* const copy = found->second.back();
      found->second.pop_back();
      return copy;
    }
  }
  char* const entry = entries_.allocate(lead_ + key_offset + room_for_key(key_length) + slack, lead_);
  entries_.top -= slack;
  return entry + lead_;
}

char* CopyTable::make_long(std::string_view key) {
  if (key.size() > UINT32_MAX)
    throw Failure("a key of " + std::to_string(key.size()) + " bytes is too long; the limit is 4 GiB");
  char* const copy = allocate(key.size());
  set_length(copy, key.size());
  std::memset(copy, 0, key_offset);
  if (!key.empty()) {
    std::memset(copy + key_offset + (key.size() - 1) / 8 * 8, 0, 8);
    std::memcpy(copy + key_offset, key.data(), key.size());
  }
  return copy;
}

char* CopyTable::make_long(std::uint64_t low, std::uint64_t high, std::size_t length) {
  const skc_short_key key{low, high};
  return make_long({reinterpret_cast<const char*>(&key), length});
}

char* CopyTable::take_over(char* copy, CopyTable& other) {
  const std::size_t length = skc_key_length(copy);
  if (stays_put_) {
    own_memory_.insert(other.own_memory_.extract(copy));
    bytes_ += entry_bytes(length);
    return copy;
  }
  char* const moved = allocate(length);
  std::memcpy(moved - lead_, copy - lead_, entry_bytes(length));
  return moved;
}

void CopyTable::index(HashedCopy entry) {
  // A small table is kept sparse, so that the first probe nearly always decides.
  constexpr std::size_t small = 4096;
  if (size_ >= (mask_ + 1) / 8 * (mask_ < small ? 1 : 5))
    grow();
  place(slots_, mask_, entry);
  ++size_;
}

void CopyTable::grow() {
  const std::size_t count = std::max<std::size_t>(2 * (mask_ + 1), 16);
  auto* const fresh =
      reinterpret_cast<std::uint64_t*>(allocate_for_random_use(count * sizeof(std::uint64_t)));
  std::fill_n(fresh, count, 0);
  // Both tables are passed in order, so only the copies need fetching ahead.
  for_each([&](char* copy) {
    place(fresh, count - 1, {hash_of(key_of(copy)), copy});
    return true;
  });
  set_slots(fresh, count);
}

void CopyTable::set_slots(std::uint64_t* fresh, std::size_t count) {
  if (slots_ != &no_slot && slots_ != nullptr)
    free_block(reinterpret_cast<char*>(slots_), (mask_ + 1) * sizeof *slots_, Pages::returned);
  slots_ = fresh;
  mask_ = count - 1;
  hide_index(is_hidden_);
}

void CopyTable::unindex(char* copy, std::uint64_t hash) {
  std::size_t hole = hash & mask_;
  while (skc_copy_in(slots_[hole]) != copy)
    hole = (hole + 1) & mask_;
  // Later copies move up, unless that would put one before its first probe.
  for (std::size_t at = (hole + 1) & mask_; slots_[at] != 0; at = (at + 1) & mask_)
    if (((at - hash_of(key_of(skc_copy_in(slots_[at])))) & mask_) >= ((at - hole) & mask_))
      slots_[std::exchange(hole, at)] = slots_[at];
  slots_[hole] = 0;
  --size_;
}

void CopyTable::erase(char* copy) {
  unindex(copy, hash_of(key_of(copy)));
  discard(copy);
}

void CopyTable::discard(char* copy) {
  is_plain_ = false;
  bytes_ -= entry_bytes(skc_key_length(copy));
  if (stays_put_)
    own_memory_.erase(copy);
  else
    spare_[room_for_key(skc_key_length(copy))].push_back(copy);
}

void CopyTable::clear() {
  if (size_ != 0)
    std::fill_n(slots_, mask_ + 1, 0);
  size_ = bytes_ = found = 0;
  only = nullptr;
  entries_.clear();
  is_plain_ = has_plain_entries();
  spare_.clear();
  own_memory_.clear();
}

void CopyTable::swap_copies(CopyTable& empty) {
  entries_.swap(empty.entries_);
  own_memory_.swap(empty.own_memory_);
  empty.bytes_ = bytes_;
  clear();
}

void CopyTable::drop_index() {
  set_slots(&no_slot, 1);
  size_ = 0;
}

void CopyTable::hide_index(bool is_hidden) {
  is_hidden_ = is_hidden;
  slots = is_hidden ? &no_slot : slots_;
  mask = is_hidden ? 0 : mask_;
}

} // namespace skc::rt
