// The tuned template. Two reserves keep the first batch of the stream from ever being shut out by later ones
// that wait for memory: a step's last free replica goes only to the batch whose turn it is, and there is one
// more thread than may work at once, which runs the first batch when it is overdue.

#include "engine/staffing.h"

#include <algorithm>

namespace skc::rt {
namespace {

class PoolStaffing final : public Staffing {
public:
  PoolStaffing(const Steps& steps, unsigned concurrency)
      : steps_(steps), concurrency_(concurrency), threads_(concurrency + 1) {
    for (const auto& step : steps)
      replicas_.push_back({std::vector<bool>(step->width), 0});
    idle_.reserve(threads_);
  }

  unsigned threads_wanted() const override { return threads_; }
  unsigned concurrency() const override { return concurrency_; }

  bool is_pool() const override { return true; }
  std::size_t working() const override { return threads_ - idle_.size() - (has_excused_ ? 1 : 0); }

  bool make_do_with(unsigned threads) override {
    threads_ = threads;
    concurrency_ = std::max(threads, 2U) - 1;
    return threads != 0;
  }

  void rest(Worker& worker) override { idle_.push_back(&worker); }

  /// The worker that rested last comes first: it is likely to be awake, with the batch in its cache.
  Worker* dismiss() override {
    if (idle_.empty())
      return nullptr;
    Worker* worker = idle_.back();
    idle_.pop_back();
    return worker;
  }

  bool has_idle_worker() const override {
    return concurrency_ > 1 && !idle_.empty() && working() < concurrency_;
  }

  void begin_scan(const BatchList& /*batches*/) override { least_progress_ = SIZE_MAX; }
  bool is_next_in_order(const Batch& batch) const override { return least_progress_ > progress_of(batch); }
  void pass(const Batch& batch) override { least_progress_ = std::min(least_progress_, progress_of(batch)); }

  std::optional<Placement> place(const Batch& batch, bool in_order, bool is_overdue) override {
    if (idle_.empty() || (working() >= concurrency_ && !is_overdue) || !has_replica(batch, in_order))
      return std::nullopt;
    return take_replica(*dismiss(), batch);
  }

  std::optional<Placement> place_on(Worker& helper, const Batch& batch, bool in_order,
                                    bool is_first) override {
    if ((working() > concurrency_ && !is_first) || !has_replica(batch, in_order))
      return std::nullopt;
    return take_replica(helper, batch);
  }

  void vacate(const Batch& batch) override {
    Replicas& replicas = replicas_[batch.step];
    replicas.is_busy[batch.task.replica] = false;
    --replicas.busy;
  }

  Scope* scope_after(const Batch& /*batch*/) const override { return nullptr; }
  void excuse(const Worker* worker) override { has_excused_ = worker != nullptr; }

private:
  struct Replicas {
    std::vector<bool> is_busy;
    unsigned busy;
  };

  bool has_replica(const Batch& batch, bool in_order) const {
    const Step& step = *steps_[batch.step];
    return replicas_[batch.step].busy + (in_order || step.ignores_order ? 0 : 1) < step.width;
  }

  Placement take_replica(Worker& worker, const Batch& batch) {
    Replicas& replicas = replicas_[batch.step];
    const auto width = static_cast<unsigned>(replicas.is_busy.size());
    // A worker keeps to one replica where it can, and so to one core's cache.
    unsigned replica = batch.job ? batch.job->replica : worker.index % width;
    while (replicas.is_busy[replica])
      replica = (replica + 1) % width;
    replicas.is_busy[replica] = true;
    ++replicas.busy;
    return {&worker, replica, nullptr};
  }

  const Steps& steps_;
  unsigned concurrency_;
  unsigned threads_;
  std::vector<Replicas> replicas_;
  std::vector<Worker*> idle_;
  std::size_t least_progress_ = SIZE_MAX;
  bool has_excused_ = false;
};

} // namespace

std::unique_ptr<Staffing> make_pool_staffing(const Steps& steps, unsigned concurrency) {
  return std::make_unique<PoolStaffing>(steps, concurrency);
}

} // namespace skc::rt
