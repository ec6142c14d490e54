// The copies of a windowed stage, from their first item until they close. The members that take a call run
// the user's code, and so may leave it.
#pragma once

#include "engine/windowed_stage.h"
#include "memory/buffer.h"
#include "scheduler/note.h"
#include "state/key_order.h"

namespace skc::rt {

/// The copies of one window, or of one slice of time, by key; or those of many sessions. Any thread may give
/// it back to the pool that it came from.
struct Pane final : Note {
  explicit Pane(const WindowedStage& stage) : copies(stage.tables, stage.index) { copies.is_listed = true; }

  Copies copies;
};

/// Copies that have yet to run `@end`, and the memory that they lie in.
class ClosedWindows final : public Note {
public:
  explicit ClosedWindows(const WindowedStage& stage) : stage_(stage), moved_(stage.tables, stage.index) {}

  void clear();
  /// It stays where it is. See `keep`.
  void add(char* copy, Time end) { endings_.push_back({rank_of_time(end), copy}); }
  /// Keeps the pane until `clear`.
  void keep(Pane& pane);
  /// Takes all the copies of a window, and the pane.
  void add(StageCall& call, Pane& pane);
  void move_in(StageCall& call, char* copy, Copies& from, Time end);

  /// By end, and then by key.
  void sort();
  std::size_t size() const { return endings_.size(); }
  char* copy_at(std::size_t at) const { return endings_[at].copy; }
  Time end_at(std::size_t at) const { return time_of_rank(endings_[at].word); }
  Bounds window_at(std::size_t at) const;
  std::string_view key_at(std::size_t at) const { return moved_.key_of(copy_at(at)); }

private:
  const WindowedStage& stage_;
  std::vector<KeyOrder::Entry> endings_;
  std::vector<KeyOrder::Entry> room_;
  std::vector<Pane*> panes_;
  Copies moved_;
};

/// A copy that stands for a part of the items of its window.
struct PartialCopy {
  HashedCopy entry;
  Copies* table;
};

/// One thread at a time uses it.
class OpenWindows {
public:
  /// One that `is_partial` is never closed, but only handed over.
  static std::unique_ptr<OpenWindows> make(const WindowedStage& stage, bool is_partial = false);
  virtual ~OpenWindows() = default;

  /// Runs `@item` on items of the slice that holds `time`, in each of its windows. A session takes one item
  /// at a time, and gives its copy.
  virtual char* take(StageCall& call, const ItemSpan& items, Time time) = 0;
  /// No window ends before this.
  Time due() const { return due_; }
  /// Whether a window may have ended by then.
  bool is_due(Time clock) const { return due_ <= clock; }
  /// Runs `@end` for the windows that have, in order, and forgets them.
  virtual void end_until(StageCall& call, Time clock) = 0;
  /// Or leaves that to others.
  virtual void close_until(StageCall& call, Time clock, ClosedWindows& closed) = 0;

  /// Empties a partial set, whose items all came after the time `reached`, or after items up to it. A window
  /// that has all its items here, and has ended by `clock`, is `closed`. The other copies become `parts`,
  /// which last until the next `take` or `clear`, and until `closed` is cleared.
  virtual void hand_over(StageCall& call, Time reached, Time clock, ClosedWindows& closed,
                         std::vector<PartialCopy>& parts) = 0;
  /// Parts come in the order in which they were handed over. A session's part learns the session's start.
  virtual void absorb(StageCall& call, const PartialCopy& part, ClosedWindows& closed) = 0;
  /// The table that it has used last, and is likely to use next. Null if there is none.
  Copies* last_table() const { return last_table_; }
  virtual void clear() = 0;

  /// The most that one window has had, or that have had a session at once.
  std::size_t most_keys() const { return most_keys_; }

protected:
  explicit OpenWindows(const WindowedStage& stage) : stage_(stage) {}
  Pane& new_pane(Bounds window);

  const WindowedStage& stage_;
  Time due_ = INT64_MAX;
  std::size_t most_keys_ = 0;
  Copies* last_table_ = nullptr;

private:
  NotePool<Pane> panes_;
};

std::unique_ptr<OpenWindows> make_aligned_windows(const WindowedStage& stage);
std::unique_ptr<OpenWindows> make_sessions(const WindowedStage& stage, bool is_partial);

} // namespace skc::rt
