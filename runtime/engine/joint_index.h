#pragma once

#include "engine/copies.h"
#include "state/shard_runs.h"

namespace skc::rt {

/// One index of copies that lie in several shards, so that a kernel can take many items in a row. It owns no
/// copy, and learns each key when generated code first misses it. Its user must have the turn at all those
/// shards.
class JointIndex final : public Copies {
public:
  /// Arrays would have to grow in the memory of their own shard, and a window's items are not the kernel's.
  static bool suits(const skc_stage& stage) {
    const skc_type* const variables = stage.state->type;
    return stage.state->window == nullptr && !stage.keeps_own_arrays &&
           (variables == nullptr || (!variables->has_sequences && !variables->has_pointers));
  }

  JointIndex(const skc_program& program, std::size_t index) : Copies(program, index) { is_joint = true; }

  /// By number, and null for those that the task has no turn at. It forgets all if an entry may be stale.
  void join(const std::vector<Copies*>& shards) {
    constexpr std::size_t most_keys = 1 << 16;
    const bool are_the_same = std::exchange(shards_, shards) == shards;
    std::uint64_t closed_now = 0;
    for (const Copies* shard : shards)
      closed_now += shard != nullptr ? shard->closed : 0;
    if (std::exchange(closed_when_joined_, closed_now) != closed_now || !are_the_same || size() > most_keys)
      drop_index();
  }

  Copies& shard_for(std::uint64_t hash) const { return *shards_[ShardRuns::shard_of(hash, shards_.size())]; }

  char* open_short_in_shard(StageCall& call, skc_short_key key, std::size_t length, std::uint64_t hash) {
    const std::array<std::uint64_t, 2> words{key.low, key.high};
    char* const copy =
        shard_for(hash).open(call, {reinterpret_cast<const char*>(words.data()), length}, hash);
    index({hash, copy});
    return copy;
  }

  /// Before the copy is closed. Gives its shard.
  Copies& forget(char* copy) {
    const std::uint64_t hash = hash_of(key_of(copy));
    if (find(key_of(copy), hash) != nullptr)
      unindex(copy, hash);
    ++closed_when_joined_;
    return shard_for(hash);
  }

private:
  std::vector<Copies*> shards_;
  std::uint64_t closed_when_joined_ = 0;
};

} // namespace skc::rt
