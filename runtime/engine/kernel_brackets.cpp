#include "engine/kernel_brackets.h"

#include "engine/stage_call.h"

#include <utility>

namespace skc::rt {

Replica& KernelBrackets::borrow_replica(std::size_t bracket, bool& is_new) {
  const std::lock_guard lock(lock_);
  std::vector<Replica*>& spare = spare_[bracket];
  is_new = spare.empty();
  if (is_new) {
    // So that `give_back` cannot fail.
    spare.reserve(replicas_.size() + 1);
    return replicas_.emplace_back(*this);
  }
  // A worker keeps to one replica where it can, and so to one core's cache.
  const auto own =
      std::ranges::find_if(spare, [](const Replica* each) { return each->last_user == pthread_self(); });
  Replica& replica = *(own != spare.end() ? *own : spare.front());
  std::erase(spare, &replica);
  return replica;
}

void KernelBrackets::give_back(std::size_t bracket, Replica& replica) {
  const std::lock_guard lock(lock_);
  replica.last_user = pthread_self();
  spare_[bracket].push_back(&replica);
}

void KernelBrackets::start_stages(StageCall& call, std::size_t bracket) const {
  const skc_bracket& part = kernel.brackets[bracket];
  call.all_arrays_last = true;
  for (const skc_stage& stage : std::span(program.stages + part.first_stage, part.shared_stages))
    if (stage.start != nullptr)
      stage.start(&call.run);
  call.all_arrays_last = false;
}

void KernelBrackets::end_stage(StageCall& call, std::size_t stage) {
  for (std::size_t bracket = 0; bracket < kernel.bracket_count && !call.stop; ++bracket) {
    if (stage - kernel.brackets[bracket].first_stage >= kernel.brackets[bracket].shared_stages)
      continue;
    for (Replica* replica : spare_[bracket]) {
      skc_run run{};
      replica->lend_to(run, kernel);
      StageCall own = call.another(run, *call.host, call.scratch, replica->lasting);
      if (std::optional<Stop> stop = own.invoke([&] { program.stages[stage].end(&run); }); stop && !call.stop)
        call.stop = std::move(stop);
    }
  }
}

std::uint64_t KernelBrackets::count_at(std::size_t position) const {
  std::uint64_t count = counted_elsewhere_[position];
  for (const Replica& replica : replicas_)
    count += replica.sent[position];
  return count;
}

std::uint64_t KernelBrackets::take_count_at(std::size_t position) {
  std::uint64_t count = 0;
  for (Replica& replica : replicas_)
    count += std::exchange(replica.sent[position], 0);
  return count;
}

} // namespace skc::rt
