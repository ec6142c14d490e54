#include "scheduler/step.h"

#include "scheduler/worker.h"

namespace skc::rt {

void Step::run_to_end(Batch& batch, TaskHost& host) {
  constexpr std::size_t most_scratch_kept = 3 << 20;
  try {
    run(batch, host);
  } catch (const Failure& failure) {
    batch.task.stop = Stop{.message = failure.what(), .origin = batch.task.run.origin};
  } catch (const std::bad_alloc&) {
    batch.task.stop = Stop{1, "out of memory"};
  }
  Arena& scratch = batch.task.worker->scratch;
  // The budget does not count scratch memory, so a large item's must not stay with every worker that saw one.
  if (scratch.capacity() > most_scratch_kept && scratch.used() == 0)
    scratch.release();
}

} // namespace skc::rt
