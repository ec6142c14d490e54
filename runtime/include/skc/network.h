// The process network of a generated C++ file. This header is thin so that programs build quickly.
#pragma once

#include "program.h"

#include <initializer_list>

namespace skc::net {

enum class Template {
  /// Workers carry batches through all the kernels.
  tuned,
  /// Each replica of each kernel has a thread of its own.
  threads_as_written,
  /// The tuned template with one worker, whatever `-j` says.
  sequential,
};

/// Parts point at temporaries, so a network is used within the expression that makes it.
struct Node {
  const skc_kernel* kernel;
  bool is_farm;
  /// Zero for a farm as wide as `-j`.
  unsigned width;
  std::initializer_list<Node> parts;
  bool may_travel = false;
};

inline Node seq(const skc_kernel& kernel) {
  return {&kernel, false, 0, {}};
}
/// A kernel that may run on other ranks than the first.
inline Node on_any_rank(const skc_kernel& kernel) {
  return {&kernel, false, 0, {}, true};
}
inline Node pipe(std::initializer_list<Node> parts) {
  return {nullptr, false, 0, parts};
}
/// Each replica is the pipeline of `parts`.
inline Node farm(std::initializer_list<Node> parts) {
  return {nullptr, true, 0, parts};
}
inline Node farm(unsigned width, std::initializer_list<Node> parts) {
  return {nullptr, true, width, parts};
}

/// All of an executable's `main`.
int run(const skc_program& program, Template shape, const Node& network, int argc, char** argv);
/// The same under `--target mpi`.
int run_on_ranks(const skc_program& program, Template shape, const Node& network, int argc, char** argv);

} // namespace skc::net
