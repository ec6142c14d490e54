#pragma once

#include "engine/gathering.h"
#include "engine/piece_worker.h"

namespace skc::rt {

/// A worker of another rank, and the thread that stands for it.
class FarWorker {
public:
  virtual ~FarWorker() = default;
  /// Fills the piece as a PieceWorker would. Meanwhile it asks now and then whether that `is_wanted`.
  virtual Ending take(Piece& piece, const std::function<bool()>& is_wanted) = 0;
};

class FarWorkers {
public:
  virtual ~FarWorkers() = default;
  virtual std::size_t count() const = 0;
  /// Has the workers of each rank that helps no other fork call `help_from_afar`, between `note_far_helpers`.
  virtual void join(Fork& fork) = 0;
};

/// Shares the elements of one item among its own worker, the *owner*, and any that are idle.
///
/// Each takes pieces through the body's shared stages, on a replica of its own. Whoever finishes the earliest
/// piece *takes it in*, and any finished ones after it: it feeds their items to the rest of the body, and
/// merges their copies, both on the owner's replica. A failure, a crash or a stop ends its piece, and counts
/// only when that is taken in. So the first is that of the sequential run, and no later element can hold it
/// up.
class Fork final : public SharedWork {
public:
  explicit Fork(Frame& frame);

  static bool is_worth_making(const StageCall& call, const Frame& frame, std::size_t count);
  /// Takes the elements from `next` on, or some of them, and moves `next` past them. False if `call` must be
  /// left. Throws std::bad_alloc.
  bool run(StageCall& call, std::size_t& next);
  void help(Arena& scratch) override;

  /// While it runs.
  BracketItem item() const;
  void help_from_afar(FarWorker& worker, Arena& scratch);
  void note_far_helpers(int change);

private:
  class Member;
  class Intake;
  using Lock = std::unique_lock<SpinLock>;

  static bool is_worth_sending(const Frame& frame, std::size_t count);
  void begin(StageCall& call, std::size_t first);
  void await(const std::function<bool()>& is_ready);
  Piece* deal(double trip_seconds);
  void call_for_help(Lock& lock);
  void finish(Piece& piece, const Ending& ending, skc_run& run, Arena& scratch);
  void take_in(Lock& lock, skc_run& run, Arena& scratch, const Piece* unfinished = nullptr);
  void end_early(Lock& lock, const Ending& ending);
  bool is_over() const { return has_ended_early_ || (pieces_.are_all_taken() && !is_taking_in_); }

  Frame& frame_;
  const skc_bracket& bracket_;
  IdleWorkers& idle_workers_;
  /// The pieces hold results, and not items that wait.
  const bool gathers_;

  // These stay as they are while helpers work.
  StageCall* owner_ = nullptr;
  std::vector<void*> owners_selves_;
  std::uint64_t* owners_counts_ = nullptr;
  Origin origin_ = 0;
  unsigned most_workers_ = 1;
  std::atomic<int> far_helpers_ = 0;

  alignas(64) SpinLock lock_;
  Pieces pieces_;
  Gathering gathering_;
  ElementPace pace_;
  std::size_t piece_size_ = 0;
  std::size_t tested_runs_ = 0;
  bool is_taking_in_ = false;
  bool has_ended_early_ = false;
  bool has_slept_ = false;
  Ending ending_;
};

} // namespace skc::rt
