// Sessions: one table by key, and a list in the order of their ends. Items come in order of time, so a
// session that takes one moves to the back of the list, and only the front can be due.

#include "engine/array_collector.h"
#include "engine/open_windows.h"
#include "engine/stage_call.h"
#include "state/keys.h"

#include <algorithm>

namespace skc::rt {
namespace {

class Sessions final : public OpenWindows {
public:
  Sessions(const WindowedStage& stage, bool is_partial) : OpenWindows(stage), is_partial_(is_partial) {
    begin_table();
  }

  char* take(StageCall& call, const ItemSpan& item, Time time) override {
    // No sooner, so that the table is in the cache.
    if (is_handed_over_)
      clear();
    Copies& copies = pane_->copies;
    stage_.lend(call, copies);
    call.run.origin = item.origins[0];
    const ItemKey key({copies.state.key, copies.state.key_parts}, item.items, copies.key_room);
    char* copy = key.find_in(copies);
    // Only a partial set still holds a session that has ended.
    if (copy != nullptr && session(copy).window.end <= time)
      copies.unindex(std::exchange(copy, nullptr), key.hash);
    copies.window = {copy != nullptr ? session(copy).window.start : time, time + stage_.shape.size};
    if (copy != nullptr)
      unlink(copy);
    else
      copy = copies.open_new(call, key.bytes, key.hash);
    append(copy, copies.window, key.hash);
    if (!stage_.holds_keys_only)
      stage_.clause.take(&call.run, copy, item.items);
    return copy;
  }

  void end_until(StageCall& call, Time clock) override {
    Copies& copies = pane_->copies;
    stage_.lend(call, copies);
    while (has_ended(clock)) {
      ties_.clear();
      const Time end = session(first_).window.end;
      for (char* copy = first_; copy != nullptr && session(copy).window.end == end;
           copy = session(copy).later)
        ties_.push_back({0, copy});
      room_.resize(ties_.size());
      sort_by_key(ties_, copies, room_.data());
      for (const KeyOrder::Entry& entry : ties_) {
        copies.window = session(entry.copy).window;
        copies.end(call, entry.copy);
        forget(entry.copy);
      }
    }
    collect_arrays_if_due(call);
  }

  void close_until(StageCall& call, Time clock, ClosedWindows& closed) override {
    while (has_ended(clock))
      close(call, first_, closed);
    stage_.lend(call, pane_->copies);
    collect_arrays_if_due(call);
  }

  void hand_over(StageCall& /*call*/, Time reached, Time clock, ClosedWindows& closed,
                 std::vector<PartialCopy>& parts) override {
    const std::size_t closed_before = closed.size();
    for (char* copy = std::exchange(first_, nullptr); copy != nullptr; copy = session(copy).later) {
      const Session& each = session(copy);
      if (each.window.end <= clock && behind(each.window.start, stage_.shape.size) > reached)
        closed.add(copy, each.window.end);
      else
        parts.push_back({{each.hash, copy}, &pane_->copies});
    }
    if (closed.size() != closed_before)
      closed.keep(*std::exchange(pane_, nullptr));
    is_handed_over_ = true;
    due_ = INT64_MAX;
  }

  void absorb(StageCall& call, const PartialCopy& part, ClosedWindows& closed) override {
    Copies& copies = pane_->copies;
    Bounds& window = session(part.entry.copy).window;
    char* earlier = copies.find(part.table->key_of(part.entry.copy), part.entry.hash);
    if (earlier != nullptr && session(earlier).window.end <= window.start)
      close(call, std::exchange(earlier, nullptr), closed);
    if (earlier != nullptr) {
      window.start = session(earlier).window.start;
      unlink(earlier);
    }
    stage_.lend(call, copies);
    copies.window = window;
    char* const copy = copies.absorb_into(call, earlier, part.entry, *part.table);
    append(copy, copies.window, part.entry.hash);
  }

  void clear() override {
    if (pane_ != nullptr)
      pane_->give_back();
    begin_table();
  }

private:
  Session& session(char* copy) const { return session_of(stage_, copy); }

  void begin_table() {
    pane_ = &new_pane({});
    last_table_ = &pane_->copies;
    pane_->copies.is_listed = is_partial_;
    first_ = last_ = nullptr;
    is_handed_over_ = false;
    due_ = INT64_MAX;
  }

  bool has_ended(Time clock) {
    due_ = first_ != nullptr ? session(first_).window.end : INT64_MAX;
    return first_ != nullptr && due_ <= clock;
  }

  void append(char* copy, Bounds window, std::uint64_t hash) {
    session(copy) = {window, hash, last_, nullptr};
    (last_ != nullptr ? session(last_).later : first_) = copy;
    last_ = copy;
    due_ = std::min(due_, window.end);
    most_keys_ = std::max(most_keys_, pane_->copies.size());
  }

  void unlink(char* copy) {
    const Session& gone = session(copy);
    (gone.earlier != nullptr ? session(gone.earlier).later : first_) = gone.later;
    (gone.later != nullptr ? session(gone.later).earlier : last_) = gone.earlier;
  }

  void forget(char* copy) {
    unlink(copy);
    pane_->copies.unindex(copy, session(copy).hash);
    pane_->copies.discard(copy);
  }

  void close(StageCall& call, char* copy, ClosedWindows& closed) {
    closed.move_in(call, copy, pane_->copies, session(copy).window.end);
    forget(copy);
  }

  const bool is_partial_;
  bool is_handed_over_ = false;
  Pane* pane_ = nullptr;
  char* first_ = nullptr;
  char* last_ = nullptr;
  std::vector<KeyOrder::Entry> ties_;
  std::vector<KeyOrder::Entry> room_;
};

} // namespace

std::unique_ptr<OpenWindows> make_sessions(const WindowedStage& stage, bool is_partial) {
  return std::make_unique<Sessions>(stage, is_partial);
}

} // namespace skc::rt
