#pragma once

#include "backend/backend.h"

namespace skc {

/// Neighbouring stages that share one loop over a batch.
struct Kernel {
  StageRange stages;
  bool is_farmed = false;
  bool in_lanes = false;
  /// The last of its stages that is not trivial, or else its first.
  std::size_t last_marked_stage = 0;
  /// Whether anything can ask where the item in hand came from.
  bool tracks_origins = true;
  /// It may run on other ranks than the first.
  bool may_travel = false;
};

/// A kernel, or a farm whose replicas are each the pipeline of `parts`.
struct KernelNode {
  std::size_t kernel = 0;
  std::optional<unsigned> width;
  std::vector<KernelNode> parts;

  bool is_farm() const { return !parts.empty(); }
};

struct Network {
  /// In stream order.
  std::vector<Kernel> kernels;
  std::vector<KernelNode> pipeline;
};

/// The network that runs `term`. Whatever the term says, it replicates no serial stage and divides no serial
/// group.
Network plan_network(const Program& program, const Term& term, const BackendOptions& options);

/// A stage of a few nanoseconds that can neither fail nor crash. Keeping track of it would cost as much as it
/// does.
bool is_trivial(const Program& program, std::size_t stage);

} // namespace skc
