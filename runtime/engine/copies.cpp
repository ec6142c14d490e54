#include "engine/copies.h"

#include "engine/joint_index.h"
#include "engine/stage_arrays.h"
#include "engine/stage_call.h"
#include "engine/windows_in_order.h"
#include "state/keys.h"

#include <utility>

namespace skc::rt {
namespace {

/// A raw pointer may lead back to the copy itself.
bool must_stay_put(const skc_state& state) {
  return state.merge != nullptr && state.type != nullptr && state.type->has_pointers;
}

} // namespace

/// Short runs first, for short inputs. Later ones grow with the stream, so that a large state is merged
/// seldom.
std::size_t length_of_tested_run(std::size_t run) {
  constexpr std::array<std::size_t, 8> lengths{1, 2, 1, 3, 2, 5, 1, 8};
  return lengths[run % lengths.size()] * (1 + run / 16 * (run / 16));
}

std::size_t stage_with_tested_merge() {
  const char* const wanted = std::getenv("SKC_TEST_MERGE");
  return wanted != nullptr ? std::strtoul(wanted, nullptr, 10) : SIZE_MAX;
}

Copies::Copies(const skc_stage& described, std::size_t index)
    : CopyTable(described.self_size, described.self_alignment, must_stay_put(*described.state)), stage(index),
      state(*described.state), described_(described), item_(*skc_own_input(&described)),
      has_arrays_(state.type != nullptr && state.type->has_sequences),
      has_nested_arrays_(described.keeps_nested_arrays) {}

Copies::~Copies() = default;

void Copies::begin_stream(StageCall& call) {
  if (state.window != nullptr) {
    if (windows == nullptr)
      windows = std::make_unique<WindowsInOrder>(described_, *this);
    return windows->begin(call);
  }
  forget_copies();
  if (state.key_parts == 0)
    open_new(call, {}, hash_of({}));
}

void Copies::end_stream(StageCall& call) {
  if (state.window != nullptr)
    windows->end(call);
  else
    end_in_key_order(call);
}

inline void Copies::run(StageCall& call, skc_copy_routine routine, char* copy, bool needs_key) {
  skc_enter(&call.run, stage);
  if (!needs_key || state.key_parts == 0)
    return routine(&call.run, copy, nullptr);
  char* const mark = call.scratch.top;
  char* const item = call.scratch.allocate(item_.size, item_.alignment);
  std::memset(item, 0, item_.size);
  put_key_in_item({state.key, state.key_parts}, key_of(copy).substr(key_lead), item, call.scratch);
  routine(&call.run, copy, item);
  skc_give_back(&call.scratch, mark);
}

void Copies::start(StageCall& call, char* copy) {
  if (state.start == nullptr)
    return;
  const std::size_t outer = std::exchange(call.starting_stage, stage);
  run(call, state.start, copy, state.start_needs_key);
  call.starting_stage = outer;
}

void Copies::end(StageCall& call, char* copy) {
  in_hand[0] = copy;
  if (state.end != nullptr)
    run(call, state.end, copy, true);
  in_hand[0] = nullptr;
}

void Copies::end_in_key_order(StageCall& call) {
  if (state.end == nullptr)
    return;
  sorted_.clear();
  const auto add_entry = [&](char* copy) { return sorted_.emplace_back(0, copy).copy != nullptr; };
  if (is_listed)
    for (const HashedCopy& entry : listed)
      add_entry(entry.copy);
  else
    for_each(add_entry);
  const std::size_t count = sorted_.size();
  sorted_.resize(2 * count);
  sort_by_key({sorted_.data(), count}, *this, sorted_.data() + count);
  for (std::size_t at = 0; at < count; ++at)
    end(call, sorted_[at].copy);
}

[[gnu::always_inline]] inline void Copies::enter(HashedCopy entry) {
  if (!skips_index)
    index(entry);
  if (is_listed)
    listed.emplace_back(entry.hash, entry.copy);
  if (state.key_parts == 0 && items_left == 0)
    only = entry.copy;
}

[[gnu::always_inline]] inline char* Copies::add(StageCall& call, std::uint64_t hash, char* copy) {
  enter({hash, copy});
  if (state.start != nullptr)
    start(call, copy);
  return copy;
}

char* Copies::open(StageCall& call, std::string_view key, std::uint64_t hash) {
  if (items_left == 1)
    call.host->hand_on_copies(*this);
  else if (items_left != 0)
    --items_left;
  if (char* const copy = skips_index ? nullptr : find(key, hash)) {
    ++found;
    return copy;
  }
  if (is_full())
    call.host->hand_on_copies(*this);
  return add(call, hash, make(key));
}

char* Copies::open_new(StageCall& call, std::string_view key, std::uint64_t hash) {
  return add(call, hash, make(key));
}

char* Copies::open_for(StageCall& call, const void* item) {
  const ItemKey key({state.key, state.key_parts}, item, key_room);
  char* const copy = key.find_in(*this);
  return copy != nullptr ? copy : open_new(call, key.bytes, key.hash);
}

inline char* Copies::open_short(StageCall& call, skc_short_key key, std::size_t length, std::uint64_t hash) {
  if (items_left == 0 && !is_full())
    return add(call, hash, make_short(key, length));
  const std::array<std::uint64_t, 2> words{key.low, key.high};
  return open(call, {reinterpret_cast<const char*>(words.data()), length}, hash);
}

inline void Copies::take_arrays(StageCall& call, char* copy, const Copies& owner) const {
  if (has_arrays_ && owner.arrays.top != owner.arrays.begin)
    keep_arrays_from(call, owner.arrays, copy, *state.type);
}

inline void Copies::merge_into(StageCall& call, char* earlier, char* later) {
  in_hand[0] = later;
  char* fresh = nullptr;
  if (state.merge_needs_fresh) {
    in_hand[1] = fresh = make(key_of(earlier));
    start(call, fresh);
  }
  state.merge(&call.run, earlier, later, fresh);
  if (fresh != nullptr)
    discard(fresh);
  in_hand = {};
}

char* Copies::move_in(StageCall& call, char* copy, Copies& other) {
  copy = take_over(copy, other);
  take_arrays(call, copy, other);
  return copy;
}

void Copies::absorb(StageCall& call, HashedCopy entry, Copies& later) {
  if (is_blank) {
    is_blank = false;
    clear();
  }
  absorb_into(call, find(later.key_of(entry.copy), entry.hash), entry, later);
}

char* Copies::absorb_into(StageCall& call, char* earlier, HashedCopy entry, Copies& later) {
  if (earlier == nullptr) {
    entry.copy = move_in(call, entry.copy, later);
    enter(entry);
    return entry.copy;
  }
  // Looking through the merged state for what it took from the later one would cost its whole size.
  if (has_nested_arrays_)
    take_arrays(call, entry.copy, later);
  merge_into(call, earlier, entry.copy);
  if (!has_nested_arrays_)
    take_arrays(call, earlier, later);
  return earlier;
}

void Copies::absorb_copy_of(StageCall& call, HashedCopy entry, const Copies& later) {
  const std::string_view key = later.key_of(entry.copy);
  char* const earlier = find(key, entry.hash);
  char* const mark = call.scratch.top;
  char* const copy =
      earlier == nullptr ? make(key) : call.scratch.allocate(state_size(), described_.self_alignment);
  std::memcpy(copy, entry.copy, state_size());
  take_arrays(call, copy, later);
  if (earlier == nullptr)
    return enter({entry.hash, copy});
  merge_into(call, earlier, copy);
  skc_give_back(&call.scratch, mark);
}

void Copies::copy_only_from(StageCall& call, const Copies& other) {
  clear();
  char* const copy = make({});
  std::memcpy(copy, other.only, state_size());
  index({hash_of({}), copy});
  take_arrays(call, copy, other);
  only = copy;
}

void Copies::hand_over_to(Copies& empty) {
  swap_copies(empty);
  listed.swap(empty.listed);
  arrays.swap(empty.arrays);
}

void Copies::clear() {
  CopyTable::clear();
  listed.clear();
  arrays.clear();
}

void Copies::forget_copies() {
  if (has_oversized_index())
    drop_index();
  CopyTable::clear();
  listed.clear();
  in_hand = {};
  if (described_.has_traceable_arrays)
    arrays.clear();
}

} // namespace skc::rt

using namespace skc::rt;

void* skc_open_copy(skc_run* /*run*/, skc_copies* table, const void* item) {
  auto& copies = static_cast<Copies&>(*table);
  return on_behalf_of_stage([&](StageCall& call) {
    const std::string_view key =
        item != nullptr ? key_of_item({copies.state.key, copies.state.key_parts}, item, copies.key_room) : "";
    const std::uint64_t hash = hash_of(key);
    return (copies.is_joint ? static_cast<JointIndex&>(copies).shard_for(hash) : copies)
        .open(call, key, hash);
  });
}

void* skc_open_copy_of(skc_run* /*run*/, skc_copies* table, skc_short_key key, size_t len, uint64_t hash) {
  auto& copies = static_cast<Copies&>(*table);
  return on_behalf_of_stage([&](StageCall& call) {
    return copies.is_joint ? static_cast<JointIndex&>(copies).open_short_in_shard(call, key, len, hash)
                           : copies.open_short(call, key, len, hash);
  });
}

void skc_close_copy(skc_run* /*run*/, skc_copies* table, void* self) {
  on_behalf_of_stage([&](StageCall& call) {
    auto* const copy = static_cast<char*>(self);
    auto& lent = static_cast<Copies&>(*table);
    Copies& copies = lent.is_joint ? static_cast<JointIndex&>(lent).forget(copy) : lent;
    copies.end(call, copy);
    copies.erase(copy);
    ++copies.closed;
  });
}
