#include "engine/engine.h"

#include "engine/clock.h"
#include "engine/io_steps.h"
#include "engine/remote_workers.h"
#include "engine/scheduler.h"
#include "engine/stage_call.h"
#include "engine/stage_sampler.h"
#include "process/cpus.h"
#include "process/crash.h"
#include "process/options.h"

#include <cerrno>
#include <system_error>
#include <unistd.h>
#include <utility>

namespace skc::rt {
namespace {

constexpr double tick_seconds = 4e-3;
constexpr double sample_seconds = 0.5e-3;
/// Each wake-up costs CPU, but a running stage may emit or print at any time, and tells nobody.
constexpr double tick_seconds_in_lull = 20e-3;
/// The sample that ends a sleep this long may be a slow tick late, and still give the stage its share.
constexpr double sleep_that_pauses_sampling = 0.5;

/// As written, farms within farms multiply. The tuned template has one set of `-j` workers for them all.
void list_kernels(const Layout& node, const EngineOptions& options, PlacedKernel around, bool is_in_open_farm,
                  std::vector<PlacedKernel>& kernels) {
  if (node.is_farm) {
    const bool multiplies = options.shape == net::Template::threads_as_written || !is_in_open_farm;
    around.replicas *= node.width != 0 ? node.width : multiplies ? options.workers : 1;
    around.replicas = std::min<std::size_t>(around.replicas, UINT32_MAX);
    around.has_written_width |= node.width != 0;
    is_in_open_farm |= node.width == 0;
  }
  if (node.kernel != nullptr)
    kernels.push_back({node.kernel, around.replicas, around.has_written_width, node.may_travel});
  for (const Layout& part : node.parts)
    list_kernels(part, options, around, is_in_open_farm, kernels);
}

unsigned count_workers(const std::vector<PlacedKernel>& kernels, const EngineOptions& options) {
  const bool as_written = options.shape == net::Template::threads_as_written;
  std::size_t workers = as_written ? 0 : options.workers;
  std::size_t written = 0;
  for (const PlacedKernel& kernel : kernels)
    if (as_written || kernel.has_written_width)
      written += kernel.replicas;
  if (written > max_threads)
    throw Failure("this process network needs " + std::to_string(written) + " threads, and the limit is " +
                  std::to_string(max_threads) + "; lower -j or the farms' widths");
  return static_cast<unsigned>(std::min<std::size_t>(workers + written, max_threads));
}

} // namespace

std::vector<PlacedKernel> place_kernels(const Layout& layout, const EngineOptions& options) {
  std::vector<PlacedKernel> kernels;
  list_kernels(layout, options, {}, false, kernels);
  return kernels;
}

/// Ports are local variables, and fused stages nest, so large items need room beyond the usual stack.
std::size_t stack_bytes_for(const skc_program& program) {
  constexpr std::size_t runtime_frames = 256 << 10;
  std::size_t bytes = main_stack_bytes() + runtime_frames;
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
  return StageCall{program, run, nullptr, nullptr, scratch, lasting, true}.invoke(program.init);
}

struct Engine::State {
  State(const skc_program& run_program, const EngineOptions& run_options, Reader* input, Outlet& output)
      : program(run_program), options(run_options), reader(input), outlet(output), sampler(run_program) {}

  void make_steps(const Layout& layout);
  std::vector<Job> list_jobs() const;
  void start_workers();
  bool take_samples(double interval);
  void poll_outlet();
  void stop_remote_workers() const {
    if (options.remote != nullptr)
      options.remote->stop();
  }

  const KernelStep* kernel_at(std::size_t step) const {
    return step - first_kernel_step < kernels.size() ? kernels[step - first_kernel_step] : nullptr;
  }

  const skc_program& program;
  EngineOptions options;
  Reader* reader;
  Outlet& outlet;
  StageSampler sampler;
  Steps steps;
  std::size_t first_kernel_step = 0;
  std::vector<KernelStep*> kernels;
  std::unique_ptr<Staffing> staffing;
  std::vector<std::unique_ptr<Worker>> workers;
  std::unique_ptr<Scheduler> scheduler;
};

void Engine::State::make_steps(const Layout& layout) {
  RemoteWorkers* const remote = options.remote;
  const std::vector<PlacedKernel> placed =
      remote != nullptr ? remote->kernels() : place_kernels(layout, options);
  const unsigned concurrency = count_workers(placed, options);
  const bool as_written = options.shape == net::Template::threads_as_written;
  const unsigned format_width = as_written ? 1 : options.workers;

  if (reader != nullptr)
    add_input_steps(steps, *reader, format_width);
  first_kernel_step = steps.size();
  for (const PlacedKernel& kernel : placed) {
    auto step = std::make_unique<KernelStep>(KernelSetting{program, reader, &outlet}, *kernel.kernel,
                                             static_cast<unsigned>(kernel.replicas),
                                             static_cast<unsigned>(kernel.remote_replicas));
    kernels.push_back(step.get());
    steps.push_back(std::move(step));
  }
  if (steps.back()->output != Step::Output::none) {
    add_output_steps(steps, outlet, *program.stages[program.stage_count - 1].output, format_width);
    for (std::size_t step = first_kernel_step + kernels.size(); step < steps.size(); ++step)
      steps[step]->ignores_order = options.unordered;
  }
  staffing = as_written          ? make_network_staffing(steps, layout, first_kernel_step, options.workers)
             : remote != nullptr ? remote->make_staffing(steps, first_kernel_step, concurrency)
                                 : make_pool_staffing(steps, concurrency);
}

/// The order of the sequential run.
std::vector<Job> Engine::State::list_jobs() const {
  std::vector<Job> jobs;
  const auto add_for_each_stage = [&](skc_routine skc_stage::* section) {
    for (std::size_t k = 0; k < kernels.size(); ++k)
      for (const skc_stage& stage :
           std::span(program.stages + kernels[k]->kernel.first_stage, kernels[k]->kernel.stage_count))
        for (unsigned replica = 0;
             stage.*section != nullptr && replica < kernels[k]->width + kernels[k]->remote_width; ++replica)
          jobs.push_back({first_kernel_step + k, stage.*section, replica, section == &skc_stage::start});
  };
  if (program.needs_one_thread && program.init != nullptr)
    jobs.push_back({first_kernel_step, program.init, 0, true});
  add_for_each_stage(&skc_stage::start);
  add_for_each_stage(&skc_stage::release);
  jobs.push_back({0, reader != nullptr ? nullptr : kernels.front()->kernel.run, 0, false});
  add_for_each_stage(&skc_stage::end);
  return jobs;
}

void Engine::State::start_workers() {
  prepare_for_dividing();
  const std::size_t stack_bytes = stack_bytes_for(program);
  int error = 0;
  const unsigned wanted = staffing->threads_wanted();
  const std::size_t most_threads = most_threads_in_address_space(stack_bytes);
  while (workers.size() < wanted && error == 0) {
    if (workers.size() == most_threads) {
      error = ENOMEM;
      break;
    }
    auto worker = std::make_unique<Worker>(static_cast<unsigned>(workers.size()));
    if (staffing->is_remote(worker->index))
      worker->stand_in([this, self = worker.get()] { options.remote->notify(*self); });
    else
      error = worker->start(stack_bytes, [this, self = worker.get()] {
        const SignalStack signal_stack;
        scheduler->work(*self);
      });
    if (error == 0)
      workers.push_back(std::move(worker));
  }
  if (error != 0 && !staffing->make_do_with(static_cast<unsigned>(workers.size())))
    scheduler->abort({1, "cannot start thread " + std::to_string(workers.size() + 1) + " of " +
                             std::to_string(wanted) + ": " + std::generic_category().message(error) +
                             "; lower -j, or raise the limits on processes and memory"});
  scheduler->start(workers, available_cpus());
  if (options.remote != nullptr)
    options.remote->start({program, reader, *scheduler, kernels, first_kernel_step});
}

/// True if a stage has been awake since the last round.
bool Engine::State::take_samples(double interval) {
  bool was_awake = false;
  scheduler->visit_running([&](const Batch& batch) {
    if (const KernelStep* kernel = kernel_at(batch.step))
      was_awake |= sampler.sample(*kernel, batch, interval);
  });
  return was_awake;
}

void Engine::State::poll_outlet() {
  try {
    if (!program.uses_unlocked_stdio)
      outlet.poll();
  } catch (const Failure& failure) {
    scheduler->abort({1, failure.what()});
  }
}

Engine::Engine(const skc_program& program, const Layout& layout, const EngineOptions& options, Reader* reader,
               Outlet& outlet)
    : state_(std::make_unique<State>(program, options, reader, outlet)) {
  if (options.shape == net::Template::sequential)
    state_->options.workers = 1;
  // Only this template binds a kernel to a thread.
  if (program.needs_one_thread)
    state_->options.shape = net::Template::threads_as_written;
  state_->make_steps(layout);
  using Detail = Scheduler::Detail;
  const Detail detail = options.trace ? Detail::trace : options.measure ? Detail::times : Detail::none;
  state_->scheduler = std::make_unique<Scheduler>(state_->steps, *state_->staffing, state_->list_jobs(),
                                                  options.max_memory, detail);
}

Engine::~Engine() {
  state_->stop_remote_workers();
  state_->scheduler->dismiss_workers();
  for (const auto& worker : state_->workers)
    worker->join();
}

std::optional<Stop> Engine::run(const std::function<void(std::uint64_t)>& on_tick) {
  State& state = *state_;
  state.start_workers();
  double last_tick = wall_seconds();
  double last_sample = last_tick;
  double last_awake = last_tick;
  const bool measures = state.options.measure;
  const double period = measures ? sample_seconds : tick_seconds;
  const auto may_slow_down = [&] {
    return !measures || last_sample - last_awake > sleep_that_pauses_sampling;
  };
  while (!state.scheduler->wait_for_end(period, may_slow_down() ? tick_seconds_in_lull : period)) {
    const double now = wall_seconds();
    if (measures && state.take_samples(now - std::exchange(last_sample, now)))
      last_awake = now;
    if (now - last_tick < tick_seconds)
      continue;
    last_tick = now;
    state.scheduler->tick();
    state.poll_outlet();
    if (on_tick)
      on_tick(state.scheduler->totals_of(state.reader != nullptr ? 1 : 0).items_out);
  }
  state.stop_remote_workers();
  return state.scheduler->outcome();
}

void Engine::abort(Stop stop) {
  state_->scheduler->abort(std::move(stop));
}

bool Engine::stages_end_within(double seconds) {
  for (const double start = wall_seconds();; usleep(500)) {
    bool is_running = false;
    state_->scheduler->visit_running(
        [&](const Batch& batch) { is_running |= state_->kernel_at(batch.step) != nullptr; });
    if (!is_running || wall_seconds() - start > seconds)
      return !is_running;
  }
}

Measurements Engine::measurements() {
  State& state = *state_;
  Measurements all;
  state.scheduler->add_costs_to(all);
  all.workers = state.options.workers;
  all.threads = static_cast<unsigned>(std::ranges::count_if(state.workers, std::not_fn(&Worker::is_remote)));
  for (std::size_t index = 0; index < state.steps.size(); ++index) {
    const StepTotals totals = state.scheduler->totals_of(index);
    all.step_names.push_back(state.steps[index]->name);
    if (const KernelStep* kernel = state.kernel_at(index)) {
      for (StageMeasurement& stage : state.sampler.measure(*kernel, totals))
        all.stages.push_back(std::move(stage));
      continue;
    }
    EndMeasurement& end = index < state.first_kernel_step ? all.input : all.output;
    const bool is_serial = index < state.first_kernel_step ? index % 2 == 0 : index + 1 == state.steps.size();
    (is_serial ? end.serial_seconds : end.parallel_seconds) += totals.cpu_seconds;
    if (is_serial)
      end.bytes = index < state.first_kernel_step ? state.reader->bytes_read() : totals.bytes_in;
  }
  all.input.items = all.stages.front().items_in;
  all.output.items = all.stages.back().items_out;
  return all;
}

} // namespace skc::rt
