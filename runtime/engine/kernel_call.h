#pragma once

#include "engine/outlet.h"
#include "engine/replica.h"
#include "engine/stage_call.h"
#include "scheduler/step.h"

namespace skc::rt {

class IdleWorkers;

/// What all the kernels of one run share.
struct KernelSetting {
  const skc_program& program;
  const Reader* reader;
  Outlet* outlet;
  /// On another rank than the first, where the input's names are not known and copies are always handed on.
  bool is_remote = false;
  /// Null where the elements of an item are never shared.
  IdleWorkers* helpers = nullptr;
};

/// After a crash in the task: see KernelHost::await_earlier_items. A thread that has left its signal handler
/// can go on if the item is cancelled, and names the host to ask.
void await_tasks_before(Task& task, KernelHost* unless_unwanted = nullptr);

/// One task's use of a kernel. It gives the kernel its items, and somewhere to store those that it sends.
class KernelCall : public KernelHost {
public:
  KernelCall(const KernelSetting& setting, const skc_kernel& kernel, Replica& replica, Batch& batch,
             TaskHost& starter);
  KernelCall(const KernelCall&) = delete;
  KernelCall& operator=(const KernelCall&) = delete;
  ~KernelCall() override { close_output(); }

  /// For `run`, which may be another than the task's, and whose requests go to `host`.
  StageCall call_on(skc_run& run, KernelHost& host) const;
  /// Runs `work(call)` as the task's own call, and leaves a failure in the task. False after one.
  template <class Work>
  bool invoke(const Work& work) {
    StageCall call = call_on(batch.task.run, *this);
    batch.task.stop = call.invoke([&] { work(call); });
    return !batch.task.stop;
  }

  /// Within an `invoke`: stores a copy of an item, as the kernel would.
  void send(const char* item, Origin origin);

  bool flush() override;
  bool may_continue(std::size_t item) override { return starter_.may_continue(batch, item); }
  void output_memory_grew() override;
  void keep_with_output(const std::shared_ptr<const void>& memory, std::size_t bytes) override;
  void await_earlier_items() override;
  bool is_wanted() override { return !starter_.is_cancelled(batch); }
  void note_ending(const Ending& ending) override;

  Replica& replica;
  Batch& batch;

private:
  void open_output();
  void close_output();
  Buffer& output() { return kernel_.writes_stdout ? one_item_ : *batch.task.output; }

  const KernelSetting& setting_;
  const skc_kernel& kernel_;
  const skc_type* const output_type_;
  /// Whether it may store more items than `run.in_count`.
  const bool multiplies_;
  TaskHost& starter_;
  /// A kernel that prints delivers each item before it goes on.
  Buffer one_item_;
};

} // namespace skc::rt
