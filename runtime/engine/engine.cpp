#include "engine/engine.h"

#include "engine/io_steps.h"
#include "engine/remote_workers.h"
#include "engine/stage_call.h"
#include "engine/stage_sampler.h"
#include "engine/state_steps.h"
#include "engine/tee_steps.h"
#include "formats/line_filter.h"
#include "process/cpus.h"
#include "process/crash.h"
#include "process/thread_stacks.h"
#include "scheduler/watchdog.h"

#include <cerrno>
#include <system_error>
#include <unistd.h>
#include <utility>

namespace skc::rt {
namespace {

constexpr double sample_seconds = 0.5e-3;
/// The sample that ends a sleep this long may be a slow tick late, and still give the stage its share.
constexpr double sleep_that_pauses_sampling = 0.5;

} // namespace

/// Ports are local variables, and fused stages nest, so large items need room beyond the usual stack.
std::size_t stack_bytes_for(const skc_program& program) {
  constexpr std::size_t runtime_frames = 256 << 10;
  std::size_t bytes = main_stack_bytes() + thread_local_bytes() + runtime_frames;
  for (const skc_stage& stage : std::span(program.stages, program.stage_count))
    bytes += 1024 + (stage.input != nullptr ? stage.input->size : 0) +
             3 * (stage.output != nullptr ? stage.output->size : 0) + stage.self_size;
  return bytes;
}

std::optional<Stop> run_init(const skc_program& program, Arena& lasting) {
  if (program.init == nullptr || program.needs_one_thread)
    return std::nullopt;
  skc_run run{};
  Arena scratch;
  return StageCall{program, run, nullptr, nullptr, scratch, lasting, true}.invoke(
      [&] { program.init(&run); });
}

struct Engine::State {
  State(const skc_program& run_program, const EngineOptions& run_options, Reader* input, Outlet& output)
      : program(run_program), options(run_options), reader(input), outlet(output), sampler(run_program),
        tees(run_program, options.tee_outlets) {}
  State(const State&) = delete;
  State& operator=(const State&) = delete;
  ~State();

  void make_steps(const std::vector<PlacedKernel>& placed);
  std::optional<Stop> start_threads(unsigned concurrency);
  void make_scheduler();
  bool take_samples(double interval);
  void poll_outlet();
  void abandon_steps() const {
    for (const auto& step : staff.steps)
      step->abandon();
  }

  const skc_program& program;
  EngineOptions options;
  Reader* reader;
  Outlet& outlet;
  StageSampler sampler;
  TeeSteps tees;
  /// Absent unless the elements of an item may be shared.
  std::optional<IdleWorkers> helpers;
  Staff staff;
  /// The steps from `first_output_step` on format and write, and those before `input_steps` read and parse.
  std::size_t input_steps = 0;
  std::size_t first_output_step = 0;
  std::vector<std::size_t> kernel_steps;
  std::optional<Scheduler> scheduler;
  std::optional<Watchdog> watchdog;
};

Engine::State::~State() {
  if (options.remote != nullptr)
    options.remote->stop();
  if (scheduler)
    scheduler->dismiss_workers();
  count_tick();
  abandon_steps();
  for (const auto& worker : staff.workers) {
    if (!scheduler && !worker->is_remote())
      worker->wake();
    worker->join();
  }
  helpers.reset();
}

void Engine::State::make_steps(const std::vector<PlacedKernel>& placed) {
  Steps& steps = staff.steps;
  const unsigned format_width = options.shape == net::Template::threads_as_written ? 1 : options.workers;
  if (reader != nullptr)
    add_input_steps(steps, *reader, format_width);
  input_steps = steps.size();
  if (!program.needs_one_thread &&
      (options.workers > 1 || options.remote != nullptr || stage_with_tested_merge() != SIZE_MAX) &&
      std::ranges::any_of(placed,
                          [](const PlacedKernel& kernel) { return kernel.kernel->bracket_count != 0; }))
    helpers.emplace(options.workers, available_cpus(), options.measure, stack_bytes_for(program));
  for (const PlacedKernel& kernel : placed) {
    if (!tees.add_steps_before(*kernel.kernel, steps, reader, format_width)) {
      kernel_steps.push_back(steps.size() - 1);
      continue;
    }
    std::unique_ptr<KernelStep> step =
        make_kernel_step({program, reader, &outlet, false, helpers ? &*helpers : nullptr}, kernel);
    if (options.remote != nullptr)
      step->brackets.far_workers = &options.remote->far_workers();
    step->add_steps_before(steps);
    kernel_steps.push_back(steps.size());
    std::unique_ptr<Step> after = make_step_after(*step);
    steps.push_back(std::move(step));
    if (after != nullptr)
      steps.push_back(std::move(after));
  }
  first_output_step = steps.size();
  if (steps.back()->output != Step::Output::none)
    add_output_steps(steps, outlet, reader, *program.stages[program.stage_count - 1].output, format_width);
  for (std::size_t step = first_output_step; step < steps.size(); ++step)
    steps[step]->ignores_order = options.unordered;
  for (std::size_t kernel = 0; kernel < placed.size(); ++kernel)
    if (placed[kernel].kernel->may_stop && kernel_steps[kernel] + 1 < steps.size())
      steps[kernel_steps[kernel] + 1]->awaits_earlier_batches = true;
  tees.connect(placed, kernel_steps, steps);
}

/// Gives a stop if the template cannot do with the threads that it got.
std::optional<Stop> Engine::State::start_threads(unsigned concurrency) {
  auto& workers = staff.workers;
  if (options.shape == net::Template::threads_as_written) {
    staff.crews.assign(staff.steps.size(), {&staff.dedicated, nullptr});
    for (std::size_t step = 0; step < staff.steps.size(); ++step)
      for (unsigned replica = 0; replica < staff.steps[step]->width; ++replica)
        staff.dedicated.add(step, replica, *workers.emplace_back(new Worker(replica, &staff.dedicated)));
  } else {
    // With one more worker than its farms may use, the first rank feeds the others while it computes.
    Pool& pool = staff.pool.emplace(concurrency + (options.remote != nullptr ? 1 : 0),
                                    std::ranges::any_of(staff.steps, [](const auto& step) {
                                      return step->reorders || step->awaits_earlier_batches;
                                    }));
    if (program.needs_one_thread)
      pool.make_do_with(1);
    staff.crews.assign(staff.steps.size(), {&pool, nullptr});
    for (unsigned index = 0; index < pool.threads_wanted(); ++index)
      workers.push_back(std::make_unique<Worker>(index, &pool));
  }

  Watchdog::prepare();
  const std::size_t wanted = workers.size();
  const std::size_t stack_bytes = stack_bytes_for(program);
  const std::size_t most_threads = most_threads_in_address_space(stack_bytes);
  for (unsigned started = 0; started < wanted; ++started) {
    Worker& worker = *workers[started];
    worker.thread_number = started;
    const int error = started == most_threads ? ENOMEM : worker.start(stack_bytes, [this, &worker] {
      worker.wait(false);
      if (worker.assignment == nullptr && !worker.is_lent)
        return;
      const SignalStack signal_stack;
      scheduler->work(worker);
    });
    if (error == 0)
      continue;
    if (!staff.pool || started == 0)
      return Stop{1, "cannot start thread " + std::to_string(started + 1) + " of " + std::to_string(wanted) +
                         ": " + std::generic_category().message(error) +
                         "; lower -j, or raise the limits on processes and memory"};
    workers.resize(started);
    staff.pool->make_do_with(started);
    break;
  }
  return std::nullopt;
}

void Engine::State::make_scheduler() {
  SchedulerOptions settings{
      {options.max_memory}, available_cpus(), 0, options.measure || options.trace, options.trace};
  const std::size_t threads = staff.workers.size();
  if (options.remote != nullptr)
    options.remote->join(staff, kernel_steps);
  Budget::Limits& limits = settings.limits;
  limits.workers = static_cast<unsigned>(staff.workers.size());
  if (staff.pool) {
    const std::size_t remote = staff.workers.size() - threads;
    limits.assured = limits.workers = staff.pool->concurrency() + static_cast<unsigned>(remote);
    if (remote != 0)
      settings.least_batch_seconds = remote_batch_seconds(remote);
    else if (limits.workers > settings.cpus)
      staff.pool->throttle.enable(settings.cpus);
  } else {
    for (const auto& step : staff.steps)
      limits.assured = std::max(limits.assured, step->width + step->remote_width);
  }

  if (helpers && staff.pool) {
    settings.helpers = &*helpers;
    helpers->borrow_from([this](unsigned wanted) { scheduler->lend_workers(wanted); });
  }

  std::vector<Job> jobs;
  for (const Section section :
       {Section::init, Section::start, Section::release, Section::items, Section::end})
    for (std::size_t step = 0; step < staff.steps.size(); ++step)
      staff.steps[step]->list_jobs({step, section}, jobs);
  scheduler.emplace(staff.steps, staff.crews, staff.pool ? &*staff.pool : nullptr, std::move(jobs), settings);
  watchdog.emplace(*scheduler);
}

/// True if a stage has been awake since the last round.
bool Engine::State::take_samples(double interval) {
  bool was_awake = false;
  for (const Watchdog::Sighting& task : watchdog->running_tasks())
    if (task.step >= input_steps && task.step < first_output_step)
      was_awake |= sampler.sample(task, interval);
  return was_awake;
}

void Engine::State::poll_outlet() {
  try {
    outlet.write_held();
    for (Outlet* const file : options.tee_outlets)
      if (file != nullptr)
        file->write_held();
    if (!program.uses_unlocked_stdio)
      outlet.poll();
  } catch (const Failure& failure) {
    scheduler->abort({1, failure.what()});
  }
}

Engine::Engine(const skc_program& program, const Network& network, const EngineOptions& options,
               Reader* reader, Outlet& outlet)
    : state_(std::make_unique<State>(program, options, reader, outlet)) {
  EngineOptions& settings = state_->options;
  if (settings.shape == net::Template::sequential)
    settings.workers = 1;
  // Only the first of these binds a kernel to a thread, and only the second lets one thread run several.
  if (program.needs_one_thread)
    settings.shape = net::Template::threads_as_written;
  if (std::ranges::any_of(place_kernels(network),
                          [](const PlacedKernel& each) { return each.kernel->tied_until != 0; }) &&
      (settings.remote == nullptr || program.needs_one_thread))
    settings.shape = net::Template::tuned;
  const std::vector<PlacedKernel> placed = settings.remote != nullptr
                                               ? settings.remote->kernels()
                                               : place_kernels(network, settings.shape, settings.workers);
  const unsigned concurrency = count_workers(placed, settings.shape, settings.workers);
  state_->make_steps(placed);
  std::optional<Stop> stop = state_->start_threads(concurrency);
  state_->make_scheduler();
  state_->scheduler->add_workers(state_->staff.workers);
  if (stop)
    abort(std::move(*stop));
}

Engine::~Engine() = default;

std::optional<Stop> Engine::run(const std::function<void(std::uint64_t)>& on_tick) {
  State& state = *state_;
  RemoteWorkers* const remote = state.options.remote;
  state.scheduler->start();
  if (remote != nullptr)
    remote->start(*state.scheduler, state.reader);
  double last_tick = wall_seconds();
  double last_sample = last_tick;
  double last_awake = last_tick;
  for (;;) {
    const double to_tick = state.watchdog->seconds_to_next_tick();
    const bool is_asleep =
        to_tick > Watchdog::tick_seconds && last_sample - last_awake > sleep_that_pauses_sampling;
    if (state.scheduler->wait_for_end(state.options.measure && !is_asleep ? sample_seconds : to_tick))
      break;
    const double now = wall_seconds();
    if (state.options.measure && state.take_samples(now - std::exchange(last_sample, now)))
      last_awake = now;
    if (now - last_tick < Watchdog::tick_seconds)
      continue;
    last_tick = now;
    state.watchdog->tick();
    count_tick();
    state.poll_outlet();
    state.watchdog->release_crashed_thread();
    if (on_tick)
      on_tick(state.scheduler->totals_of(std::max<std::size_t>(state.input_steps, 1) - 1).items_out);
  }
  if (remote != nullptr)
    remote->stop();
  count_tick();
  state.abandon_steps();
  try {
    state.outlet.write_held();
  } catch (const Failure& failure) {
    return Stop{1, failure.what()};
  }
  return state.scheduler->outcome();
}

void Engine::abort(Stop stop) {
  state_->scheduler->abort(std::move(stop));
}

bool Engine::stages_end_within(double seconds) {
  for (const double start = wall_seconds();; usleep(500)) {
    const bool is_running = std::ranges::any_of(state_->watchdog->running_tasks(), [&](const auto& task) {
      return task.step >= state_->input_steps && task.step < state_->first_output_step;
    });
    if (!is_running || wall_seconds() - start > seconds)
      return !is_running;
  }
}

Measurements Engine::measurements() {
  State& state = *state_;
  const Steps& steps = state.staff.steps;
  Measurements all;
  state.scheduler->add_costs_to(all);
  all.workers = state.options.workers;
  all.threads =
      static_cast<unsigned>(std::ranges::count_if(state.staff.workers, std::not_fn(&Worker::is_remote)));
  for (std::size_t index = 0; index < steps.size(); ++index) {
    const Step& step = *steps[index];
    const StepTotals totals = state.scheduler->totals_of(index);
    all.step_names.push_back(step.name);
    if (state.tees.measure(index, step.output == Step::Output::none, totals, all.stages))
      continue;
    if (const auto* kernel = dynamic_cast<const KernelStep*>(&step)) {
      for (StageMeasurement& stage : state.sampler.measure(*kernel, totals))
        all.stages.push_back(std::move(stage));
    } else if (step.output == Step::Output::same_batch) {
      StateMeasurement& merged = *all.stages.back().state;
      (merged.keys ? merged.merge_seconds : merged.serial_seconds) += totals.cpu_seconds;
    } else if (const auto* end_step = dynamic_cast<const EndStep*>(&step)) {
      EndMeasurement& end = index < state.input_steps ? all.input : all.output;
      (end_step->is_serial ? end.serial_seconds : end.parallel_seconds) += totals.cpu_seconds;
      all.output.bytes = index < state.input_steps ? 0 : totals.bytes_in;
    }
  }
  all.input.bytes = state.reader != nullptr ? state.reader->bytes_read() : 0;
  if (const LineFilter* filter = state.reader != nullptr ? state.reader->line_filter() : nullptr)
    all.stages.front().items_in += filter->skipped();
  all.input.items = all.stages.front().outer_items.value_or(all.stages.front().items_in);
  all.output.items = all.stages.back().items_after;
  return all;
}

} // namespace skc::rt
