// A task takes two short turns. In the first it is given rows for its batch, which it fills while other tasks
// fill theirs. By the second, all earlier rows are filled. It then runs the groups that end in its batch.

#include "engine/group_step.h"

#include "engine/groups.h"

#include <map>
#include <mutex>

namespace skc::rt {
namespace {

class GroupStep final : public KernelStep {
public:
  GroupStep(const KernelSetting& shared, const PlacedKernel& placed)
      : KernelStep(shared, placed), stream_(*input_type) {
    starts_in_order = width > 1;
    takes_long_batches = kernel.in_lanes;
  }

  void abandon() override { turns_.abandon(); }

private:
  enum Turn : std::size_t { placing, joining, turn_count };

  /// Where a batch lies in the table.
  struct Place {
    std::shared_ptr<GroupRows> rows;
    const Origin* origins = nullptr;
    std::size_t first_row = 0;
    /// Of the first group that ends in the batch or after it.
    std::size_t group_start = 0;
    /// A divided batch is run by several tasks, which all find its rows here.
    std::size_t items_to_run = 0;
  };
  /// By the end of the batch's origins.
  using Places = std::map<const Origin*, Place>;

  static Groups& groups_of(KernelCall& call) {
    return *static_cast<Groups*>(static_cast<skc_groups*>(call.replica.self_of(0)));
  }

  /// The first group from `start` on that does not end before the row `end`.
  static std::size_t first_open_group(const Groups& own, std::size_t start, std::size_t end) {
    return start + own.size > end ? start : start + ((end - start - own.size) / own.step + 1) * own.step;
  }

  /// False if the run is over.
  template <class Work>
  bool in_turn(Task& task, Turn turn, const Work& work) {
    Turns::Delay delay;
    // The sampler would charge the wait to the window.
    skc_enter(&task.run, SIZE_MAX);
    const bool has_come = width == 1 || turns_.wait(turn, task.number, delay);
    skc_enter(&task.run, kernel.first_stage);
    if (!has_come)
      return false;
    task.stretch.leave_out(delay.seconds, delay.cpu_seconds, delay.sleeps);
    work();
    turns_.pass(turn, task.number + 1);
    return true;
  }

  void run_items(KernelCall& call) override {
    Groups& own = groups_of(call);
    const ItemSpan items = input_of(call.batch, input_type->size);
    const std::optional<Places::iterator> entry = add_batch(call.batch.task, own, items);
    if (!entry)
      return;
    const Place& place = (*entry)->second;
    own.batch_start = place.first_row + static_cast<std::size_t>(items.origins - place.origins);
    own.show(place.rows, first_open_group(own, place.group_start, own.batch_start),
             own.batch_start + items.count);
    own.own_rows = place.first_row;
    own.own_origins = place.origins;
    KernelStep::run_items(call);

    const std::size_t done = skc_has_whole_group(&own) ? skc_last_of_group(&own) : items.count;
    own.show(nullptr, 0, 0);
    Places::node_type finished;
    const std::lock_guard lock(mutex_);
    (*entry)->second.items_to_run -= done;
    if (place.items_to_run == 0)
      finished = places_.extract(*entry);
  }

  std::optional<Places::iterator> add_batch(Task& task, Groups& own, ItemSpan items) {
    Places::iterator entry;
    bool is_new = false;
    std::shared_ptr<GroupRows> earlier;
    const bool is_placed = in_turn(task, placing, [&] {
      const std::lock_guard lock(mutex_);
      entry = places_.upper_bound(items.origins);
      is_new = entry == places_.end() || std::less()(items.origins, entry->second.origins);
      if (!is_new)
        return;
      stream_.size = own.size;
      if (stream_.end + items.count > stream_.room || stream_.is_mostly_passed())
        earlier = stream_.renew(items.count);
      entry =
          places_.emplace_hint(entry, items.origins + items.count,
                               Place{stream_.rows, items.origins, stream_.end, stream_.start, items.count});
      stream_.end += items.count;
      stream_.start = first_open_group(own, stream_.start, stream_.end);
    });
    if (!is_placed)
      return std::nullopt;
    const Place& place = entry->second;
    std::shared_ptr<RowArrays> arrays = is_new ? fill(own, place, items) : nullptr;
    const bool is_joined = in_turn(task, joining, [&] {
      if (earlier != nullptr)
        place.rows->continue_from(*earlier, place.first_row);
      if (arrays != nullptr)
        place.rows->arrays.push_back(std::move(arrays));
    });
    return is_joined ? std::optional(entry) : std::nullopt;
  }

  /// Gives copies of the arrays that are needed after the batch has gone, or null.
  std::shared_ptr<RowArrays> fill(Groups& own, const Place& place, ItemSpan items) const {
    place.rows->fill(place.first_row, items);
    own.uncharged_bytes = items.count * GroupRows::bytes_of_row(*input_type);
    const std::size_t end = place.first_row + items.count;
    const std::size_t waiting =
        std::clamp(first_open_group(own, place.group_start, end), place.first_row, end);
    std::copy(items.origins + (waiting - place.first_row), items.origins + items.count,
              place.rows->origins() + waiting);
    const std::size_t first = own.stores_views ? place.first_row : waiting;
    if (!input_type->has_sequences || first >= end)
      return nullptr;
    auto arrays = std::make_shared<RowArrays>(place.rows->array_bytes(first, end));
    place.rows->move_arrays(first, end, *arrays);
    own.uncharged_bytes += arrays->capacity();
    return arrays;
  }

  /// The first replica that ends gets the items that are left.
  void run_job(KernelCall& call) override {
    const Job& job = *call.batch.job;
    if (job.section == Section::end && job.stage == kernel.first_stage) {
      groups_of(call).show(stream_.rows, stream_.start, stream_.end);
      stream_.show(nullptr, 0, 0);
    }
    KernelStep::run_job(call);
  }

  /// After the last batch that has been placed.
  Groups stream_;
  Turns turns_{turn_count};
  std::mutex mutex_;
  Places places_;
};

} // namespace

std::unique_ptr<KernelStep> make_group_step(const KernelSetting& setting, const PlacedKernel& placed) {
  return std::make_unique<GroupStep>(setting, placed);
}

} // namespace skc::rt
