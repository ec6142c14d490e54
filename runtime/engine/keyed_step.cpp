// A task groups its batch by shard, runs the items shard by shard in its turns, and then sends their results
// in stream order.
//
// That is out of order, so an item that is slow, crashes or sends without end would hold up earlier ones. The
// scheduler then isolates it: the items before and after it become batches of their own. Their tasks go in
// stream order, and for each item either send the results that are there, or run it in its own turn.
//
// Very quick items may instead run straight through, in stream order: see OrderChoice.

#include "engine/keyed_step.h"

#include "engine/joint_index.h"
#include "memory/unaligned.h"
#include "state/keys.h"

#include <algorithm>

namespace skc::rt {

constexpr std::size_t no_item = SIZE_MAX;

/// A batch as its first task grouped it. Items are numbered from its first; places are those of
/// `shards.order`.
struct GroupedBatch final : Note {
  const ShardRuns::Run& run_at(std::size_t place) const {
    return *std::ranges::upper_bound(shards.runs, place, {}, &ShardRuns::Run::end);
  }

  /// In the input buffer.
  std::size_t begin = 0;
  std::vector<std::uint64_t> hashes;
  ShardRuns shards;
  std::vector<std::uint32_t> places;

  /// The places before this one have been run. Their results start at `first_results`.
  std::size_t places_run = 0;
  std::vector<std::size_t> first_results;
  Buffer results;
  skc_run run{};
  /// The earliest of them that failed.
  std::size_t failed = no_item;
  std::optional<Stop> failure;
  /// The isolated item, and where the results end that it had sent by then.
  std::size_t isolated = no_item;
  std::size_t end_of_early_results = 0;
};

namespace {

/// One task of the step.
class KeyedTask final : private KernelHost {
public:
  KeyedTask(const KeyedStep& step, KernelCall& call, GroupedBatch& group)
      : step_(step), state_(*step.shared_state()), call_(call), task_(call.batch.task), group_(group),
        items_(call.batch.input->span(group.begin, group.begin + group.hashes.size(), step.item_size)),
        begin_(call.batch.begin - group.begin), end_(begin_ + task_.run.in_count) {}

  bool take_tickets() {
    const double start = wall_seconds();
    step_.hash_items(items_, group_.hashes.data(), state_.own_copies(task_.replica).key_room);
    group_.shards.find_runs(items_.count, state_.shard_count(),
                            [&](std::size_t item) { return group_.hashes[item]; });
    group_.places_run = 0;
    group_.failed = group_.isolated = no_item;
    state_.add_routing_time(task_.replica, wall_seconds() - start);
    return state_.take_tickets(task_, group_.shards.runs);
  }

  void group_by_shard() {
    const double start = wall_seconds();
    group_.shards.find_order(items_.count, [&](std::size_t item) { return group_.hashes[item]; });
    group_.places.resize(items_.count);
    for (std::uint32_t place = 0; place < items_.count; ++place)
      group_.places[group_.shards.order[place]] = place;
    state_.add_routing_time(task_.replica, wall_seconds() - start);
  }

  /// Waits for all its shards, and runs the items with no claim, so that the batch cannot be divided
  /// meanwhile. If the scheduler wants that, the rest goes by `go_in_order`.
  void go_straight_through(OrderChoice& choice, JointIndex* joint) {
    std::vector<Copies*> shards(state_.shard_count());
    for (const ShardRuns::Run& shard : group_.shards.runs) {
      if (!state_.await_turn(task_, shard.shard, shard.ticket))
        return;
      shards[shard.shard] = &state_.shard(shard.shard);
    }
    const double start = wall_seconds();
    if (joint != nullptr)
      joint->join(shards);
    std::optional<std::size_t> done;
    call_.invoke([&](StageCall& running) { done = run_until_called_off(running.run, shards, joint); });
    if (!done)
      return;
    choice.note_time(*done, wall_seconds() - start);
    if (*done != items_.count)
      group_by_shard();
    for (const ShardRuns::Run& shard : group_.shards.runs) {
      const std::uint32_t* const order = group_.shards.order.data();
      const std::size_t next =
          *done == items_.count
              ? shard.end
              : static_cast<std::size_t>(std::lower_bound(order + shard.begin, order + shard.end, *done) -
                                         order);
      state_.pass_turn(shard.shard, shard.ticket_of(next));
    }
    if (*done != items_.count)
      go_in_order(*done);
  }

  /// False if nothing is left for `go_in_order`.
  bool go_by_shard() {
    skc_run& run = group_.run = {};
    call_.replica.lend_to(run, step_.kernel);
    run.in_count = 1;
    most_results_ =
        std::max(items_.count + 1, 4 * task_.size.bytes / (step_.output_type->size + sizeof(Origin)));
    store_results_in(group_.results, most_results_);
    group_.first_results.resize(items_.count + 1);
    __atomic_store_n(&task_.is_reordering, true, __ATOMIC_RELAXED);
    for (;;) {
      StageCall call = call_.call_on(run, *this);
      std::optional<Stop> stop = call.invoke([&] { run_shards(); });
      // From here on the batch stays as it is.
      const bool goes_on = claim(0);
      if (is_isolated_ || !goes_on || (!stop && place_ != items_.count)) {
        end_isolated_item(std::move(stop));
        return false;
      }
      if (!stop)
        break;
      group_.failed = group_.shards.order[place_++];
      group_.failure = std::move(stop);
    }
    group_.first_results[group_.places_run = items_.count] = run.count;
    __atomic_store_n(&task_.is_reordering, false, __ATOMIC_RELAXED);
    return run.count != 0 || group_.failed != no_item;
  }

  void go_in_order(std::size_t items_done = 0) {
    bool has_failed = false;
    call_.invoke([&](StageCall& running) {
      skc_run& run = running.run;
      run.in_count = 1;
      for (std::size_t item = begin_ + items_done; item < end_; ++item) {
        if (!skc_claim(&run, item - begin_, item - begin_ + 1))
          return;
        if (const std::size_t place = group_.places[item]; place < group_.places_run) {
          send(group_.results, group_.first_results[place], group_.first_results[place + 1]);
          has_failed = item == group_.failed;
          if (has_failed)
            return;
        } else {
          const ShardRuns::Run& shard = group_.run_at(place);
          if (!state_.await_turn(task_, shard.shard, shard.ticket_of(place)))
            return;
          enter_shard(shard);
          run_item(run, item);
          state_.pass_turn(shard.shard, shard.ticket_of(place + 1));
        }
      }
      if (end_ == group_.isolated)
        send(group_.results, group_.first_results[group_.places_run], group_.end_of_early_results);
    });
    if (has_failed)
      task_.stop = group_.failure;
  }

private:
  void enter_shard(const ShardRuns::Run& shard) {
    call_.replica.self_of(0) = static_cast<skc_copies*>(&state_.shard(shard.shard));
  }

  void run_item(skc_run& run, std::size_t item) const {
    run.in = items_.items + item * step_.item_size;
    run.in_origins = items_.origins + item;
    step_.run_item(run);
  }

  /// Gives how many it ran. With a `joint` index the kernel takes several at a time.
  std::size_t run_until_called_off(skc_run& run, std::span<Copies* const> shards, JointIndex* joint) const {
    const std::size_t at_once = joint != nullptr ? 32 : 1;
    std::size_t item = 0;
    while (item < items_.count && __atomic_load_n(&run.limit, __ATOMIC_RELAXED) != 0) {
      Copies* const copies =
          joint != nullptr ? joint : shards[ShardRuns::shard_of(group_.hashes[item], shards.size())];
      call_.replica.self_of(0) = static_cast<skc_copies*>(copies);
      const std::size_t count = run.in_count = std::min(at_once, items_.count - item);
      run_item(run, item);
      item += count;
    }
    return item;
  }

  /// The items of one shard lie far apart, and so does the text of their keys.
  void fetch_items_after(std::size_t place) const {
    constexpr std::size_t ahead = 4;
    const std::vector<std::uint32_t>& order = group_.shards.order;
    if (place + 2 * ahead >= order.size())
      return;
    const std::size_t item_size = step_.item_size;
    fetch(items_.items + order[place + 2 * ahead] * item_size);
    fetch(items_.origins + order[place + 2 * ahead]);
    if (step_.text_offset)
      fetch(load<const char*>(items_.items + order[place + ahead] * item_size + *step_.text_offset));
  }

  /// It goes on from `place_`, also after a failure: an earlier item may fail too.
  void run_shards() {
    const std::vector<std::uint32_t>& order = group_.shards.order;
    for (; run_number_ < group_.shards.runs.size(); ++run_number_) {
      const ShardRuns::Run& shard = group_.shards.runs[run_number_];
      if (place_ == shard.begin && !state_.has_turn(shard.shard, shard.ticket) &&
          (!claim(0) || is_isolated_ || !state_.await_turn(task_, shard.shard, shard.ticket)))
        return;
      enter_shard(shard);
      const bool is_done =
          state_.shard(shard.shard)
              .visit_fetching_ahead(
                  place_, shard.end, [&](std::size_t place) { return group_.hashes[order[place]]; },
                  [&](std::size_t place) {
                    fetch_items_after(place);
                    group_.first_results[place_ = place] = group_.run.count;
                    if (order[place] > group_.failed)
                      return true;
                    if (!claim(place + 1) || (is_isolated_ && group_.places_run != place))
                      return false;
                    run_item(group_.run, order[place]);
                    return !is_isolated_;
                  });
      if (!is_done)
        return;
      place_ = shard.end;
      if (group_.failed == no_item)
        state_.pass_turn(shard.shard, shard.ticket_of(shard.end));
    }
  }

  /// As skc_claim, of the place before `next`. No item is isolated while that is 0. False if the task is
  /// cancelled.
  bool claim(std::size_t next) {
    __atomic_store_n(&task_.run.next, next, __ATOMIC_RELEASE);
    __atomic_signal_fence(__ATOMIC_SEQ_CST);
    return __atomic_load_n(&task_.run.limit, __ATOMIC_RELAXED) != 0 || ask_scheduler();
  }

  bool ask_scheduler() {
    const bool goes_on = call_.may_continue(0);
    is_isolated_ = group_.isolated != no_item;
    return goes_on;
  }

  /// Sends what is left of its results, and lets the rest of its shard go on.
  void end_isolated_item(std::optional<Stop> stop) {
    if (!is_isolated_)
      return;
    call_.invoke([&](StageCall&) { send_results_of_isolated_item(); });
    if (stop)
      task_.stop = std::move(stop);
    else if (const ShardRuns::Run& shard = group_.run_at(group_.places_run);
             &shard == group_.shards.runs.data() + run_number_)
      state_.pass_turn(shard.shard, shard.ticket_of(group_.places_run + 1));
  }

  void store_results_in(Buffer& buffer, std::size_t count) {
    skc_run& run = group_.run;
    buffer.clear();
    run.out = buffer.items.room_for(count * step_.output_type->size);
    run.out_origins = reinterpret_cast<Origin*>(buffer.origins.room_for(count * sizeof(Origin)));
    run.out_memory = &buffer.arena;
    __atomic_store_n(&run.count, 0, __ATOMIC_RELAXED);
    // So each result comes to `flush`.
    run.room = 0;
  }

  /// The batch's other parts read the shared results, so the next ones go elsewhere.
  void send_results_of_isolated_item() {
    const bool is_apart = group_.run.out_memory == &own_results_.arena;
    send(is_apart ? own_results_ : group_.results, is_apart ? 0 : group_.end_of_early_results,
         group_.run.count);
    store_results_in(own_results_, 1);
  }

  void send(const Buffer& results, std::size_t first, std::size_t end) {
    for (; first < end; ++first)
      call_.send(results.items.data() + first * step_.output_type->size,
                 reinterpret_cast<const Origin*>(results.origins.data())[first]);
  }

  bool flush() override {
    task_.wants_isolation = !is_isolated_ && (is_memory_full_ || group_.run.count == most_results_);
    if (!is_isolated_ &&
        (task_.wants_isolation || __atomic_load_n(&task_.run.limit, __ATOMIC_RELAXED) == 0) &&
        !ask_scheduler())
      return false;
    if (is_isolated_)
      send_results_of_isolated_item();
    return true;
  }

  bool may_continue(std::size_t /*item*/) override { return true; }
  void output_memory_grew() override { is_memory_full_ = group_.results.arena.used() > 4 * task_.size.bytes; }
  void await_earlier_items() override { call_.await_earlier_items(); }

  const KeyedStep& step_;
  StageState& state_;
  KernelCall& call_;
  Task& task_;
  GroupedBatch& group_;
  const ItemSpan items_;
  /// The task's own items.
  const std::size_t begin_;
  const std::size_t end_;

  std::size_t run_number_ = 0;
  std::size_t place_ = 0;
  std::size_t most_results_ = 0;
  bool is_memory_full_ = false;
  /// This thread has learnt that an item is isolated.
  bool is_isolated_ = false;
  Buffer own_results_;
};

} // namespace

KeyedStep::KeyedStep(const KernelSetting& shared, const PlacedKernel& placed)
    : KernelStep(shared, placed, 1), item_size(input_type->size),
      order_choice_(static_cast<unsigned>(placed.replicas)) {
  starts_in_order = is_divisible = reorders = true;
  if (const skc_key_part* const key = state_at(0)->shard(0).state.key;
      key != nullptr && key->field.type->kind == SKC_SEQUENCE)
    text_offset = key->field.offset;
  if (order_choice_.ever_tries() && JointIndex::suits(shared.program.stages[kernel.first_stage]))
    while (joint_indexes_.size() < width)
      joint_indexes_.push_back(std::make_unique<JointIndex>(shared.program, kernel.first_stage));
}

KeyedStep::~KeyedStep() = default;

void KeyedStep::hash_items(ItemSpan items, std::uint64_t* hashes, Bytes& room) const {
  const skc_state& state = state_at(0)->shard(0).state;
  const KeyParts parts(state.key, state.key_parts);
  for (std::size_t item = 0; item < items.count; ++item)
    hashes[item] = ItemKey(parts, items.items + item * item_size, room).hash;
}

std::size_t KeyedStep::isolate(const Batch& batch, std::size_t claimed) noexcept {
  auto& group = static_cast<GroupedBatch&>(*batch.note);
  group.places_run = claimed - 1;
  group.isolated = group.shards.order[group.places_run];
  group.end_of_early_results = __atomic_load_n(&group.run.count, __ATOMIC_ACQUIRE);
  return group.isolated;
}

void KeyedStep::run_items(KernelCall& call) {
  Batch& batch = call.batch;
  if (batch.note != nullptr) {
    if (shared_state()->take_tickets(batch.task, {}))
      KeyedTask(*this, call, static_cast<GroupedBatch&>(*batch.note)).go_in_order();
    return;
  }
  GroupedBatch& group = groups_.take();
  batch.note = &group;
  group.begin = batch.begin;
  group.hashes.resize(batch.task.run.in_count);
  KeyedTask task(*this, call, group);
  if (!task.take_tickets())
    return;
  if (order_choice_.tries_stream_order(group.hashes.size()))
    return task.go_straight_through(
        order_choice_, joint_indexes_.empty() ? nullptr : joint_indexes_[batch.task.replica].get());
  task.group_by_shard();
  if (!batch.task.may_reorder || group.hashes.size() == 1 || task.go_by_shard())
    task.go_in_order();
}

} // namespace skc::rt
