#pragma once

#include "engine/network.h"
#include "engine/outlet.h"
#include "process/measurements.h"
#include "scheduler/batch_size.h"
#include "scheduler/stop.h"

#include <functional>

namespace skc::rt {

class RemoteWorkers;

struct EngineOptions {
  net::Template shape = net::Template::tuned;
  /// The width of farms that have none written.
  unsigned workers = 1;
  std::size_t max_memory = default_max_memory;
  bool unordered = false;
  /// Take what `Engine::measurements` needs; and an event for each task too.
  bool measure = false;
  bool trace = false;
  RemoteWorkers* remote = nullptr;
  /// For each tee; null if it does not run.
  std::vector<Outlet*> tee_outlets = {};
};

/// What a thread needs to run the program's kernels.
std::size_t stack_bytes_for(const skc_program& program);

/// Runs `init` in this thread, with the arrays that it fills in `lasting`. It leaves that to the engine if
/// the program `needs_one_thread`.
std::optional<Stop> run_init(const skc_program& program, Arena& lasting);

/// One run of a program's stream. It prints nothing, and installs no signal handler.
class Engine {
public:
  /// `reader` is null when the program begins with a source. Throws Failure.
  Engine(const skc_program& program, const Network& network, const EngineOptions& options, Reader* reader,
         Outlet& outlet);
  /// Waits for the tasks that still run, a read that waits for input included.
  ~Engine();

  /// Sets the workers going and watches over them until the stream ends or stops. After a stop, later items
  /// may still be in a stage; none reaches the outlet. `on_tick` gets the items taken in so far, every few
  /// milliseconds.
  std::optional<Stop> run(const std::function<void(std::uint64_t)>& on_tick = {});

  /// Makes `run` return now, with `stop`. Safe in any thread.
  void abort(Stop stop);
  /// After `run`: whether all stages return within `seconds`.
  bool stages_end_within(double seconds);
  /// Once no stage runs.
  Measurements measurements();

private:
  struct State;
  std::unique_ptr<State> state_;
};

} // namespace skc::rt
