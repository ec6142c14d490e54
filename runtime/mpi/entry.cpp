// A program's `main` under `--target mpi`. Rank 0 is an ordinary executable with workers on the other ranks.

#include "entry/executable.h"
#include "mpi/handshake.h"
#include "mpi/other_rank.h"
#include "mpi/remote_tasks.h"
#include "process/thread_stacks.h"

#include <cstdio>
#include <utility>

namespace skc::rt::mpi {
namespace {

class OtherRanks final : public OtherProcesses {
public:
  /// `link` is null in a process that no launcher started.
  OtherRanks(const skc_program& program, Link* link) : program_(program), link_(link) {}

  void join(const Network& network, const Options& options, EngineOptions& settings) override {
    std::vector<unsigned> workers{options.workers};
    if (link_ != nullptr)
      workers = await_greetings(*link_, introduce(program_, network, options));
    if (workers.size() > 1 && (options.profile_path || options.stats))
      link_timing_ = time_link(*link_);
    settings.workers = workers.front();
    Placing placing = settings.shape == net::Template::threads_as_written
                          ? place_as_written(network, settings, std::move(workers))
                          : place_tuned(network, settings, std::move(workers));
    const bool sends_elements =
        placing.workers.size() > 1 && std::ranges::any_of(placing.kernels, [](const PlacedKernel& each) {
          return has_travelling_elements(*each.kernel);
        });
    if (!placing.slots.empty() || sends_elements)
      settings.remote = &remote_tasks_.emplace(*link_, std::move(placing), options.input);
  }

  void add_to(Measurements& measurements) const override {
    measurements.link = link_timing_;
    if (remote_tasks_)
      remote_tasks_->add_to(measurements);
  }

  void dismiss() override {
    if (link_ != nullptr)
      dismiss_ranks(*std::exchange(link_, nullptr));
  }

private:
  const skc_program& program_;
  Link* link_;
  std::optional<LinkMeasurement> link_timing_;
  std::optional<RemoteTasks> remote_tasks_;
};

} // namespace
} // namespace skc::rt::mpi

int skc::net::run_on_ranks(const skc_program& program, Template shape, const Node& root, int argc,
                           char** argv) {
  using namespace skc::rt;
  const Network network(root);
  const std::span<const char* const> arguments(argv + std::min(argc, 1), argv + argc);
  enlarge_default_stacks();
  std::optional<mpi::Link> link;
  try {
    if (mpi::is_launched())
      link.emplace();
  } catch (const Failure& failure) {
    std::fprintf(stderr, "%s: error: %s\n", program.name, failure.what());
    return 1;
  }
  if (link && link->rank() != 0)
    mpi::serve(*link, program, network, arguments);
  mpi::OtherRanks others(program, link ? &*link : nullptr);
  const int status = run_executable(program, shape, network, arguments, &others);
  others.dismiss();
  return status;
}
