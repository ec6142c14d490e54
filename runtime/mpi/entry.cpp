// A program's `main` under `--target mpi`. Rank 0 is an ordinary executable with workers on the other ranks.

#include "entry/executable.h"
#include "mpi/courier.h"
#include "mpi/outpost.h"
#include "mpi/roll_call.h"

#include <cstdio>
#include <utility>

namespace skc::rt::mpi {
namespace {

class OtherRanks final : public Allies {
public:
  /// `link` is null in a process that no launcher started.
  OtherRanks(const skc_program& program, Link* link) : program_(program), link_(link) {}

  void enlist(const Layout& layout, const Options& options, EngineOptions& settings) override {
    std::vector<unsigned> workers{options.workers};
    if (link_ != nullptr)
      workers = call_roll(*link_, introduce(program_, layout, options));
    if (workers.size() > 1 && (options.profile_path || options.stats))
      link_timing_ = time_link(*link_);
    settings.workers = workers.front();
    Seating seating = settings.shape == net::Template::threads_as_written
                          ? seat_as_written(layout, settings, std::move(workers))
                          : seat_tuned(layout, settings, std::move(workers));
    if (!seating.seats.empty())
      settings.remote = &courier_.emplace(*link_, std::move(seating));
  }

  void add_to(Measurements& measurements) const override {
    measurements.link = link_timing_;
    if (courier_)
      measurements.items_by_rank = courier_->items_by_rank();
  }

  void dismiss() override {
    if (link_ != nullptr)
      dismiss_ranks(*std::exchange(link_, nullptr));
  }

private:
  const skc_program& program_;
  Link* link_;
  std::optional<LinkMeasurement> link_timing_;
  std::optional<Courier> courier_;
};

} // namespace
} // namespace skc::rt::mpi

int skc::net::run_on_ranks(const skc_program& program, Template shape, const Node& network, int argc,
                           char** argv) {
  using namespace skc::rt;
  const Layout layout(network);
  const std::span<const char* const> arguments(argv + std::min(argc, 1), argv + argc);
  std::optional<mpi::Link> link;
  try {
    if (mpi::is_launched())
      link.emplace();
  } catch (const Failure& failure) {
    std::fprintf(stderr, "%s: error: %s\n", program.name, failure.what());
    return 1;
  }
  if (link && link->rank() != 0)
    mpi::serve(*link, program, layout, arguments);
  mpi::OtherRanks others(program, link ? &*link : nullptr);
  const int status = run_executable(program, shape, layout, arguments, &others);
  others.dismiss();
  return status;
}
