#include "engine/fork.h"

#include "scheduler/stretch_timer.h"

#include <unistd.h>

namespace skc::rt {
namespace {

/// A few round trips to a rank that polls.
constexpr double least_far_seconds = 1e-3;
constexpr useconds_t microseconds_between_tries = 500;

} // namespace

/// Takes one piece in.
class Fork::Intake final : public ElementHost {
public:
  explicit Intake(Fork& fork) : fork_(fork) {}

  void take(Piece& piece, bool is_finished, skc_run& run, Arena& scratch) {
    const BorrowedRun borrowed(run, fork_.owners_selves_.data(), fork_.owners_counts_, fork_.origin_);
    StageCall call = fork_.owner_->another(run, *this, scratch, fork_.owner_->replica_arrays);
    call.is_guest = true;
    invoke(call, [&] {
      skc_column& waiting = piece.waiting();
      if (const std::size_t bytes = size_of(waiting); bytes != 0) {
        waiting.top = waiting.begin;
        fork_.bracket_.feed(&run, waiting.begin,
                            bytes / std::max<std::size_t>(fork_.bracket_.waiting->size, 1));
      }
      if (fork_.bracket_.feed != nullptr)
        piece.memory.clear();
      if (piece.copies == nullptr || !is_finished || piece.ending.is_failure())
        return;
      const double start = wall_seconds();
      inner_copies_of(run.selves[piece.copies->stage - call.kernel->first_stage])
          .absorb_all(call, *piece.copies);
      merge_seconds = wall_seconds() - start;
    });
  }

  bool is_wanted() override { return fork_.owner_->host->is_wanted(); }
  SharedWork* shared_work() override { return &fork_; }
  void note_ending(const Ending& inner) override {
    Lock lock(fork_.lock_);
    fork_.end_early(lock, inner);
  }

  double merge_seconds = 0;

private:
  Fork& fork_;
};

/// One worker's stay in the fork.
class Fork::Member final : public PieceWorker {
public:
  Member(Fork& fork, skc_run& its_run, Arena& its_scratch)
      : PieceWorker(fork.item(), its_run, its_scratch), fork_(fork) {}

  void work(bool is_owner) try {
    while (is_owner || !fork_.idle_workers_.are_wanted_back()) {
      piece_ = fork_.deal(0);
      if (piece_ == nullptr)
        break;
      take_piece();
      fork_.finish(*piece_, ending, run, scratch);
      if (ending.is_early)
        break;
    }
    give_replica_back();
  } catch (const std::bad_alloc&) {
    Lock lock(fork_.lock_);
    fork_.end_early(lock, {true, Stop{1, "out of memory"}, {}});
  }

  /// What a piece has stored must not wait for an element that may never end.
  bool is_wanted() override {
    StageCall& call = *StageCall::current();
    Lock lock(fork_.lock_);
    if (fork_.bracket_.feed != nullptr)
      fork_.take_in(lock, call.run, call.scratch, piece_);
    const bool is_wanted_here = !fork_.has_ended_early_ && fork_.pieces_.is_wanted(*piece_);
    lock.unlock();
    return is_wanted_here && fork_.owner_->host->is_wanted();
  }
  bool flush() override {
    for (; is_wanted(); usleep(microseconds_between_tries))
      if (size_of(piece_->waiting()) < large_column)
        return true;
    return false;
  }
  SharedWork* shared_work() override { return &fork_; }
  void note_ending(const Ending& inner) override {
    skc_run spare_run{};
    Arena spare_scratch;
    fork_.finish(*piece_, inner, spare_run, spare_scratch);
  }

private:
  void take_piece() {
    if (fork_.idle_workers_.workers <= fork_.idle_workers_.cpus)
      return take(*piece_);
    const StretchTimer timer(false, true);
    Stretch stretch;
    timer.start(stretch);
    take(*piece_);
    timer.stop(stretch);
    const Lock lock(fork_.lock_);
    fork_.has_slept_ |= stretch.switches.sleeps > 0;
  }

  void take_elements(Piece& piece, Frame& frame) override {
    double now = wall_seconds();
    for (std::size_t from = piece.first, to = claim(from, 0, 0); from < to;) {
      const std::size_t reached = fork_.bracket_.elements(&run, from, to);
      skc_check_wanted(&frame);
      const double start = std::exchange(now, wall_seconds());
      to = claim(reached, reached - from, now - start);
      from = reached;
    }
  }

  /// The last slice, of `count` elements, has ended at `from`. Gives the end of the next.
  std::size_t claim(std::size_t from, std::size_t count, double seconds) {
    // With many workers, the lock would be in demand.
    const double longest = ElementPace::longest_slice_seconds * (1 + fork_.most_workers_ / 8.0);
    Piece& piece = *piece_;
    Lock lock(fork_.lock_);
    const bool has_slowed = from < piece.next;
    piece.next = from;
    if (fork_.has_ended_early_ || !fork_.pieces_.is_wanted(piece))
      return piece.end = from;
    if (count != 0)
      fork_.pace_.note(count, seconds);
    if (count != 0 && fork_.gathers_ && !fork_.gathering_.has_learnt())
      fork_.gathering_.learn_from(piece);
    const std::size_t to = piece.next += has_slowed ? 1 : fork_.pace_.slice_of(piece.unclaimed(), longest);
    const bool has_places = fork_.gathers_ && fork_.gathering_.has_learnt();
    if (from < to)
      fork_.call_for_help(lock);
    else
      lock.unlock();
    if (has_places)
      fork_.gathering_.place(piece, from, to);
    return to;
  }

  Fork& fork_;
  Piece* piece_ = nullptr;
};

Fork::Fork(Frame& frame)
    : frame_(frame), bracket_(frame.bracket), idle_workers_(*frame.brackets.helpers),
      gathers_(bracket_.shared_stages == bracket_.stage_count && bracket_.feed == nullptr),
      pieces_(frame.brackets.program, bracket_), gathering_(frame) {}

bool Fork::is_worth_sending(const Frame& frame, std::size_t count) {
  return frame.bracket.may_travel && frame.brackets.far_workers != nullptr && count > 1 &&
         (!frame.pace.is_known() || frame.pace.seconds * static_cast<double>(count) > 2 * least_far_seconds);
}

/// Workers may fall idle during a slow element.
bool Fork::is_worth_making(const StageCall& call, const Frame& frame, std::size_t count) {
  const IdleWorkers* const idle_workers = frame.brackets.helpers;
  const ElementPace& pace = frame.pace;
  if (frame.tests_merge && idle_workers != nullptr)
    return true;
  if (frame.bracket.shared_stages == 0 || idle_workers == nullptr || pace.ranges_for(count) < 2 ||
      (frame.bracket.feed != nullptr && !pace.is_worth_storing()))
    return false;
  return is_worth_sending(frame, count) ||
         (idle_workers->workers > 1 && (pace.may_sleep || idle_workers->cpus > 1) &&
          (!pace.is_known() || pace.seconds > ElementPace::longest_slice_seconds ||
           idle_workers->are_idle(call.host->shared_work())));
}

BracketItem Fork::item() const {
  return {frame_.brackets, frame_.number, frame_.item, origin_, *owner_};
}

void Fork::begin(StageCall& call, std::size_t first) {
  const skc_kernel& kernel = *call.kernel;
  owner_ = &call;
  around = call.host->shared_work();
  owners_counts_ = call.run.sent;
  origin_ = call.run.origin;
  // The other stages' variables are in use on the owner's stack, where a guest's collector would not look.
  owners_selves_.assign(call.run.selves, call.run.selves + kernel.stage_count + kernel.bracket_count);
  for (std::size_t position = 0; position < kernel.stage_count; ++position)
    if (kernel.first_stage + position - bracket_.first_stage >= bracket_.stage_count)
      owners_selves_[position] = nullptr;

  pace_ = frame_.pace;
  const std::size_t count = frame_.count - first;
  most_workers_ = static_cast<unsigned>(std::min<std::size_t>(
      pace_.may_sleep ? idle_workers_.workers : std::min(idle_workers_.workers, idle_workers_.cpus),
      std::max<std::size_t>(pace_.ranges_for(count), 1)));
  // Nobody can take over a part of a piece that has left the rank, so there are several for each worker.
  const std::size_t far = is_worth_sending(frame_, count) ? frame_.brackets.far_workers->count() : 0;
  const std::size_t pieces = (most_workers_ + far) * (far != 0 ? 4 : 1);
  piece_size_ = (count + pieces - 1) / pieces;
  pieces_.reset(first, frame_.count, bracket_.feed != nullptr ? 4 * (most_workers_ + far) : SIZE_MAX);
  if (gathers_)
    gathering_.begin(first, frame_.count);
  has_ended_early_ = has_slept_ = false;
  tested_runs_ = 0;
  ending_.clear();
}

bool Fork::run(StageCall& call, std::size_t& next) {
  begin(call, next);
  idle_workers_.post(*this);
  if (is_worth_sending(frame_, frame_.count - next))
    frame_.brackets.far_workers->join(*this);
  for (bool has_ended = false; !has_ended;) {
    Member(*this, call.run, call.scratch).work(true);
    await([&] {
      const Lock lock(lock_);
      has_ended = is_over();
      if (has_ended)
        idle_workers_.set_wants_help(*this, false);
      return has_ended || wants_help();
    });
  }
  idle_workers_.withdraw(*this);
  await([&] { return helpers == 0 && far_helpers_ == 0; });

  pace_.may_sleep = has_slept_;
  pace_.stored_seconds = pace_.seconds;
  frame_.pace = pace_;
  next = pieces_.end();
  if (gathers_ && !ending_.is_failure())
    gathering_.finish(pieces_.kept());
  call.stop = ending_.stop;
  return !has_ended_early_;
}

void Fork::await(const std::function<bool()>& is_ready) {
  const StretchTimer timer(true, false);
  Stretch stretch;
  if (idle_workers_.measures)
    timer.start(stretch);
  idle_workers_.await(*this, owner_->scratch, is_ready);
  if (!idle_workers_.measures)
    return;
  timer.stop(stretch);
  frame_.brackets.add_time(-stretch.seconds, -stretch.cpu_seconds);
}

void Fork::help(Arena& scratch) {
  const StretchTimer timer(true, false);
  Stretch stretch;
  if (idle_workers_.measures)
    timer.start(stretch);
  skc_run run{};
  Member(*this, run, scratch).work(false);
  if (!idle_workers_.measures)
    return;
  timer.stop(stretch);
  frame_.brackets.add_time(stretch.seconds, stretch.cpu_seconds);
}

void Fork::help_from_afar(FarWorker& worker, Arena& scratch) try {
  for (bool goes_on = true; goes_on;) {
    Piece* const piece = deal(least_far_seconds);
    Lock lock(lock_);
    if (piece == nullptr) {
      goes_on = !has_ended_early_ && !pieces_.are_all_dealt();
      lock.unlock();
      usleep(goes_on ? microseconds_between_tries : 0);
      continue;
    }
    piece->next = piece->end;
    lock.unlock();
    piece->clear_output();
    const Ending ending = worker.take(*piece, [&] {
      const Lock again(lock_);
      return !has_ended_early_ && pieces_.is_wanted(*piece);
    });
    skc_run run{};
    finish(*piece, ending, run, scratch);
    goes_on = !ending.is_early;
  }
} catch (const std::bad_alloc&) {
  Lock lock(lock_);
  end_early(lock, {true, Stop{1, "out of memory"}, {}});
}

void Fork::note_far_helpers(int change) {
  if (far_helpers_.fetch_add(change) + change == 0)
    note_change();
}

/// It takes at least `trip_seconds`, if it can. Items that wait take memory, so their pieces are short, and
/// only so many are under way.
Piece* Fork::deal(double trip_seconds) {
  const Lock lock(lock_);
  const std::size_t short_size = pace_.whole(pace_.elements_in(2 * ElementPace::longest_slice_seconds));
  const std::size_t size = bracket_.feed != nullptr ? std::min(piece_size_, short_size) : piece_size_;
  ElementPace pace = pace_;
  pace.range_seconds += trip_seconds;
  const std::size_t wanted = frame_.tests_merge ? length_of_tested_run(tested_runs_++)
                                                : std::max(size, pace.elements_in(trip_seconds));
  Piece* const piece = has_ended_early_ ? nullptr : pieces_.deal(wanted, pace);
  if (piece == nullptr && trip_seconds == 0)
    idle_workers_.set_wants_help(*this, false);
  return piece;
}

/// Gives up the lock.
void Fork::call_for_help(Lock& lock) {
  const unsigned present = helpers + (is_owner_waiting() ? 0 : 1);
  const std::size_t wanted =
      present < most_workers_ ? std::min<std::size_t>(most_workers_ - present, pieces_.offers(pace_)) : 0;
  idle_workers_.set_wants_help(*this, wanted != 0);
  lock.unlock();
  if (wanted != 0 && idle_workers_.are_idle(this))
    idle_workers_.call(*this, static_cast<unsigned>(wanted));
}

/// A piece whose inner fork has failed is finished at once, and again when its worker returns.
void Fork::finish(Piece& piece, const Ending& ending, skc_run& run, Arena& scratch) {
  Lock lock(lock_);
  if (piece.is_finished)
    return;
  piece.is_finished = true;
  if (ending.is_early) {
    piece.ending = ending;
    pieces_.cut_after(piece);
  } else if (bracket_.feed != nullptr && pace_.seconds < ElementPace::seconds_to_store) {
    pieces_.deal_no_more();
  }
  take_in(lock, run, scratch);
}

void Fork::take_in(Lock& lock, skc_run& run, Arena& scratch, const Piece* unfinished) {
  while (!is_taking_in_ && !has_ended_early_) {
    Piece* const piece = pieces_.front();
    if (piece == nullptr || (!piece->is_finished && piece != std::exchange(unfinished, nullptr)))
      break;
    const bool is_finished = piece->is_finished;
    if (size_of(piece->waiting()) != 0 || piece->copies != nullptr) {
      is_taking_in_ = true;
      lock.unlock();
      Intake intake(*this);
      intake.take(*piece, is_finished, run, scratch);
      lock.lock();
      is_taking_in_ = false;
      if (intake.ending.is_early)
        return end_early(lock, intake.ending);
      if (is_finished)
        pace_.range_seconds = 2 * intake.merge_seconds;
    }
    if (!is_finished)
      continue;
    if (!piece->ending.is_early || gathers_)
      pieces_.pop_front(gathers_);
    if (piece->ending.is_early)
      return end_early(lock, piece->ending);
  }
  // The owner may have gone to sleep while too many pieces were under way.
  if (!has_ended_early_ && pieces_.may_deal())
    idle_workers_.set_wants_help(*this, true);
  if (is_over() || wants_help())
    note_change();
}

/// The owner's host hears of a failure now, since the owner may be in an element that never ends.
void Fork::end_early(Lock& lock, const Ending& ending) {
  if (std::exchange(has_ended_early_, true))
    return;
  ending_ = ending;
  idle_workers_.set_wants_help(*this, false);
  lock.unlock();
  if (ending_.is_failure())
    owner_->host->note_ending(ending_);
  note_change();
  lock.lock();
}

} // namespace skc::rt
