#include "engine/tee_steps.h"

#include "engine/io_steps.h"
#include "memory/copy_items.h"

namespace skc::rt {
namespace {

class ForkStep final : public Step {
public:
  /// The batch outlasts its copy, so the two share their arrays unless a stage may change them.
  ForkStep(const skc_type& item, bool has_stages, unsigned replicas)
      : Step("tee", replicas, Output::new_buffer), item_(item), has_stages_(has_stages) {}

  void run(Batch& batch, TaskHost& /*host*/) override {
    const ItemSpan items = input_of(batch, item_.size);
    Buffer& copy = *batch.task.output;
    if (has_stages_)
      copy_items(copy, item_, items.items, items.count, SIZE_MAX);
    else
      copy.items.append({items.items, items.count * item_.size});
    auto* const origins = reinterpret_cast<Origin*>(copy.origins.extend(items.count * sizeof(Origin)));
    for (std::size_t position = 0; position < items.count; ++position)
      origins[position] = with_position(place_of(items.origins[position]), position);
    batch.task.run.count = copy.count = items.count;
  }

private:
  const skc_type& item_;
  const bool has_stages_;
};

/// The scheduler passes batches through it with no task.
class JoinStep final : public Step {
public:
  JoinStep() : Step("join", 1, Output::same_batch) { awaits_earlier_batches = true; }

  void run(Batch& /*batch*/, TaskHost& /*host*/) override {}
};

} // namespace

TeeSteps::TeeSteps(const skc_program& program, std::span<Outlet* const> outlets) : program_(program) {
  for (const skc_tee& declared : std::span(program.tees, program.tee_count))
    tees_.push_back({declared, outlets[tees_.size()]});
}

bool TeeSteps::add_steps_before(const skc_kernel& kernel, Steps& steps, const Reader* reader,
                                unsigned width) {
  for (Tee& tee : tees_) {
    const skc_tee& declared = tee.declared;
    if (declared.first_stage != kernel.first_stage)
      continue;
    tee.branch.fork = steps.size();
    tee.branch.takes_items = tee.branch.is_running = tee.outlet != nullptr;
    steps.push_back(std::make_unique<ForkStep>(*program_.stages[declared.writer].input,
                                               declared.first_stage != declared.writer, width));
    steps.back()->forks = &tee.branch;
  }
  const auto tee =
      std::ranges::find(tees_, kernel.first_stage, [](const Tee& each) { return each.declared.writer; });
  if (tee == tees_.end())
    return true;
  tee->first_output_step = steps.size();
  if (tee->outlet != nullptr)
    add_output_steps(steps, *tee->outlet, reader, *tee->declared.written, width);
  tee->branch.join = steps.size();
  steps.push_back(std::make_unique<JoinStep>());
  steps.back()->joins = &tee->branch;
  // Its kernel only passes items on, which matters where that delivers them, or must run `init`.
  const bool is_needed = kernel.writes_stdout || (program_.needs_one_thread && kernel.first_stage == 0);
  tee->end = steps.size() + (is_needed ? 1 : 0);
  return is_needed;
}

void TeeSteps::connect(std::span<const PlacedKernel> kernels, std::span<const std::size_t> kernel_steps,
                       Steps& steps) {
  for (Tee& tee : tees_) {
    Branch& branch = tee.branch;
    branch.outer = steps[branch.fork]->within;
    for (std::size_t step = branch.fork + 1; step < branch.join; ++step)
      steps[step]->within = &branch;
    steps[branch.fork + 1]->channels = steps[branch.join + 1]->channels = 1;
  }
  for (std::size_t index = 0; index < kernels.size(); ++index) {
    const skc_kernel& kernel = *kernels[index].kernel;
    if (kernel.tied_until == 0)
      continue;
    std::size_t last = index;
    while (last + 1 < kernels.size() && kernels[last + 1].kernel->first_stage <= kernel.tied_until)
      ++last;
    steps[kernel_steps[index]]->lockstep_until = kernel_steps[last];
    // A group that reaches past a tee's file must meet that tee's items one at a time.
    for (const Tee& tee : tees_)
      if (tee.declared.first_stage <= kernel.first_stage && kernel.first_stage <= tee.declared.writer &&
          tee.declared.writer <= kernel.tied_until)
        steps[tee.branch.fork]->lockstep_until = kernel_steps[last];
  }
}

bool TeeSteps::measure(std::size_t step, bool is_serial, const StepTotals& totals,
                       std::vector<StageMeasurement>& stages) {
  const auto tee = std::ranges::find_if(tees_, [&](const Tee& each) {
    return step == each.branch.fork || (each.first_output_step <= step && step < each.end);
  });
  if (tee == tees_.end())
    return false;
  StageMeasurement& measured = tee->measured;
  if (is_serial)
    measured.state.emplace().serial_seconds = totals.cpu_seconds;
  else
    measured.seconds = measured.cpu_seconds += totals.cpu_seconds;
  if (step == tee->branch.join) {
    const skc_stage& writer = program_.stages[tee->declared.writer];
    measured.label = writer.label;
    measured.fingerprint = writer.fingerprint;
    measured.items_in = measured.items_out = totals.items_in;
    stages.push_back(std::exchange(measured, {}));
  }
  return true;
}

} // namespace skc::rt
