#pragma once

#include "state/key_order.h"

#include <array>

namespace skc::rt {

struct StageCall;
class WindowsInOrder;

/// How many items the test of a promised merge gives to one copy.
std::size_t length_of_tested_run(std::size_t run);
/// The stage whose `@merge` this run tests for `skc compare`, or SIZE_MAX.
std::size_t stage_with_tested_merge();

/// What generated code reaches through `skc_copies`: some copies of one stage's state, with the memory of
/// their arrays. One thread at a time uses it. The members that take a call run the user's code, and so may
/// leave it.
class alignas(64) Copies : public CopyTable {
public:
  Copies(const skc_stage& described, std::size_t stage);
  Copies(const skc_program& program, std::size_t index) : Copies(program.stages[index], index) {}
  ~Copies();

  // For a whole stream in one thread, with this as the stage's entry in `selves`.

  /// Forgets any stream before. Starts the only copy of a stage with neither a key nor a window.
  void begin_stream(StageCall& call);
  /// Runs each copy's `@end`, in order.
  void end_stream(StageCall& call);

  char* open(StageCall& call, std::string_view key, std::uint64_t hash);
  /// The same for a key that has no copy, and for an item's key.
  char* open_new(StageCall& call, std::string_view key, std::uint64_t hash);
  char* open_for(StageCall& call, const void* item);
  /// The same for a short key that generated code has not found.
  char* open_short(StageCall& call, skc_short_key key, std::size_t length, std::uint64_t hash);
  void end(StageCall& call, char* copy);
  void end_in_key_order(StageCall& call);
  /// Takes a copy of `later` in: as it is if its key is new, and otherwise by merging.
  void absorb(StageCall& call, HashedCopy entry, Copies& later);
  /// The same, given the key's copy here or null. Gives its copy afterwards.
  char* absorb_into(StageCall& call, char* earlier, HashedCopy entry, Copies& later);
  /// The same, but `later` stays as it is. The state has no raw pointers.
  void absorb_copy_of(StageCall& call, HashedCopy entry, const Copies& later);
  /// Moves a copy here with its arrays, and into no index.
  char* move_in(StageCall& call, char* copy, Copies& other);
  /// Makes this hold nothing but a copy of the other's only copy.
  void copy_only_from(StageCall& call, const Copies& other);

  /// Exchanges the copies, their list and their arrays with an empty set, and empties the index.
  void hand_over_to(Copies& empty);
  void clear();
  /// The same, but the arrays stay if something else than the copies may lead to them.
  void forget_copies();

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
  /// The same test, of a stage with a window.
  bool tests_merge = false;
  /// It is a JointIndex.
  bool is_joint = false;
  /// How often `skc_close` has ended one.
  std::uint64_t closed = 0;
  /// So many bytes stand before the stage's own in each key.
  std::size_t key_lead = 0;
  /// From `begin_stream` on, these hold all the copies of a stage with a window.
  std::unique_ptr<WindowsInOrder> windows;

  // For the collector.

  /// Copies in use that are in no index or list here.
  std::array<const char*, 2> in_hand{};
  /// False while copies that lie elsewhere grow their arrays here.
  bool is_collectable = true;

  Bytes key_room;

private:
  bool is_full() const { return bytes() + arrays.capacity() > most_bytes && !listed.empty(); }
  void enter(HashedCopy entry);
  char* add(StageCall& call, std::uint64_t hash, char* copy);
  void start(StageCall& call, char* copy);
  void run(StageCall& call, skc_copy_routine routine, char* copy, bool needs_key);
  void merge_into(StageCall& call, char* earlier, char* later);
  void take_arrays(StageCall& call, char* copy, const Copies& owner) const;

  const skc_stage& described_;
  const skc_type& item_;
  const bool has_arrays_;
  const bool has_nested_arrays_;
  std::vector<KeyOrder::Entry> sorted_;
};

} // namespace skc::rt
