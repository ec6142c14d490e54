#pragma once

#include "engine/copies.h"
#include "process/measurements.h"
#include "scheduler/batch.h"
#include "scheduler/clock.h"
#include "state/key_order.h"
#include "state/shard_runs.h"

#include <deque>

namespace skc::rt {

/// Copies on their way from a replica to the shards.
struct HandedCopies final : Note {
  HandedCopies(const skc_program& program, std::size_t stage) : copies(program, stage) {}

  void count_bytes() {
    bytes = copies.bytes() + copies.arrays.capacity() + copies.listed.size() * sizeof(HashedCopy);
  }

  Copies copies;
  ShardRuns shards;
};

/// All the copies of a stage that has several: the *shards*, which share out the keys and last the whole run,
/// and a set of its own for each replica of the kernel.
///
/// Tasks take turns at each shard in the order in which they started, and go through the shards in rising
/// order. So they follow each other like the stages of a pipeline, and each key meets its items in order.
class StageState {
public:
  /// With `workers` of 1 it has one shard.
  StageState(const skc_program& program, std::size_t stage, unsigned replicas, unsigned workers);

  std::size_t shard_count() const { return shards_.size(); }
  Copies& shard(std::size_t index) { return shards_[index]; }
  Copies& own_copies(unsigned replica) { return own_[replica].copies; }

  /// Runs `work` once every earlier task of the step has run its own. False if the run is over.
  template <class Work>
  bool in_task_order(Task& task, const Work& work) {
    if (!await_turn(task, shards_.size(), task.number))
      return false;
    const double start = wall_seconds();
    work();
    serial_seconds_ += wall_seconds() - start;
    turns_.pass(shards_.size(), task.number + 1);
    return true;
  }
  bool take_tickets(Task& task, std::span<ShardRuns::Run> runs);
  bool has_turn(std::size_t shard, Turns::Ticket ticket) const { return turns_.has_come(shard, ticket); }
  bool await_turn(Task& task, std::size_t shard, Turns::Ticket ticket) const;
  void pass_turn(std::size_t shard, Turns::Ticket next) { turns_.pass(shard, next); }
  void abandon() { turns_.abandon(); }

  /// Empty.
  HandedCopies& new_handed_copies();
  /// Takes the replica's copies from it. Null if it has none.
  HandedCopies* take_own_copies(unsigned replica, const BatchSize& size);
  /// After they have been absorbed. The arrays stay for good if a raw pointer may lead to them.
  void empty(Copies& absorbed);

  /// The jobs that start the only copy, and those that end every copy: see Section.
  void list_jobs(Job job, std::vector<Job>& jobs) const;
  std::size_t parts_of(const Job& job) const;
  /// `self` is the stage's entry in the call's `selves`.
  void run_job(StageCall& call, const Batch& batch, void*& self);

  /// For a replica's time outside the stage's own code.
  void add_routing_time(unsigned replica, double seconds) { own_[replica].routing_seconds += seconds; }
  /// Only when no task runs.
  StateMeasurement measure() const;

private:
  struct Own {
    Own(const skc_program& program, std::size_t stage) : copies(program, stage) {}

    Copies copies;
    unsigned sets_without_index = 0;
    double routing_seconds = 0;
    std::vector<KeyOrder::Entry> sorted;
    std::vector<KeyOrder::Entry> room;
  };

  void choose_ranges();
  void end_range(StageCall& call, std::size_t range, Own& own);

  const skc_program& program_;
  const std::size_t stage_;
  const skc_state& state_;
  const unsigned workers_;
  std::deque<Copies> shards_;
  std::deque<Own> own_;
  /// For each shard, and then for `in_task_order`.
  Turns turns_;
  /// How many uses of each shard have been given tickets.
  std::vector<std::uint64_t> uses_;
  double serial_seconds_ = 0;
  std::optional<std::uint64_t> keys_;
  KeyOrder order_;
  NotePool<HandedCopies> handed_;
  std::mutex mutex_;
  std::deque<Arena> lasting_arrays_;
};

} // namespace skc::rt
