// A conservative collector of whole chunks. Nothing moves, and any word that looks like a pointer into a
// chunk keeps it. It runs only if the compiler has found that an array's address is never stored anywhere but
// on the stack, in a stage's variables or in another array.

#include "engine/array_collector.h"

#include "engine/copies.h"
#include "engine/stage_call.h"

#include <algorithm>
#include <cstring>

namespace skc::rt {
namespace {

constexpr std::size_t least_growth = 2 << 20;

class ChunkMarks {
public:
  void add(const Arena& arena) {
    for (const Arena::Chunk& chunk : arena.chunks_in_use()) {
      entries_.push_back({reinterpret_cast<std::uintptr_t>(chunk.begin), chunk, false});
      unmarked_bytes_ += chunk.size;
    }
    std::ranges::sort(entries_, {}, &Entry::address);
    pending_.reserve(entries_.size());
  }

  void mark(const void* pointer) { mark(reinterpret_cast<std::uintptr_t>(pointer)); }

  __attribute__((no_sanitize("address", "thread"))) void scan(const void* begin, std::size_t bytes) {
    // Ports and state may be packed, but not arrays in them: the runtime itself needs those aligned.
    using Word [[gnu::may_alias]] = std::uintptr_t;
    const std::size_t lead = -reinterpret_cast<std::uintptr_t>(begin) % sizeof(Word);
    const auto* words = reinterpret_cast<const Word*>(static_cast<const char*>(begin) + lead);
    for (std::size_t i = 0; lead + (i + 1) * sizeof(Word) <= bytes; ++i)
      mark(words[i]);
  }

  void scan_marked() {
    while (!pending_.empty()) {
      const Arena::Chunk chunk = pending_.back();
      pending_.pop_back();
      // A huge array is not worth reading for the sake of a little garbage.
      if (chunk.size >= large_block && chunk.size / 16 > unmarked_bytes_) {
        for (Entry& entry : entries_)
          entry.is_marked = true;
        return;
      }
      scan(chunk.begin, chunk.size);
    }
  }

  bool is_marked(const Arena::Chunk& chunk) {
    return find(reinterpret_cast<std::uintptr_t>(chunk.begin))->is_marked;
  }

private:
  struct Entry {
    std::uintptr_t address;
    Arena::Chunk chunk;
    bool is_marked;
  };

  Entry* find(std::uintptr_t address) {
    if (entries_.empty() || address < entries_.front().address ||
        address >= entries_.back().address + entries_.back().chunk.size)
      return nullptr;
    Entry& entry = *std::prev(std::ranges::upper_bound(entries_, address, {}, &Entry::address));
    return address - entry.address < entry.chunk.size ? &entry : nullptr;
  }

  void mark(std::uintptr_t address) {
    if (Entry* entry = find(address); entry != nullptr && !entry->is_marked) {
      entry->is_marked = true;
      unmarked_bytes_ -= entry->chunk.size;
      pending_.push_back(entry->chunk);
    }
  }

  std::vector<Entry> entries_;
  std::vector<Arena::Chunk> pending_;
  std::size_t unmarked_bytes_ = 0;
};

/// Gives the bytes that it had to read.
std::size_t scan_copies(ChunkMarks& marks, const Copies& copies) {
  const auto scan = [&](const char* copy) {
    if (copy != nullptr)
      marks.scan(copy, copies.state_size());
    return true;
  };
  copies.for_each(scan);
  for (const HashedCopy& entry : copies.listed)
    scan(entry.copy);
  std::ranges::for_each(copies.in_hand, scan);
  if (!copies.is_collectable)
    for (const Arena::Chunk& chunk : copies.arrays.chunks_in_use())
      marks.mark(chunk.begin);
  return copies.bytes();
}

[[gnu::noinline]] void collect(StageCall& call) {
  std::vector<Arena*> arenas{&call.scratch};
  if (!call.is_guest)
    arenas.push_back(&call.replica_arrays);
  for (std::size_t position = 0; position < call.kernel->stage_count; ++position)
    if (Copies* const copies = call.copies_at(position))
      arenas.push_back(&copies->arrays);
  ChunkMarks marks;
  for (const Arena* arena : arenas)
    marks.add(*arena);
  for (const Arena* arena : arenas)
    marks.mark(arena->begin);
  // The first chunks belong to the calls that this one interrupts.
  for (const Arena::Chunk& chunk : call.scratch.chunks_in_use().first(call.inherited_chunks))
    marks.mark(chunk.begin);

  const auto* frame = static_cast<const char*>(__builtin_frame_address(0));
  marks.scan(frame, static_cast<std::size_t>(static_cast<const char*>(call.stack_top) - frame));
  std::size_t settled_bytes = 0;
  for (std::size_t position = 0; position < call.kernel->stage_count; ++position) {
    if (const Copies* const copies = call.copies_at(position)) {
      settled_bytes += scan_copies(marks, *copies);
    } else if (const void* const self = call.run.selves[position]) {
      const std::size_t size = call.program.stages[call.kernel->first_stage + position].self_size;
      marks.scan(self, size);
      settled_bytes += size;
    }
  }
  marks.scan_marked();
  for (Arena* arena : arenas) {
    arena->free_chunks_unless([&](const Arena::Chunk& chunk) { return marks.is_marked(chunk); });
    settled_bytes += arena->capacity();
  }
  for (Arena* arena : arenas)
    arena->settled_bytes = settled_bytes;
}

} // namespace

[[gnu::noinline]] void collect_arrays_if_due(StageCall& call) {
  const auto is_due = [](const Arena& arena) {
    return arena.capacity() >
           arena.settled_bytes * 2 + least_growth / std::min<std::size_t>(arena.shares_in_garbage, 32);
  };
  if (!is_due(call.scratch) &&
      (!is_due(call.lasting()) || (call.is_guest && &call.lasting() == &call.replica_arrays)))
    return;
  if (call.kernel == nullptr || call.program.guards_arrays ||
      !std::ranges::all_of(
          std::span(call.program.stages + call.kernel->first_stage, call.kernel->stage_count),
          &skc_stage::has_traceable_arrays))
    return;
  // Puts the callers' registers in this frame, where the scan finds them.
  __builtin_unwind_init();
  collect(call);
  // Keeps the call above from being a jump, which would give up this frame first.
  __asm__ volatile("" ::: "memory");
}

} // namespace skc::rt
