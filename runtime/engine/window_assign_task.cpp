// A task learns the clock before its batch, and takes the items into windows of its own. Then it goes through
// the shards in its turns, where it merges those windows into the lasting ones and takes out all that have
// closed. Alone again, it sorts these, and sets them among its items by time.
//
// A batch that opens or closes very many windows does this in several rounds, and keeps its turns until the
// last.

#include "engine/window_assign_task.h"

#include "scheduler/clock.h"
#include "scheduler/worker.h"
#include "state/keys.h"

namespace skc::rt {
namespace {

/// A round opens or closes so many windows that their copies take about this much.
constexpr std::size_t bytes_in_a_round = 4 << 20;
constexpr Time fewest_windows_in_a_round = 4;
constexpr Time most_windows_in_a_round = 4096;

/// Of the times in a batch.
struct Spread {
  Time least = INT64_MAX;
  Time greatest = INT64_MIN;
  /// How far one is behind an earlier one, at most.
  std::uint64_t disorder = 0;
};

/// Times what lies between its laps, less the task's waits.
class LapTimer {
public:
  explicit LapTimer(const Task& task) : task_(task), start_(now()) {}
  double lap() {
    const double end = now();
    return end - std::exchange(start_, end);
  }

private:
  double now() const { return wall_seconds() - task_.stretch.start; }

  const Task& task_;
  double start_;
};

class AssignTask final : private KernelHost {
public:
  AssignTask(const AssignSetting& given, Batch& batch, TaskHost& host)
      : setting_(given.setting), kernel_(given.kernel), stage_(given.stage), shape_(stage_.shape),
        shared_(given.shared), own_(given.own), batch_(batch), task_(batch.task), host_(host),
        items_(batch.job ? ItemSpan{} : input_of(batch, stage_.item_type.size)),
        note_(static_cast<const ClockNote*>(batch.note)),
        lag_(stage_.clause.ignores_order ? shape_.late : 0) {
    own_.replica.lend_to(run_, kernel_);
  }

  void read_shape(WindowedStage& stage) {
    task_.stop = invoke([&](StageCall&) { stage.read_shape(); });
  }

  double run() {
    LapTimer timer(task_);
    if (!learn_clock())
      return 0;
    own_.routing_seconds += timer.lap();
    std::optional<Stop> stop;
    for (;;) {
      timer.lap();
      quota_ = shared_.windows_in_a_round.load(std::memory_order_relaxed);
      closed_ = &shared_.closed.take(stage_);
      closed_->clear();
      const Time reached = clock_ + std::min(lag_, INT64_MAX - std::max<Time>(clock_, 0));
      if (!is_catching_up_) {
        own_.happenings.clear();
        next_happening_ = 0;
        furthest_ = std::max(furthest_, reached);
        stop = invoke([&](StageCall& call) { take_items(call); });
        if (next_ == items_.count && !stop)
          clock_ = std::max(clock_, last_clock_);
      }
      closed_until_ = end_of_round();
      is_catching_up_ = closed_until_ != clock_;
      const bool is_last = is_cancelled_ || (!is_catching_up_ && (stop || next_ == items_.count));
      const double taking = timer.lap();
      (stage_.holds_keys_only ? own_.routing_seconds : own_.taking_seconds) += taking;
      const bool is_merged = go_through_shards(reached, is_last);
      const double merging = timer.lap();
      own_.shard_seconds += merging;
      if (is_merged)
        closed_->sort();
      own_.sorting_seconds += timer.lap();
      review_quota(is_last);
      const bool goes_on = is_merged && send_events();
      if (goes_on && !stage_.holds_keys_only && closed_->size() != 0)
        task_.made_note = closed_;
      else
        closed_->give_back();
      if (is_last && goes_on)
        task_.stop = std::exchange(stop, {});
      if (!is_last && goes_on && hand_on())
        continue;
      if (!is_last)
        pass_turns_from(0);
      return merging / std::max(taking + merging, 1e-9);
    }
  }

private:
  template <class Work>
  std::optional<Stop> invoke(const Work& work) {
    StageCall call{setting_.program,    run_, this, setting_.reader, task_.worker->scratch,
                   own_.replica.lasting};
    call.kernel = &kernel_;
    stage_.lend(call, own_.idle);
    return call.invoke([&] { work(call); });
  }

  char* item_at(std::size_t at) const { return const_cast<char*>(items_.items) + at * stage_.item_type.size; }

  Time time_at(std::size_t at) const { return stage_.time_of(item_at(at)); }

  void measure_spread() {
    stage_.with_time_reader([&](const auto& time_of) {
      const std::size_t size = stage_.item_type.size;
      Spread spread;
      for (const char *item = item_at(0), *end = item_at(items_.count); item != end; item += size) {
        const Time time = time_of(item);
        spread.least = std::min(spread.least, time);
        spread.greatest = std::max(spread.greatest, time);
        spread.disorder = std::max(spread.disorder, static_cast<std::uint64_t>(spread.greatest) -
                                                        static_cast<std::uint64_t>(time));
      }
      spread_ = spread;
    });
  }

  bool learn_clock() {
    own_.moves.clear();
    if (batch_.job) {
      clock_ = INT64_MAX;
      return true;
    }
    measure_spread();
    Time own = behind(spread_.greatest, lag_);
    if (note_ != nullptr) {
      const auto from = [&](std::size_t place) {
        return std::ranges::lower_bound(note_->refusals, place, {}, &ClockNote::Refusal::place);
      };
      refusals_ = {from(batch_.begin), from(batch_.end)};
      last_clock_ = batch_.end == batch_.input->count ? note_->clock : INT64_MIN;
      own = std::max({own, last_clock_, refusals_.empty() ? INT64_MIN : refusals_.back().clock});
    }
    const std::optional<Time> before = shared_.clock.pass_on(task_, own);
    closed_until_ = clock_ = before.value_or(0);
    return before.has_value();
  }

  void move_clock_for(std::size_t at) {
    if (const Time moved = behind(time_at(at), lag_); moved > clock_)
      own_.moves.note(clock_ = moved, items_.origins[at]);
  }

  void take_items(StageCall& call) {
    open_result();
    for (Time windows = 0; next_ < items_.count && windows < quota_ && !is_output_full_;) {
      const std::size_t first = next_++;
      const Time time = time_at(first);
      const bool is_noted = !refusals_.empty() && refusals_.front().place == batch_.begin + first;
      if (is_noted) {
        clock_ = std::max(clock_, refusals_.front().clock);
        refusals_ = refusals_.subspan(1);
      } else {
        move_clock_for(first);
      }
      if (is_noted || time < clock_ || shape_.overflows(time)) {
        own_.happenings.push_back(
            {WindowEvent::Kind::refusal, clock_, items_.origins[first], item_at(first), nullptr});
        continue;
      }
      if (!stage_.clause.has_sessions) {
        windows += enter_slice(time);
        if (takes_runs_)
          extend_run();
      }
      char* const session =
          own_.open->take(call, {item_at(first), items_.origins + first, next_ - first}, time);
      for (std::size_t at = first; stage_.holds_keys_only && at < next_; ++at)
        own_.happenings.push_back(
            {WindowEvent::Kind::take, time_at(at), items_.origins[at], item_at(at), session});
    }
  }

  /// Gives about how many windows that opens.
  Time enter_slice(Time time) {
    if (time >= slice_.start && time < slice_.end)
      return 0;
    const std::uint64_t ahead = time >= furthest_ ? rank_of_time(time) - rank_of_time(furthest_) : 0;
    slice_ = shape_.slice_of(time);
    if (time < furthest_)
      return 0;
    furthest_ = slice_.end;
    return 1 + static_cast<Time>(std::min<std::uint64_t>(ahead, shape_.size) / shape_.step);
  }

  /// Takes in the next items for as long as they lie in the same slice, and are not late.
  void extend_run() {
    const std::size_t end = refusals_.empty() ? items_.count : refusals_.front().place - batch_.begin;
    // In a tee each move of the clock is noted, and near the least time it could overflow.
    if (skc_origin_at(0, items_.origins[0]) != 0 || slice_.start < INT64_MIN + lag_) {
      for (; next_ < end && time_at(next_) >= std::max(clock_, slice_.start) && time_at(next_) < slice_.end;
           ++next_)
        move_clock_for(next_);
    } else if (next_ == 1 && end == items_.count && spread_.least >= std::max(clock_, slice_.start) &&
               spread_.greatest < slice_.end && spread_.disorder <= static_cast<std::uint64_t>(lag_)) {
      next_ = end;
      clock_ = std::max(clock_, spread_.greatest - lag_);
    } else {
      stage_.with_time_reader(
          [&, slice = slice_, lag = lag_, size = stage_.item_type.size](const auto& time_of) {
            Time clock = clock_;
            std::size_t at = next_;
            for (const char* item = item_at(at); at < end; ++at, item += size) {
              const Time time = time_of(item);
              if (time < std::max(clock, slice.start) || time >= slice.end)
                break;
              clock = std::max(clock, time - lag);
            }
            next_ = at;
            clock_ = clock;
          });
    }
  }

  /// Windows that share slices take memory only as they close, so a leap of the clock is taken in parts.
  Time end_of_round() const {
    const Time from = is_catching_up_ ? std::max(closed_until_, earliest_due_) : closed_until_;
    const bool is_leap =
        stage_.shares_slices() && shape_.size / shape_.step > quota_ && from < clock_ &&
        (rank_of_time(clock_) - rank_of_time(from)) / static_cast<std::uint64_t>(shape_.step) >
            static_cast<std::uint64_t>(quota_);
    return is_leap ? from + quota_ * shape_.step : clock_;
  }

  void review_quota(bool is_last) {
    if (closed_->bytes > bytes_in_a_round)
      shared_.windows_in_a_round = std::max(quota_ / 2, fewest_windows_in_a_round);
    else if (!is_last && closed_->size() != 0 && closed_->bytes < bytes_in_a_round / 2)
      shared_.windows_in_a_round = std::min(quota_ * 2, most_windows_in_a_round);
  }

  /// False if the windows that it has closed are of no use.
  bool go_through_shards(Time reached, bool is_last) {
    std::size_t shard = 0;
    bool is_abandoned = false;
    std::optional<Stop> stop = invoke([&](StageCall& call) {
      run_.origin = 0;
      earliest_due_ = INT64_MAX;
      own_.parts.clear();
      own_.open->hand_over(call, reached, clock_, *closed_, own_.parts);
      ++own_.rounds;
      own_.parts_made += own_.parts.size() + closed_->size();
      own_.shards.group(own_.parts.size(), shared_.open.size(),
                        [&](std::size_t part) { return own_.parts[part].entry.hash; });
      for (std::span<const ShardRuns::Run> runs = own_.shards.runs; shard < shared_.open.size(); ++shard) {
        is_abandoned =
            (!batch_.job && !SharedClock::await_turn(shared_.turns, shard, task_)) || shared_.are_spoilt;
        if (is_abandoned)
          return;
        OpenWindows& open = *shared_.open[shard];
        if (!runs.empty() && runs.front().shard == shard) {
          absorb(call, open, runs.front());
          runs = runs.subspan(1);
        }
        if (open.is_due(closed_until_))
          open.close_until(call, closed_until_, *closed_);
        earliest_due_ = std::min(earliest_due_, open.due());
        if (is_last && !batch_.job)
          shared_.turns.pass(shard, task_.number + 1);
      }
    });
    if (!stop && !is_abandoned)
      return true;
    shared_.are_spoilt = true;
    task_.stop = std::move(stop);
    if (is_last)
      pass_turns_from(shard);
    return false;
  }

  void absorb(StageCall& call, OpenWindows& open, const ShardRuns::Run& run) const {
    constexpr std::size_t ahead = 8;
    constexpr std::size_t worth_fetching = 4096;
    const auto part_at = [&](std::size_t place) -> const PartialCopy& {
      return own_.parts[own_.shards.order[std::min<std::size_t>(place, run.end - 1)]];
    };
    for (std::size_t place = run.begin; place < run.end; ++place) {
      if (const Copies* const table = open.last_table(); table != nullptr && table->size() > worth_fetching) {
        table->prefetch_slot(part_at(place + 2 * ahead).entry.hash);
        table->prefetch_copy(part_at(place + ahead).entry.hash);
      }
      open.absorb(call, part_at(place), *closed_);
    }
  }

  void pass_turns_from(std::size_t shard) {
    for (; !batch_.job && shard < shared_.open.size() && SharedClock::await_turn(shared_.turns, shard, task_);
         ++shard)
      shared_.turns.pass(shard, task_.number + 1);
  }

  /// False if the task is cancelled.
  bool send_events() {
    std::size_t ending = 0;
    const auto send_ends_until = [&](Time clock) {
      for (; ending < closed_->size() && closed_->end_at(ending) <= clock && !is_cancelled_; ++ending)
        send_end(ending);
    };
    for (; next_happening_ < own_.happenings.size(); ++next_happening_) {
      const Happening& happening = own_.happenings[next_happening_];
      if (happening.clock > closed_until_)
        break;
      send_ends_until(happening.clock);
      if (happening.kind == WindowEvent::Kind::take)
        send_takes(happening);
      else if (happening.kind == WindowEvent::Kind::result)
        send({.kind = happening.kind, .subject = happening.item}, happening.origin);
      else
        send({.kind = happening.kind,
              .window = {last_start_, happening.clock},
              .subject = copy_of(happening),
              .hash = skc_hash_short({happening.origin, 0}, 0)},
             happening.origin);
      if (is_cancelled_)
        break;
    }
    send_ends_until(INT64_MAX);
    task_.run.count = task_.output->count;
    return !is_cancelled_;
  }

  void send_end(std::size_t ending) {
    const Bounds window = closed_->window_at(ending);
    const Origin origin = (note_ != nullptr ? note_->moves : own_.moves).origin_at(window.end, 0);
    send(stage_.holds_keys_only ? event_for(WindowEvent::Kind::end, window, closed_->key_at(ending))
                                : WindowEvent{.kind = WindowEvent::Kind::end,
                                              .window = window,
                                              .subject = closed_->copy_at(ending)},
         origin);
  }

  void send_takes(const Happening& happening) {
    const ItemKey key({own_.idle.state.key, own_.idle.state.key_parts}, happening.item, own_.idle.key_room);
    const auto send_to = [&](Bounds window) {
      WindowEvent event = event_for(WindowEvent::Kind::take, window, key.bytes);
      event.subject = copy_of(happening);
      send(event, happening.origin);
    };
    if (happening.session != nullptr)
      return send_to({session_of(stage_, happening.session).window.start, happening.clock + shape_.size});
    const auto [oldest, count] = shape_.holders_of(happening.clock);
    for (Time number = 0; number < count && !is_cancelled_; ++number)
      send_to({oldest + number * shape_.step, oldest + number * shape_.step + shape_.size});
  }

  char* copy_of(const Happening& happening) const {
    return copy_of_item(happening.item, stage_.item_type, task_.output->arena);
  }

  WindowEvent event_for(WindowEvent::Kind kind, Bounds window, std::string_view key) {
    const std::size_t length = sizeof window.start + key.size();
    char* const bytes = task_.output->arena.allocate(length, 1);
    store(bytes, last_start_ = window.start);
    key.copy(bytes + sizeof window.start, key.size());
    return {kind, static_cast<std::uint32_t>(length), window, nullptr, bytes, hash_of({bytes, length})};
  }

  /// A merged stage's events need the round's closed windows, so they all go on together.
  void send(const WindowEvent& event, Origin origin) {
    add_to_output(*task_.output, &event, sizeof event, origin);
    if (stage_.holds_keys_only && task_.output->count % 32 == 0 &&
        task_.output->used() > 4 * task_.size.bytes)
      hand_on();
  }

  bool hand_on() {
    task_.run.count = task_.output->count;
    is_output_full_ = false;
    is_cancelled_ = !host_.flush(batch_);
    return !is_cancelled_;
  }

  /// Each result of a merged `@item` comes to `flush`, already in the output's memory.
  void open_result() {
    if (!stage_.clause.is_merged || !stage_.clause.item_sends)
      return;
    const skc_type& type = *stage_.tables.output;
    run_.out = task_.output->arena.allocate(type.size, type.alignment);
    run_.out_origins = &result_origin_;
    run_.out_memory = &task_.output->arena;
    run_.count = run_.room = 0;
  }

  bool flush() override {
    own_.happenings.push_back(
        {WindowEvent::Kind::result, clock_, result_origin_, static_cast<char*>(run_.out), nullptr});
    open_result();
    output_memory_grew();
    is_cancelled_ = __atomic_load_n(&task_.run.limit, __ATOMIC_RELAXED) == 0;
    return !is_cancelled_;
  }

  bool may_continue(std::size_t /*item*/) override { return true; }
  void output_memory_grew() override { is_output_full_ = task_.output->arena.used() > 4 * task_.size.bytes; }
  void await_earlier_items() override { await_tasks_before(task_); }

  const KernelSetting& setting_;
  const skc_kernel& kernel_;
  const WindowedStage& stage_;
  const WindowShape& shape_;
  WindowShards& shared_;
  Assigner& own_;
  Batch& batch_;
  Task& task_;
  TaskHost& host_;
  const ItemSpan items_;
  const ClockNote* const note_;
  /// How far the clock is behind the times that it sees. Items that have been sorted are taken as they come.
  const Time lag_;
  /// A result has the time of its own item.
  const bool takes_runs_ = stage_.holds_keys_only || !stage_.clause.item_sends;

  skc_run run_{};
  Origin result_origin_ = 0;
  std::span<const ClockNote::Refusal> refusals_;
  std::size_t next_ = 0;
  Time clock_ = INT64_MIN;
  /// Where the clock stands after the batch, if its items do not show that.
  Time last_clock_ = INT64_MIN;
  /// Behind the clock only while the task is catching up with a leap.
  Time closed_until_ = INT64_MIN;
  bool is_catching_up_ = false;
  Time earliest_due_ = INT64_MAX;
  /// Of windows, for this round.
  Time quota_ = 0;
  std::size_t next_happening_ = 0;
  Spread spread_;
  Bounds slice_{};
  Time furthest_ = INT64_MIN;
  Time last_start_ = INT64_MIN;
  ClosedWindows* closed_ = nullptr;
  bool is_output_full_ = false;
  bool is_cancelled_ = false;
};

} // namespace

void read_window_shape(const AssignSetting& given, Batch& batch, TaskHost& host) {
  AssignTask(given, batch, host).read_shape(given.stage);
}

double assign_to_windows(const AssignSetting& given, Batch& batch, TaskHost& host) {
  return AssignTask(given, batch, host).run();
}

} // namespace skc::rt
