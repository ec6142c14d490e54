#include "engine/stage_state.h"

#include "engine/stage_call.h"

#include <algorithm>
#include <bit>
#include <numeric>

namespace skc::rt {
namespace {

/// Enough that tasks seldom meet at one, and that a key's neighbours in it are few.
std::size_t shards_for(const skc_state& state, unsigned workers) {
  return (state.key_parts == 0 && state.window == nullptr) || workers == 1
             ? 1
             : std::min(std::bit_ceil(8 * workers), 2048U);
}

} // namespace

StageState::StageState(const skc_program& program, std::size_t stage, unsigned replicas, unsigned workers)
    : program_(program), stage_(stage), state_(*program.stages[stage].state), workers_(workers),
      turns_(shards_for(state_, workers) + 1), uses_(shards_for(state_, workers)) {
  while (shards_.size() < uses_.size()) {
    shards_.emplace_back(program, stage).prefer_huge_pages();
    shards_.back().arrays.shares_in_garbage = uses_.size();
  }
  while (own_.size() < replicas)
    own_.emplace_back(program, stage).copies.is_listed = true;
}

bool StageState::await_turn(Task& task, std::size_t shard, Turns::Ticket ticket) const {
  Turns::Delay delay;
  const bool has_come = turns_.wait(shard, ticket, delay);
  task.stretch.leave_out(delay.seconds, delay.cpu_seconds, delay.sleeps);
  return has_come;
}

bool StageState::take_tickets(Task& task, std::span<ShardRuns::Run> runs) {
  return in_task_order(task, [&] {
    for (ShardRuns::Run& run : runs) {
      run.ticket = static_cast<Turns::Ticket>(uses_[run.shard]);
      uses_[run.shard] += run.end - run.begin;
    }
  });
}

HandedCopies& StageState::new_handed_copies() {
  HandedCopies& handed = handed_.take(program_, stage_);
  // Its last batch may have been cancelled before it was merged.
  handed.copies.clear();
  return handed;
}

HandedCopies* StageState::take_own_copies(unsigned replica, const BatchSize& size) {
  // After this many, the index gets another try.
  constexpr unsigned most_sets_without_index = 512;
  Own& own = own_[replica];
  Copies& copies = own.copies;
  if (copies.listed.empty())
    return nullptr;
  if (copies.skips_index)
    copies.skips_index = ++own.sets_without_index % most_sets_without_index != 0;
  else
    copies.skips_index = copies.bytes() > size.range_bytes / 8 && copies.found < copies.listed.size() / 4;
  copies.hide_index(copies.skips_index);
  HandedCopies& handed = new_handed_copies();
  copies.hand_over_to(handed.copies);
  handed.count_bytes();
  return &handed;
}

void StageState::empty(Copies& absorbed) {
  if (state_.type != nullptr && state_.type->has_pointers && absorbed.arrays.used() != 0 &&
      !program_.stages[stage_].has_traceable_arrays) {
    const std::lock_guard lock(mutex_);
    lasting_arrays_.emplace_back().swap(absorbed.arrays);
  }
  absorbed.clear();
}

void StageState::list_jobs(Job job, std::vector<Job>& jobs) const {
  const auto add = [&](Section section) {
    jobs.push_back({job.step, section, stage_, state_.key_parts == 0 ? 0 : Job::any_replica});
  };
  if (state_.window != nullptr) {
    if (job.section == Section::start || job.section == Section::end)
      jobs.push_back({job.step, job.section, stage_});
    return;
  }
  if (job.section == Section::start && state_.key_parts == 0)
    add(Section::start);
  if (job.section != Section::end || state_.end == nullptr)
    return;
  if (state_.key_parts != 0) {
    add(Section::choose_ranges);
    add(Section::cut_shards);
  }
  add(Section::end);
}

std::size_t StageState::parts_of(const Job& job) const {
  return state_.key_parts == 0 || state_.window != nullptr ? 0
         : job.section == Section::cut_shards              ? shards_.size()
         : job.section == Section::end                     ? order_.range_count()
                                                           : 0;
}

void StageState::run_job(StageCall& call, const Batch& batch, void*& self) {
  const Section section = batch.job->section;
  Copies& first = shards_.front();
  self = static_cast<skc_copies*>(&first);
  if (section == Section::start) {
    first.begin_stream(call);
    first.is_blank = true;
  } else if (state_.window != nullptr) {
    first.end_stream(call);
  } else if (section == Section::choose_ranges) {
    choose_ranges();
  } else if (section == Section::cut_shards) {
    order_.cut_table(batch.begin);
  } else if (state_.key_parts == 0) {
    first.end(call, static_cast<char*>(first.only));
  } else if (batch.size() != 0) {
    Own& own = own_[batch.task.replica];
    self = static_cast<skc_copies*>(&own.copies);
    end_range(call, batch.begin, own);
  }
}

void StageState::choose_ranges() {
  const double start = wall_seconds();
  keys_ = measure().keys;
  std::vector<CopyTable*> tables;
  tables.reserve(shards_.size());
  for (Copies& shard : shards_)
    tables.push_back(&shard);
  order_.choose_ranges(tables, workers_);
  serial_seconds_ += wall_seconds() - start;
}

/// Other threads end other keys of the same shards, so arrays grow in the replica's own memory.
void StageState::end_range(StageCall& call, std::size_t range, Own& own) {
  constexpr std::size_t ahead = 12;
  order_.sort_range(range, own.sorted, own.room);
  own.copies.is_collectable = false;
  for (std::size_t at = 0; at < own.sorted.size(); ++at) {
    own.copies.prefetch(own.sorted[std::min(at + ahead, own.sorted.size() - 1)].copy);
    own.copies.end(call, own.sorted[at].copy);
    if (own.copies.arrays.top != own.copies.arrays.begin && program_.stages[stage_].has_traceable_arrays)
      own.copies.arrays.clear();
  }
}

StateMeasurement StageState::measure() const {
  StateMeasurement measured;
  measured.serial_seconds = serial_seconds_;
  for (const Own& own : own_)
    measured.routing_seconds += own.routing_seconds;
  if (state_.key_parts == 0 && state_.window == nullptr)
    return measured;
  measured.keys = keys_.value_or(
      std::accumulate(shards_.begin(), shards_.end(), std::uint64_t{0},
                      [](std::uint64_t sum, const Copies& shard) { return sum + shard.size(); }));
  if (const std::uint64_t uses = std::accumulate(uses_.begin(), uses_.end(), std::uint64_t{0}); uses != 0) {
    // With more workers there are more shards, so what counts is how far the busiest stands out.
    const double share = static_cast<double>(std::ranges::max(uses_)) / static_cast<double>(uses);
    const auto shards = static_cast<double>(uses_.size());
    std::vector<std::uint64_t> sorted = uses_;
    std::ranges::sort(sorted);
    const double usual = static_cast<double>(sorted[sorted.size() / 2]) / static_cast<double>(uses);
    measured.busiest_share =
        shards > 1
            ? std::max(share - usual, 1 / static_cast<double>(std::max<std::uint64_t>(*measured.keys, 1)))
            : share;
  }
  return measured;
}

} // namespace skc::rt
