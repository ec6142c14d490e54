#pragma once

#include "mpi/slots.h"
#include "scheduler/ready_queues.h"

namespace skc::rt::mpi {

/// The crew of the slots that run any farm with no written width. A batch goes to a rank with an idle core,
/// else to a worker of rank 0, else to a rank's queue. The pool of rank 0 can always run it, so the stream
/// moves whatever the other ranks do.
class SharedSlots final : public Crew {
public:
  SharedSlots(const Placing& placing, const Steps& steps);

  bool brings_replicas() const override { return true; }
  Will will_take(const Batch& batch) const override;
  Will will_run(const Step& kernel) const;
  Placement take(const Post& post, const Batch& batch) override;
  bool has_idle_worker() const override { return !with_idle_core_.empty(); }
  void rest(Worker& worker) override;

private:
  struct Rank {
    unsigned first_slot = 0;
    IndexQueue idle_slots;
  };

  bool is_idle(unsigned slot) const;
  void set_idle(unsigned slot, bool is_idle);

  const Placing& placing_;
  const Steps& steps_;
  std::vector<Worker*> workers_;
  std::vector<Rank> ranks_;
  IndexQueue with_idle_core_;
  IndexQueue with_idle_slot_;
};

} // namespace skc::rt::mpi
