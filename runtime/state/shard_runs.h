#pragma once

#include "state/turns.h"

#include <span>

namespace skc::rt {

/// Some keys, grouped by the shards that hold them. Within a shard they keep their order.
struct ShardRuns {
  struct Run {
    std::uint32_t shard;
    /// Places in `order`.
    std::uint32_t begin;
    std::uint32_t end;
    Turns::Ticket ticket;

    Turns::Ticket ticket_of(std::size_t place) const {
      return ticket + static_cast<std::uint32_t>(place - begin);
    }
  };

  /// These bits of a hash are neither a table's index nor its tag. `shards` is a power of two.
  static std::uint32_t shard_of(std::uint64_t hash, std::size_t shards) { return hash >> 32 & (shards - 1); }

  template <class HashOf>
  void group(std::size_t count, std::size_t shards, const HashOf& hash_of_key) {
    find_runs(count, shards, hash_of_key);
    find_order(count, hash_of_key);
  }

  /// The two halves of `group`.
  template <class HashOf>
  void find_runs(std::size_t count, std::size_t shards, const HashOf& hash_of_key) {
    places_.assign(shards, 0);
    for (std::size_t key = 0; key < count; ++key)
      ++places_[shard_of(hash_of_key(key), shards)];
    runs.clear();
    for (std::uint32_t shard = 0, begin = 0; shard < shards; ++shard) {
      const std::uint32_t end = begin + places_[shard];
      if (end != begin)
        runs.push_back({shard, begin, end, 0});
      places_[shard] = begin;
      begin = end;
    }
  }

  template <class HashOf>
  void find_order(std::size_t count, const HashOf& hash_of_key) {
    const std::size_t shards = places_.size();
    order.resize(count);
    for (std::size_t key = 0; key < count; ++key)
      order[places_[shard_of(hash_of_key(key), shards)]++] = static_cast<std::uint32_t>(key);
  }

  /// The keys' numbers.
  std::vector<std::uint32_t> order;
  std::vector<Run> runs;

private:
  std::vector<std::uint32_t> places_;
};

} // namespace skc::rt
