#include "engine/kernel_call.h"

#include "scheduler/worker.h"

#include <poll.h>

namespace skc::rt {

KernelCall::KernelCall(const KernelSetting& setting, const skc_kernel& kernel, Replica& lent, Batch& taken,
                       TaskHost& starter)
    : replica(lent), batch(taken), setting_(setting), kernel_(kernel),
      output_type_(output_type_of(setting.program, kernel)),
      multiplies_(kernel.multiplies || kernel.sharing == SKC_KEYED || taken.job), starter_(starter) {
  skc_run& run = batch.task.run;
  if (batch.input != nullptr) {
    const std::size_t item_size = input_type_of(setting.program, kernel)->size;
    const ItemSpan input = input_of(batch, item_size);
    batch.input->handover.start_reading({input.items, input.count * item_size});
    batch.input->handover.start_reading(
        {reinterpret_cast<const char*>(input.origins), input.count * sizeof(Origin)});
    run.in = input.items;
    run.in_origins = input.origins;
  }
  replica.lend_to(run, kernel);
  open_output();
}

StageCall KernelCall::call_on(skc_run& run, KernelHost& host) const {
  const bool is_init = batch.job && batch.job->section == Section::init;
  StageCall call{setting_.program,
                 run,
                 is_init ? nullptr : &host,
                 setting_.reader,
                 batch.task.worker->scratch,
                 replica.lasting,
                 batch.job && batch.job->is_setup()};
  call.kernel = is_init ? nullptr : &kernel_;
  call.names_origin = !setting_.is_remote;
  return call;
}

void KernelCall::open_output() {
  if (output_type_ == nullptr)
    return;
  skc_run& run = batch.task.run;
  const std::size_t item_size = output_type_->size;
  const std::size_t fitting = std::max<std::size_t>(1, batch.task.size.bytes / (item_size + sizeof(Origin)));
  // One more than a kernel can reach spares it a flush just before its end.
  const std::size_t wanted = multiplies_                             ? std::min(batch.task.quota, fitting)
                             : run.in_count <= fitting + fitting / 2 ? run.in_count + 1
                                                                     : fitting;
  run.room = kernel_.writes_stdout || kernel_.tied_until != 0 ? 1 : wanted;
  const std::size_t slots = multiplies_ ? run.room : std::min(run.room, run.in_count);
  Buffer& buffer = output();
  buffer.handover.start_filling(buffer.arena);
  run.out = buffer.items.room_for(slots * item_size);
  run.out_origins = reinterpret_cast<Origin*>(buffer.origins.room_for(slots * sizeof(Origin)));
  run.out_memory = &buffer.arena;
}

void KernelCall::close_output() {
  if (output_type_ == nullptr)
    return;
  Buffer& buffer = output();
  buffer.count = batch.task.run.count;
  buffer.items.set_size(buffer.count * output_type_->size);
  buffer.origins.set_size(buffer.count * sizeof(Origin));
}

void KernelCall::send(const char* item, Origin origin) {
  const skc_type& type = *output_type_;
  skc_run& run = batch.task.run;
  char* const slot = static_cast<char*>(run.out) + run.count * type.size;
  std::memcpy(slot, item, type.size);
  run.out_origins[run.count] = origin;
  if (type.has_sequences) {
    const char* const chunk = run.out_memory->begin;
    skc_deep_copy(run.out_memory, slot, &type);
    if (run.out_memory->begin != chunk)
      output_memory_grew();
  }
  __atomic_store_n(&run.count, run.count + 1, __ATOMIC_RELEASE);
  if (run.count >= run.room && !flush())
    StageCall::current()->leave();
}

bool KernelCall::flush() {
  skc_run& run = batch.task.run;
  if (kernel_.writes_stdout) {
    run.count = 0;
    setting_.outlet->deliver({static_cast<const char*>(run.out), run.out_origins, 1});
    output().arena.clear();
    return true;
  }
  close_output();
  if (!starter_.flush(batch))
    return false;
  open_output();
  return true;
}

void KernelCall::output_memory_grew() {
  skc_run& run = batch.task.run;
  const bool is_storing_last_item = !multiplies_ && run.count + 1 == run.in_count;
  if (output().arena.used() > 2 * batch.task.size.bytes && !is_storing_last_item)
    run.room = 0;
}

void KernelCall::keep_with_output(const std::shared_ptr<const void>& memory, std::size_t bytes) {
  // A kernel that prints has delivered each item before it goes on.
  if (kernel_.writes_stdout)
    return;
  Buffer& buffer = output();
  if (buffer.borrowed_bytes > 2 * batch.task.size.bytes)
    batch.task.run.room = 0;
  buffer.borrowed.push_back(memory);
  buffer.borrowed_bytes += bytes;
}

void KernelCall::await_earlier_items() {
  if (!setting_.is_remote)
    await_tasks_before(batch.task);
}

void KernelCall::note_ending(const Ending& ending) {
  if (!ending.crash) {
    batch.task.early_stop = ending.stop;
    return __atomic_store_n(&batch.task.has_failed_early, true, __ATOMIC_RELEASE);
  }
  if (!setting_.is_remote)
    await_tasks_before(batch.task, this);
  if (is_wanted())
    die_of(*ending.crash);
  __atomic_store_n(&batch.task.has_crashed, false, __ATOMIC_RELEASE);
}

void await_tasks_before(Task& task, KernelHost* unless_unwanted) {
  // The crashed thread may hold a lock that the others need.
  constexpr int most_milliseconds = 3000;
  task.crash_origin = (unless_unwanted != nullptr ? task.run : StageCall::current()->run).origin;
  __atomic_store_n(&task.has_crashed, true, __ATOMIC_RELEASE);
  for (int waited = 0;
       waited < most_milliseconds && !__atomic_load_n(&task.is_first_crash, __ATOMIC_ACQUIRE) &&
       (unless_unwanted == nullptr || unless_unwanted->is_wanted());
       waited += __atomic_load_n(&task.is_excused, __ATOMIC_RELAXED) ? 0 : 1)
    poll(nullptr, 0, 1);
}

} // namespace skc::rt
