#pragma once

#include "engine/kernel_step.h"
#include "engine/order_choice.h"

namespace skc::rt {

struct GroupedBatch;
class JointIndex;

/// For a kernel of one stage with a key, whose copies do not merge.
class KeyedStep : public KernelStep {
public:
  KeyedStep(const KernelSetting& shared, const PlacedKernel& placed);
  ~KeyedStep() override;

  StageState* shared_state() const override { return state_at(0); }
  std::size_t isolate(const Batch& batch, std::size_t claimed) noexcept override;

  // A step that takes something else than the stage's own items changes these.

  virtual void hash_items(ItemSpan items, std::uint64_t* hashes, Bytes& room) const;
  /// The one at `run.in`, with its shard lent to the stage.
  virtual void run_item(skc_run& run) const { kernel.run(&run); }
  std::size_t item_size;
  /// Where an item holds the address of its key's first text.
  std::optional<std::size_t> text_offset;

private:
  void run_items(KernelCall& call) override;

  NotePool<GroupedBatch> groups_;
  OrderChoice order_choice_;
  /// By replica, if the stage suits them.
  std::vector<std::unique_ptr<JointIndex>> joint_indexes_;
};

} // namespace skc::rt
