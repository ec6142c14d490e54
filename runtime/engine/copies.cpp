#include "engine/copies.h"

#include "engine/stage_arrays.h"
#include "engine/stage_call.h"
#include "state/keys.h"

#include <utility>

namespace skc::rt {
namespace {

/// A raw pointer may lead back to the copy itself.
bool must_stay_put(const skc_state& state) {
  return state.merge != nullptr && state.type != nullptr && state.type->has_pointers;
}

} // namespace

Copies::Copies(const skc_program& program, std::size_t index)
    : CopyTable(program.stages[index].self_size, program.stages[index].self_alignment,
                must_stay_put(*program.stages[index].state)),
      stage(index), state(*program.stages[index].state), item_(*program.stages[index].input),
      has_arrays_(state.type != nullptr && state.type->has_sequences),
      has_nested_arrays_(program.stages[index].keeps_nested_arrays) {}

inline void Copies::run(StageCall& call, skc_copy_routine routine, char* copy, bool needs_key) {
  skc_enter(&call.run, stage);
  if (!needs_key || state.key_parts == 0)
    return routine(&call.run, copy, nullptr);
  char* const mark = call.scratch.top;
  char* const item = call.scratch.allocate(item_.size, item_.alignment);
  std::memset(item, 0, item_.size);
  put_key_in_item({state.key, state.key_parts}, key_of(copy), item, call.scratch);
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

[[gnu::always_inline]] inline char* Copies::add(StageCall& call, std::uint64_t hash, char* copy) {
  if (!skips_index)
    index({hash, copy});
  if (is_listed)
    listed.emplace_back(hash, copy);
  if (state.key_parts == 0 && items_left == 0)
    only = copy;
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

void Copies::absorb(StageCall& call, HashedCopy entry, Copies& later) {
  if (is_blank) {
    is_blank = false;
    clear();
  }
  char* const earlier = find(later.key_of(entry.copy), entry.hash);
  if (earlier == nullptr) {
    entry.copy = take_over(entry.copy, later);
    only = state.key_parts == 0 ? entry.copy : nullptr;
    index(entry);
    return take_arrays(call, entry.copy, later);
  }
  in_hand[0] = entry.copy;
  char* fresh = nullptr;
  if (state.merge_needs_fresh) {
    in_hand[1] = fresh = make(later.key_of(entry.copy));
    start(call, fresh);
  }
  // Looking through the merged state for what it took from the later one would cost its whole size.
  if (has_nested_arrays_)
    take_arrays(call, entry.copy, later);
  state.merge(&call.run, earlier, entry.copy, fresh);
  if (!has_nested_arrays_)
    take_arrays(call, earlier, later);
  if (fresh != nullptr)
    discard(fresh);
  in_hand = {};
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

} // namespace skc::rt

using namespace skc::rt;

void* skc_open_copy(skc_run* /*run*/, skc_copies* table, const void* item) {
  auto& copies = static_cast<Copies&>(*table);
  return on_behalf_of_stage([&](StageCall& call) {
    const std::string_view key =
        item != nullptr ? key_of_item({copies.state.key, copies.state.key_parts}, item, copies.key_room) : "";
    return copies.open(call, key, hash_of(key));
  });
}

void* skc_open_copy_of(skc_run* /*run*/, skc_copies* table, skc_short_key key, size_t len, uint64_t hash) {
  return on_behalf_of_stage(
      [&](StageCall& call) { return static_cast<Copies*>(table)->open_short(call, key, len, hash); });
}

void skc_close_copy(skc_run* /*run*/, skc_copies* table, void* self) {
  on_behalf_of_stage([&](StageCall& call) {
    auto& copies = static_cast<Copies&>(*table);
    copies.end(call, static_cast<char*>(self));
    copies.erase(static_cast<char*>(self));
  });
}
