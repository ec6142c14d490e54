#include "backend/kernels.h"

#include "backend/portability.h"

#include <algorithm>
#include <span>

namespace skc {
namespace {

constexpr double trivial_seconds = 5e-9;
/// Stages this cheap gain less from a kernel of their own than storing their items costs.
constexpr double cheap_seconds = 50e-9;

class NetworkPlanner {
public:
  NetworkPlanner(const Program& program, const BackendOptions& options)
      : program_(program), options_(options), joins_previous_(program.stages.size()) {
    for (const StageRange& group : program.serial_groups)
      for (std::size_t stage = group.first + 1; stage <= group.last; ++stage)
        joins_previous_[stage] = true;
  }

  Network plan(const Term& term) && {
    if (options_.form == Form::sequential || program_.needs_one_thread)
      add_kernel({range_of(term), false, false}, network_.pipeline);
    else
      add(term, {}, network_.pipeline);
    for (Kernel& kernel : network_.kernels)
      choose_bookkeeping(kernel);
    if (options_.target == Target::mpi)
      for (Kernel& kernel : network_.kernels)
        kernel.may_travel = may_travel(kernel);
    return std::move(network_);
  }

private:
  struct Surroundings {
    bool is_farmed = false;
    bool has_written_width = false;
  };

  void add(const Term& term, Surroundings around, std::vector<KernelNode>& pipeline) {
    const StageRange range = range_of(term);
    if (term.kind == Term::Kind::stage || term.kind == Term::Kind::composition) {
      add_composition(range, around, pipeline);
    } else if (term.kind == Term::Kind::farm && may_replicate(range)) {
      KernelNode farm{0, term.width, {}};
      add(term.parts.front(), {true, around.has_written_width || term.width.has_value()}, farm.parts);
      pipeline.push_back(std::move(farm));
    } else {
      for (const Term& part : term.parts)
        add(part, around, pipeline);
    }
  }

  /// Where threads or widths are as written, a composition is one kernel. Elsewhere workers carry a batch
  /// from one kernel to the next, so it may be cut: around lanes, and after a stage that makes many items for
  /// others to share.
  void add_composition(StageRange range, Surroundings around, std::vector<KernelNode>& pipeline) {
    if (options_.form == Form::as_written || around.has_written_width) {
      add_kernel({range, around.is_farmed, all_in_lanes(range)}, pipeline);
      return;
    }
    for (std::size_t first = range.first, last = first; last <= range.last; ++last) {
      if (last == range.last || is_cut_after({last, range.last}, around)) {
        add_kernel({{first, last}, around.is_farmed, all_in_lanes({first, last})}, pipeline);
        first = last + 1;
      }
    }
  }

  /// Whether a kernel ends with the first of the `rest` of a composition.
  bool is_cut_after(StageRange rest, Surroundings around) const {
    const std::size_t stage = rest.first;
    if (options_.target == Target::mpi && at_home(stage) != at_home(stage + 1))
      return true;
    // A cut at a raw pointer would keep both sides on the first rank.
    if (options_.target == Target::mpi && !at_home(stage) && !output_can_travel(program_, stage))
      return false;
    return in_lanes(stage) != in_lanes(stage + 1) ||
           (around.is_farmed && checked_definition_of(program_, stage).item_emits &&
            !is_cheap({stage + 1, rest.last}));
  }

  /// As written, each node has a rank of its own, but for the first: it is the one that reads.
  bool may_travel(const Kernel& kernel) const {
    const std::size_t first = kernel.stages.first;
    if (!kernel.is_farmed && (options_.form != Form::as_written || first == 0))
      return false;
    return !at_home(first) && can_travel(program_, kernel.stages);
  }

  bool at_home(std::size_t stage) const { return stage < options_.at_home.size() && options_.at_home[stage]; }

  bool all_in_lanes(StageRange range) const {
    for (std::size_t stage = range.first; stage <= range.last; ++stage)
      if (!in_lanes(stage))
        return false;
    return true;
  }

  void add_kernel(const Kernel& kernel, std::vector<KernelNode>& pipeline) {
    if (joins_previous_[kernel.stages.first]) {
      network_.kernels.back().stages.last = kernel.stages.last;
      return;
    }
    pipeline.push_back({network_.kernels.size(), std::nullopt, {}});
    network_.kernels.push_back(kernel);
  }

  void choose_bookkeeping(Kernel& kernel) const {
    kernel.last_marked_stage = kernel.stages.first;
    kernel.tracks_origins = !definition_of(program_, kernel.stages.last).is_sink();
    for (std::size_t stage = kernel.stages.first; stage <= kernel.stages.last; ++stage) {
      if (!is_trivial(program_, stage))
        kernel.last_marked_stage = stage;
      kernel.tracks_origins |=
          checked_definition_of(program_, stage).may_fault && !definition_of(program_, stage).is_source();
    }
  }

  bool may_replicate(StageRange range) const {
    return std::ranges::none_of(std::span(program_.stages).subspan(range.first, range.last - range.first + 1),
                                &CheckedStage::is_serial);
  }

  bool in_lanes(std::size_t stage) const {
    return stage < options_.in_lanes.size() && options_.in_lanes[stage] &&
           !program_.stages[stage].is_serial() && program_.stages[stage].lanes.usable();
  }

  bool is_cheap(StageRange range) const {
    double seconds = 0;
    for (std::size_t stage = range.first; stage <= range.last && seconds < cheap_seconds; ++stage)
      seconds += program_.stages[stage].estimate_is_bounded ? program_.stages[stage].estimated_seconds
                                                            : cheap_seconds;
    return seconds < cheap_seconds;
  }

  const Program& program_;
  const BackendOptions& options_;
  std::vector<bool> joins_previous_;
  Network network_;
};

} // namespace

Network plan_network(const Program& program, const Term& term, const BackendOptions& options) {
  return NetworkPlanner(program, options).plan(term);
}

bool is_trivial(const Program& program, std::size_t stage) {
  const CheckedStage& checked = program.stages[stage];
  return !checked_definition_of(program, stage).may_fault && checked.estimate_is_bounded &&
         checked.estimated_seconds < trivial_seconds;
}

} // namespace skc
