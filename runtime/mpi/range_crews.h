// Who loads the next range of a file, where the first kernel runs in shared slots.
#pragma once

#include "engine/io_steps.h"
#include "mpi/shared_slots.h"

namespace skc::rt::mpi {

/// A slot that loads a range keeps its text until rank 0 has confirmed it, and then parses it and runs the
/// kernel. Slow items are left to rank 0 to read, which deals them out one by one.
class RemoteLoaders final : public Crew {
public:
  RemoteLoaders(SharedSlots& slots, const ReadStep& reading, const Step& kernel)
      : slots_(slots), reading_(reading), kernel_(kernel) {}

  bool brings_replicas() const override { return true; }
  Will will_take(const Batch& batch) const override {
    return reading_.may_be_seen_elsewhere(batch.input->range) && reading_.is_worth_sharing(batch.input->range)
               ? slots_.will_run(kernel_)
               : Will::none;
  }
  Placement take(const Post& post, const Batch& batch) override { return slots_.take(post, batch); }
  bool has_idle_worker() const override { return false; }
  void rest(Worker& /*worker*/) override {}

private:
  SharedSlots& slots_;
  const ReadStep& reading_;
  const Step& kernel_;
};

/// Loading is quick, so rank 0 would get every range if it took more than its own workers can run.
class OwnLoaders final : public Crew {
public:
  OwnLoaders(Crew& pool, const ReadStep& reading, const Step& kernel)
      : pool_(pool), reading_(reading), kernel_(kernel) {}

  Will will_take(const Batch& batch) const override {
    const std::size_t most = reading_.is_worth_sharing(batch.input->range)
                                 ? kernel_.width
                                 : std::size_t{2} * (kernel_.width + kernel_.remote_width);
    return held_ >= most && reading_.may_be_seen_elsewhere(batch.input->range) ? Will::none
                                                                               : pool_.will_take(batch);
  }
  Placement take(const Post& post, const Batch& batch) override {
    if (reading_.may_be_seen_elsewhere(batch.input->range))
      batch.input->tally = &++held_;
    return pool_.take(post, batch);
  }
  bool has_idle_worker() const override { return false; }
  void rest(Worker& /*worker*/) override {}

private:
  Crew& pool_;
  const ReadStep& reading_;
  const Step& kernel_;
  /// The ranges that were loaded here, and have not yet been through the kernel.
  std::size_t held_ = 0;
};

} // namespace skc::rt::mpi
