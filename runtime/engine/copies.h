#pragma once

#include "state/copy_table.h"

#include <array>

namespace skc::rt {

struct StageCall;

/// What generated code reaches through `skc_copies`: some copies of one stage's state, with the memory of
/// their arrays. One thread at a time uses it. The members that take a call run the user's code, and so may
/// leave it.
class alignas(64) Copies : public CopyTable {
public:
  Copies(const skc_program& program, std::size_t stage);

  char* open(StageCall& call, std::string_view key, std::uint64_t hash);
  /// The same for a short key that generated code has not found.
  char* open_short(StageCall& call, skc_short_key key, std::size_t length, std::uint64_t hash);
  void end(StageCall& call, char* copy);
  /// Takes a copy of `later` in: as it is if its key is new, and otherwise by merging.
  void absorb(StageCall& call, HashedCopy entry, Copies& later);
  /// Makes this hold nothing but a copy of the other's only copy.
  void copy_only_from(StageCall& call, const Copies& other);

  /// Exchanges the copies, their list and their arrays with an empty set, and empties the index.
  void hand_over_to(Copies& empty);
  void clear();

  const std::size_t stage;
  const skc_state& state;
  Arena arrays;
  /// For copies that will be absorbed elsewhere: all of them, oldest first.
  bool is_listed = false;
  std::vector<HashedCopy> listed;
  /// Beyond this many bytes, the call's host is asked to hand them on.
  std::size_t most_bytes = SIZE_MAX;
  /// Every item gets a copy of its own, since keys have seldom come twice.
  bool skips_index = false;
  /// Its only copy has been started, and stands for no items.
  bool is_blank = false;
  /// For the test of a promised merge: the items until the host is asked to hand the copies on.
  std::size_t items_left = 0;

  // For the collector.

  /// Copies in use that are in no index or list here.
  std::array<const char*, 2> in_hand{};
  /// False while copies that lie elsewhere grow their arrays here.
  bool is_collectable = true;

  Bytes key_room;

private:
  bool is_full() const { return bytes() + arrays.capacity() > most_bytes && !listed.empty(); }
  char* add(StageCall& call, std::uint64_t hash, char* copy);
  void start(StageCall& call, char* copy);
  void run(StageCall& call, skc_copy_routine routine, char* copy, bool needs_key);
  void take_arrays(StageCall& call, char* copy, const Copies& owner) const;

  const skc_type& item_;
  const bool has_arrays_;
  const bool has_nested_arrays_;
};

} // namespace skc::rt
