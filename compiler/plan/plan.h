// How a program runs. The cost models price a plan, the report shows it, and the back end prints it.
#pragma once

#include "skeleton/match.h"
#include "skeleton/term.h"

#include <algorithm>

namespace skc {

/// One copy of the kernel takes every batch, in order.
struct OneCopy {
  bool operator==(const OneCopy&) const = default;
};

/// How a kernel's replicas share the state of one of its stages. Its other stages have none.
enum class SharedState {
  none,
  /// That of its last stage, whose copies are merged.
  merged,
  /// That of its only stage, whose items are routed by key.
  keyed,
  /// That of its first stage, which counts each batch before it runs it.
  scan,
  /// That of its only stage, which has a window of time.
  windowed,
};

/// Any replica may take any batch.
struct Replicas {
  /// The product of the written widths around the kernel, if there are any.
  std::optional<double> written;
  /// The farms around it that have no written width.
  unsigned open_farms = 0;
  SharedState state = SharedState::none;

  bool operator==(const Replicas&) const = default;
};

/// How a kernel's work is shared among threads.
using Sharing = std::variant<OneCopy, Replicas>;

/// A stage or a bracket of a kernel.
struct Part {
  struct Stage {
    bool operator==(const Stage&) const = default;
  };
  struct Bracket {
    BracketKind kind = BracketKind::map;
    /// In `Module::brackets`. The first gives its input and its clause, the second its output. They differ
    /// where the rules have fused or split what was written.
    std::size_t opens = 0;
    std::size_t closes = 0;
    /// Flat: the pipelines and farms that were written inside mean nothing here.
    std::vector<Part> body = {};
    /// Idle workers may take ranges of an item's elements; and other ranks too.
    bool shares_elements = false;
    bool elements_travel = false;
    /// The leading parts of `body` that are stateless, and so may run on any range of elements.
    std::size_t parallel_parts = 0;
    /// The leading stages that run in vector lanes: none, or all those parts and perhaps a merged one after.
    std::size_t lane_parts = 0;

    bool operator==(const Bracket&) const = default;
  };

  StageRange stages;
  std::variant<Stage, Bracket> kind;

  /// Null for a stage.
  const Bracket* bracket() const { return std::get_if<Bracket>(&kind); }
  bool operator==(const Part&) const = default;
};

/// Neighbouring stages that share one loop over a batch: one step of the engine.
struct Kernel {
  StageRange stages;
  Sharing sharing;
  /// All its stages do, but for a window at its start and a merged one at its end, unless it
  /// `merges_in_lanes`.
  bool in_lanes = false;
  bool merges_in_lanes = false;
  /// Its first stage is a `window[n]`, which takes each batch as a whole.
  bool starts_with_window = false;
  /// It may run on other ranks than the first.
  bool may_travel = false;
  /// It may send several items for one that it takes.
  bool multiplies = false;
  /// It ends the serial group of the first stage that writes stdout.
  bool writes_stdout = false;
  /// It is a part of the sequential form, which never runs a written `@merge`.
  bool is_sequential = false;
  /// Whether anything can ask where the item in hand came from.
  bool tracks_origins = true;
  /// The stages that record that they are running, in order. The others take a few nanoseconds and can
  /// neither fail nor crash.
  std::vector<std::size_t> marked_stages = {};
  /// Its stages, with those of each bracket as one part. To the members above, a bracket is a stateless stage
  /// that may fault.
  std::vector<Part> parts = {};
  /// It may call `skc_stop()`. If it is farmed, that stage is its last.
  bool may_stop = false;
  /// The last stage of its serial group, if a tee parts it from that; else 0.
  std::size_t tied_until = 0;

  bool is_farmed() const { return std::holds_alternative<Replicas>(sharing); }
  bool marks(std::size_t stage) const { return std::ranges::binary_search(marked_stages, stage); }
  bool marks_after(std::size_t stage) const { return !marked_stages.empty() && marked_stages.back() > stage; }
  /// An idle worker may take over the rest of a batch.
  bool is_divisible() const;
  SharedState shared_state() const;
  /// Of a kernel in lanes.
  StageRange lane_stages() const {
    return {stages.first + (starts_with_window ? 1 : 0),
            stages.last - (shared_state() == SharedState::merged && !merges_in_lanes ? 1 : 0)};
  }
  /// How many copies may run at once, if each farm with no written width has `open_width`.
  double copies(double open_width) const;
  bool has_written_width() const;

  bool operator==(const Kernel&) const = default;
};

/// A part of the process network.
struct PlanNode {
  /// What the term composes. Workers carry a batch through its kernels, one after the other.
  struct Process {
    bool operator==(const Process&) const = default;
  };
  struct Farm {
    /// Its place in `farms_of(Plan::term)`.
    std::size_t number = 0;
    std::optional<unsigned> width;
    /// The pipeline that each replica is.
    std::vector<PlanNode> worker;

    bool operator==(const Farm&) const = default;
  };

  StageRange stages;
  std::variant<Process, Farm> kind;

  bool operator==(const PlanNode&) const = default;
};

struct Plan {
  /// Selects the template: `as_written` has a thread for each node, `sequential` one thread.
  Form form = Form::automatic;
  Target target = Target::threads;
  /// What was lowered.
  Term term;
  /// In stream order.
  std::vector<Kernel> kernels;
  std::vector<PlanNode> pipeline;

  /// Those of a node.
  std::span<const Kernel> kernels_in(StageRange stages) const;
  /// For each stage, that flag of its kernel.
  std::vector<bool> by_stage(bool Kernel::* flag) const;
  /// Left to right, a farm before what it holds.
  std::vector<const PlanNode*> nodes() const;
  std::vector<const PlanNode::Farm*> farms() const;
};

} // namespace skc
